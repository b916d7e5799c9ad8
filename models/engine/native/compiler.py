"""The main program that compiles one of the driver's libraries, to the cache and to its output.

With `--portable` it stores the slow half of that work beside the package, for any CPU to finish.
"""

import gc
import os
import sys
import threading

import llvmlite.binding as llvm

from lazaretto.models.engine.native import cache
from lazaretto.models.engine.native.host import target_machine
from lazaretto.models.subprocesses import defer_to_the_parent, take_pipes


def _bitcode(library: str) -> bytes:
    if code := cache.read_code(cache.portable_path(library)):
        return code
    from lazaretto.models.engine.native.translation import translate

    return translate(library)


def _for_this_cpu(bitcode: bytes) -> bytes:
    module, machine = llvm.parse_bitcode(bitcode), target_machine(2)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.slp_vectorization = False
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


def _end_with_the_parent(pipe: int) -> None:
    os.read(pipe, 1)
    os._exit(1)


def _compile(library: str) -> None:
    defer_to_the_parent()
    incoming, outgoing = take_pipes()
    threading.Thread(target=_end_with_the_parent, args=(incoming.fileno(),), daemon=True).start()
    code = _for_this_cpu(_bitcode(library))
    if path := cache.code_path(library):
        cache.write_code(path, code)
    outgoing.write(code)
    outgoing.close()
    os._exit(0)


def _store_portable() -> None:
    for library in cache.LIBRARIES:
        cache.write_code(path := cache.portable_path(library), _bitcode(library))
        if not cache.read_code(path):
            sys.exit(f"{path.parent} cannot be written to.")
        path.parent.chmod(0o755)


if __name__ == "__main__":
    gc.disable()
    _store_portable() if sys.argv[1] == "--portable" else _compile(sys.argv[1])
