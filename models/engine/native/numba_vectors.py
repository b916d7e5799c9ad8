"""Teaches Numba the vectors of `simd.py`."""

import functools
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types

from lazaretto.models.engine.native import simd
from lazaretto.models.engine.native.numba_internals import register_operator
from lazaretto.models.engine.native.structs import call_named

_DOUBLES = ir.VectorType(ir.DoubleType(), simd.WIDTH)


class _VectorType(types.Type):
    pass


class _TruthsType(types.Type):
    pass


VECTOR, TRUTHS = _VectorType("Vector"), _TruthsType("Truths")


def _held_as(kind: Any) -> Callable[..., Any]:
    return lambda manager, own: extending.models.PrimitiveModel(manager, own, kind)


extending.register_model(_VectorType)(_held_as(_DOUBLES))
extending.register_model(_TruthsType)(_held_as(ir.VectorType(ir.IntType(1), simd.WIDTH)))


def _spread(builder: Any, value: Any) -> Any:
    if value.type != ir.DoubleType():
        return value
    first = builder.insert_element(_DOUBLES(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), simd.WIDTH)(None))


def _define(operation: Any, result: Any, emit: Callable[..., Any], *forms: tuple[Any, ...]) -> None:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit(builder, *(_spread(builder, each) for each in args))

    for classes in forms:
        register_operator(operation, lambda *_: result, lower, *classes)


def _compare(sign: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.fcmp_ordered(sign, a, b)


def _absolute(builder: Any, value: Any) -> Any:
    return call_named(builder, f"llvm.fabs.v{simd.WIDTH}f64", _DOUBLES, value)


def _select_one(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.select(*args)


_PAIRS = ((_VectorType, _VectorType), (_VectorType, types.Float), (types.Float, _VectorType))
for _name, _method in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), VECTOR, getattr(ir.IRBuilder, _method), *_PAIRS)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _name), TRUTHS, functools.partial(_compare, _sign), *_PAIRS)
for _name in ("and_", "or_", "xor"):
    _define(getattr(operator, _name), TRUTHS, getattr(ir.IRBuilder, _name), (_TruthsType,) * 2)
_define(operator.invert, TRUTHS, ir.IRBuilder.not_, (_TruthsType,))
_define(abs, VECTOR, _absolute, (_VectorType,))
_define(simd.where, VECTOR, ir.IRBuilder.select, *((_TruthsType, *pair) for pair in _PAIRS))
_define(simd.where, VECTOR, ir.IRBuilder.select, (_TruthsType, types.Float, types.Float))
register_operator(
    simd.where, lambda *_: types.float64, _select_one, types.Boolean, types.Float, types.Float
)
