"""Eight doubles at once. Arithmetic and comparisons work on them as on one, and mix with floats."""

from typing import TYPE_CHECKING, Any, TypeVar

from llvmlite import ir

from lazaretto.models.engine.native.decorators import hot, intrinsic
from lazaretto.models.engine.native.structs import Doubles, call_named

WIDTH = 8


class Truths:
    """What comparing vectors gives."""

    if TYPE_CHECKING:

        def __and__(self, other: "Truths") -> "Truths": ...
        def __or__(self, other: "Truths") -> "Truths": ...
        def __xor__(self, other: "Truths") -> "Truths": ...
        def __invert__(self) -> "Truths": ...


class Vector:
    if TYPE_CHECKING:

        def __add__(self, other: "Vector | float") -> "Vector": ...
        def __sub__(self, other: "Vector | float") -> "Vector": ...
        def __mul__(self, other: "Vector | float") -> "Vector": ...
        def __truediv__(self, other: "Vector | float") -> "Vector": ...
        def __rsub__(self, other: float) -> "Vector": ...
        def __radd__(self, other: float) -> "Vector": ...
        def __rmul__(self, other: float) -> "Vector": ...
        def __abs__(self) -> "Vector": ...
        def __lt__(self, other: "Vector | float") -> Truths: ...
        def __le__(self, other: "Vector | float") -> Truths: ...
        def __gt__(self, other: "Vector | float") -> Truths: ...
        def __ge__(self, other: "Vector | float") -> Truths: ...


Real = TypeVar("Real", float, Vector)


def where(condition: Truths | bool, then: Real | float, otherwise: Real | float) -> Real:
    """Without a branch, for a vector or a single number."""
    raise NotImplementedError


@hot
def lesser(a: Real, b: Real | float) -> Real:
    return where(b < a, b, a)


@hot
def greater(a: Real, b: Real | float) -> Real:
    return where(b > a, b, a)


def _emit_load(builder: Any, result: Any, address: Any) -> Any:
    return builder.load(builder.bitcast(address, result.as_pointer()), align=8)


def _emit_store(builder: Any, _: Any, address: Any, vector: Any) -> None:
    builder.store(vector, builder.bitcast(address, vector.type.as_pointer()), align=8)


def _emit_bits(builder: Any, result: Any, truths: Any) -> Any:
    return builder.zext(builder.bitcast(truths, ir.IntType(WIDTH)), result)


def _emit_prefetch(builder: Any, _: Any, address: Any) -> None:
    for_writing, to_keep, of_data = map(ir.IntType(32), (1, 3, 1))
    call_named(builder, "llvm.prefetch.p0", ir.VoidType(), address, for_writing, to_keep, of_data)


@intrinsic(_emit_prefetch)
def will_write(address: Doubles) -> None:
    """A hint for the cache. The address need not be valid."""


@intrinsic(_emit_load)
def load(address: Doubles) -> Vector:
    raise NotImplementedError


@intrinsic(_emit_store)
def store(address: Doubles, vector: Vector) -> None: ...


@intrinsic(_emit_bits)
def as_bits(truths: Truths) -> int:
    """The first is the lowest."""
    raise NotImplementedError


@intrinsic(lambda builder, _, bits: builder.cttz(bits, ir.IntType(1)(1)))
def lowest_bit(bits: int) -> int:
    raise NotImplementedError
