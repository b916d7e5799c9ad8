"""All that we use of Numba beyond its documented interface, and so why its version is pinned.

If Numba changes                 then
`JITCodeLibrary`, `Compiler`     the first start fails to link.
`_nrt`, `no_*`                   compiling refuses the option.
attribute typing and lowering    no struct's field compiles.
its calling convention           `wrapper.py` must follow. Every test of the solver fails.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba.core import codegen, compiler, compiler_lock, imputils
from numba.core.typing import templates


class _Unoptimised(codegen.JITCodeLibrary):
    """Only collects a part's code and callees.

    Numba would optimise each part, link it into every caller, and make machine code of each.
    """

    def __init__(self, target: Any) -> None:
        super().__init__(target, "driver")
        self.texts: list[str] = []
        self.callees: dict[Any, None] = {}

    def add_ir_module(self, ir_module: Any) -> None:
        self.texts.append(str(ir_module))

    def add_linking_library(self, library: Any) -> None:
        self.callees[library] = None

    def finalize(self) -> None:
        self._finalized = True
        # Numba would now write into the machine code, and there is none.
        self._codegen = SimpleNamespace(set_env=lambda *_: None)

    def get_pointer_to_function(self, name: str) -> int:
        self.finalize()
        return 0


# The others serve closures, arrays and `with`, and would only take time.
_PASSES = (
    "translate_bytecode",
    "fixup_args",
    "ir_processing",
    "reconstruct_ssa",
    "nopython_type_inference",
    "strip_phis",
    "annotate_types",
    "native_lowering",
    "nopython_backend",
)


class _Compiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        state: Any = self.state
        state.library = _Unoptimised(state.targetctx.codegen())
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [each for each in pipeline.passes if each[0].name() in _PASSES]
        pipeline.finalize()
        return [pipeline]


_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "pipeline_class": _Compiler,
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def as_part(function: Callable[..., Any], inlined: bool) -> Any:
    part: Any = numba.njit(**_OPTIONS, forceinline=inlined)(function)
    template = part.get_call_template
    # Otherwise it is compiled again for each constant that a caller passes.
    part.get_call_template = lambda args, names: template(
        [*map(numba.types.unliteral, args)], names
    )
    return part


def translated(function: Callable[..., Any], signature: Any) -> tuple[str, Any]:
    """Its symbol, and the library that holds it."""
    (part := as_part(function, inlined=False)).compile(signature)
    (result,) = part.overloads.values()
    return result.fndesc.mangled_name, result.library


def link(module: Any, libraries: list[Any]) -> None:
    """Adds them and all that they call."""
    for library in libraries:
        if isinstance(library, _Unoptimised):
            for text in library.texts:
                module.link_in(llvm.parse_assembly(text))
            libraries += [callee for callee in library.callees if callee not in libraries]
    # Last, since the linker drops those of Numba's own functions that nothing calls yet.
    with compiler_lock.global_compiler_lock:
        for library in libraries:
            if not isinstance(library, _Unoptimised):
                module.link_in(library._get_module_for_linking(), preserve=True)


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


def register_operator(
    operation: Any, result_of: Callable[..., Any], lower: Callable[..., Any], *classes: Any
) -> None:
    """`result_of` takes the arguments' types, and gives None for those that are not ours."""

    class Operator(templates.AbstractTemplate):
        def generic(self, args: Any, _: Any) -> Any:
            is_ours = len(args) == len(classes) and all(map(isinstance, args, classes))
            return ((result := is_ours and result_of(*args)) and result(*args)) or None

    templates.infer_global(operation)(Operator)
    imputils.lower_builtin(operation, *classes)(lower)
