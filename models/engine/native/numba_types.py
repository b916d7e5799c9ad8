"""Teaches Numba our structs, pointers and intrinsics."""

import inspect
import operator
from collections.abc import Callable
from typing import Any, get_args, get_origin

from numba import extending, types

from lazaretto.models.engine.native.numba_internals import register_fields, register_operator
from lazaretto.models.engine.native.numba_vectors import TRUTHS, VECTOR
from lazaretto.models.engine.native.simd import Truths, Vector
from lazaretto.models.engine.native.structs import Interleaved, Pointer, position_of, size_of

_SCALARS = {
    float: types.float64,
    int: types.int64,
    bool: types.boolean,
    complex: types.complex128,
    None: types.none,
    Vector: VECTOR,
    Truths: TRUTHS,
}


class _StructType(types.Type):
    def __init__(self, struct: Any) -> None:
        super().__init__(struct.__name__)
        self.struct = struct
        self.stride = 8 if issubclass(struct, Interleaved) else 8 * size_of(struct)

    def field(self, name: str) -> tuple[int, Any]:
        return 8 * position_of(self.struct, name), numba_type(self.struct.__annotations__[name])


def numba_type(kind: Any) -> Any:
    if get_origin(kind) is Pointer:
        return types.CPointer(numba_type(get_args(kind)[0]))
    return _SCALARS.get(kind) or _StructType(kind)


def _lower_move(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pointer, count = signature.args
    stride = pointer.stride if isinstance(pointer, _StructType) else 1
    count = context.cast(builder, args[1], count, types.int64)
    return builder.gep(args[0], [builder.mul(count, count.type(stride))], inbounds=True)


extending.register_model(_StructType)(extending.models.OpaqueModel)
register_fields(_StructType)
for _operation, _kind in ((operator.getitem, _StructType), (operator.add, types.CPointer)):
    register_operator(_operation, lambda pointer, _: pointer, _lower_move, _kind, types.Integer)


def as_intrinsic(function: Callable[..., Any]) -> Any:
    """An argument that is annotated `Any` keeps the type that it is given."""
    *wanted, result = function.__annotations__.values()

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = vars(function)["emit"](
            builder, context.get_value_type(signature.return_type), *args
        )
        return context.get_dummy_value() if result is None else value

    def typed(_: Any, *given: Any) -> Any:
        kinds = (g if w is Any else numba_type(w) for w, g in zip(wanted, given, strict=True))
        return numba_type(result)(*kinds), lower

    context = inspect.Parameter("context", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    own = inspect.signature(function).parameters.values()
    vars(typed)["__signature__"] = inspect.Signature([context, *own])
    return extending.intrinsic(typed)
