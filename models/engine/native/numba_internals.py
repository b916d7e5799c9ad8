"""All that we use of Numba beyond its documented interface, and so why its version is pinned.

If Numba changes               then
`JITCodeLibrary`, `Compiler`   the first start fails to link. Without `pipeline_class` it is slower.
`_nrt`, `no_*_wrapper`         compiling refuses the option. Without them, steps count references.
`_cache`, `_reduce`, `_rebuild`  every start fails or compiles. `cache=True` trusts damaged files.
attribute typing and lowering  no struct's field compiles. This alone has no fallback.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from llvmlite import ir
from numba.core import caching, codegen, compiler, imputils, serialize
from numba.core.typing import templates

from lazaretto.models.engine.native.cache import read_code, write_code
from lazaretto.models.unstoppable import may_build


class _LinkedOnce(codegen.JITCodeLibrary):
    """Leaves a part's callees for the entry point to link.

    Numba would link and optimise them again in every caller, which doubles the first start.
    """

    def __init__(self, target: Any, is_part: bool) -> None:
        super().__init__(target, "driver")
        self.is_part = is_part
        self.parts: dict[_LinkedOnce, None] = {}

    def add_linking_library(self, library: Any) -> None:
        if isinstance(library, _LinkedOnce):
            self.parts |= {**library.parts, library: None}
        else:
            super().add_linking_library(library)

    def finalize(self) -> None:
        # Callers first: the linker drops a function that nothing calls yet.
        for part in () if self.is_part else reversed(self.parts):
            super().add_linking_library(part)
        super().finalize()

    def _verify_declare_only_symbols(self) -> None:
        module = self._final_module
        missing = [
            f.name for f in module.functions if f.is_declaration and f.name.startswith("_ZN")
        ]
        assert self.is_part or not missing, missing


class _Compiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        state: Any = self.state
        state.library = _LinkedOnce(state.targetctx.codegen(), state.flags.no_cpython_wrapper)
        state.library.enable_object_caching()
        return super().define_pipelines()


_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "pipeline_class": _Compiler,
}


def compile_part(function: Callable[..., Any], inlined: bool) -> Any:
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**_OPTIONS, **options, forceinline=inlined)(function)


class _CheckedCache(caching.NullCache):
    """One file for each signature and CPU, so that processes have no index to race for."""

    def __init__(self, name: str, folder: Path | None) -> None:
        self._name, self._folder = name, folder

    def _path(self, signature: Any, target: Any) -> Path | None:
        key = repr((signature, target.magic_tuple(), sys.implementation.cache_tag))
        name = f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.nbc"
        return self._folder and self._folder / name

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        may_build()  # Numba asks here before it compiles.
        target_context.refresh()
        code = (path := self._path(sig, target_context.codegen())) and read_code(path)
        rebuild: Any = compiler.CompileResult._rebuild
        return rebuild(target_context, *pickle.loads(code)) if code else None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if (path := self._path(sig, cres.codegen)) and not cres.library.has_dynamic_globals:
            write_code(path, serialize.dumps(cres._reduce()))


def compile_entry_point(function: Callable[..., Any], cache: Path | None) -> Any:
    dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = _CheckedCache(function.__name__, cache)
    return dispatcher


def overload_in_parts(operation: Callable[..., Any], choose: Callable[..., Any]) -> None:
    numba.extending.overload(operation, jit_options={"_nrt": False})(choose)


def _field_address(context: Any, builder: Any, struct: Any, base: Any, name: str) -> Any:
    offset, kind = struct.field(name)
    address = builder.gep(base, [ir.IntType(64)(offset)], inbounds=True)
    return builder.bitcast(address, context.get_data_type(kind).as_pointer())


def _get_field(context: Any, builder: Any, struct: Any, base: Any, name: str) -> Any:
    address = _field_address(context, builder, struct, base, name)
    return context.unpack_value(builder, struct.field(name)[1], address)


def _set_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    struct, given = signature.args
    kind = struct.field(name)[1]
    address = _field_address(context, builder, struct, args[0], name)
    context.pack_value(builder, kind, context.cast(builder, args[1], given, kind), address)


def register_fields(struct_type: type) -> None:
    """For a type of addresses whose `field(name)` gives an offset in bytes and a type."""

    class Fields(templates.AttributeTemplate):
        key = struct_type

        def generic_resolve(self, struct: Any, name: str) -> Any:
            return struct.field(name)[1]

    templates.infer_getattr(Fields)
    imputils.lower_getattr_generic(struct_type)(_get_field)
    imputils.lower_setattr_generic(struct_type)(_set_field)
