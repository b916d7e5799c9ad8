"""From the marked functions of one `entry.py` to LLVM bitcode that suits any CPU.

It rebinds them in their modules, so it runs only in the process of `compiler.py`.
"""

import importlib
import sys
from types import FunctionType

import llvmlite.binding as llvm

from lazaretto.models.engine.native.decorators import ROLES, Role
from lazaretto.models.engine.native.library import EntryPoint
from lazaretto.models.engine.native.numba_internals import as_part, link, translated
from lazaretto.models.engine.native.numba_types import as_intrinsic, numba_type
from lazaretto.models.engine.native.wrapper import wrappers


def _hand_over_to_numba() -> None:
    parts = {
        function: as_intrinsic(function)
        if role is Role.INTRINSIC
        else as_part(function, inlined=role is Role.INLINED)
        for function, role in ROLES.items()
        if isinstance(function, FunctionType)
    }
    for name, module in list(sys.modules.items()):
        if name.startswith("lazaretto.models.engine."):
            functions = {key: f for key, f in vars(module).items() if isinstance(f, FunctionType)}
            vars(module).update({key: parts[f] for key, f in functions.items() if f in parts})


def translate(folder: str) -> bytes:
    source = importlib.import_module(f"lazaretto.models.engine.{folder}.entry")
    entries = [each.function for each in vars(source).values() if isinstance(each, EntryPoint)]
    _hand_over_to_numba()
    symbols, libraries = {}, []
    for function in entries:
        *arguments, result = map(numba_type, function.__annotations__.values())
        symbols[function], library = translated(function, result(*arguments))
        libraries.append(library)
    module = llvm.parse_assembly(wrappers(symbols))
    module.triple = llvm.get_process_triple()
    link(module, libraries)
    for each in (*module.functions, *module.global_variables):
        if not each.is_declaration and each.name not in (f.__name__ for f in entries):
            each.linkage = "internal"
    module.verify()
    return bytes(module.as_bitcode())
