"""From LLVM text to machine code for this CPU, freed when the last reference goes."""

import functools
import threading
import weakref
from typing import Any

import llvmlite.binding as llvm

from lazaretto.models.unstoppable import may_build

# Past this many lines, optimising takes far longer than it saves.
_MOST_OPTIMISED = 20_000
_LOCK = threading.Lock()


@functools.cache
def _host() -> tuple[Any, str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target, llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def has_wide_vectors() -> bool:
    """Whether a register holds eight doubles."""
    return "+avx512f" in _host()[2]


class Code:
    """One compiled function, named `main` in the text."""

    def __init__(self, text: str, memory: int = 0) -> None:
        may_build()
        self.memory = memory
        """The doubles that it needs for the groups' tables and its own work."""
        with _LOCK:
            target, cpu, features = _host()
            level = 2 if text.count("\n") < _MOST_OPTIMISED else 0
            machine = target.create_target_machine(cpu=cpu, features=features, opt=level, jit=True)
            # Constants stay in their context for good, so each function has one of its own.
            context = llvm.create_context()
            engine = llvm.create_mcjit_compiler(llvm.parse_assembly(text, context), machine)
            engine.finalize_object()
            self.address: int = engine.get_function_address("main")
        weakref.finalize(self, _free, engine, context).atexit = False


def _free(engine: Any, context: Any) -> None:
    engine.close()
    context.close()
