"""The memory that an entry point is given, and that which it takes for itself."""

from typing import Any

from llvmlite import ir

from lazaretto.models.engine.native.decorators import hot, intrinsic
from lazaretto.models.engine.native.structs import Doubles, Integers, Struct, as_doubles, call_named

_WORD = ir.IntType(64)
_LINE = 64


class Array(Struct):
    """A contiguous array of doubles. The fields are those of Python's `Py_buffer`."""

    address: int
    owner: int
    size: int
    item_size: int
    flags: int
    format: int
    shape: Integers
    strides: Integers
    suboffsets: int
    internal: int


@hot
def length(array: Array) -> int:
    return array.shape[0]


@hot
def address_of(array: Array, row: int) -> int:
    return array.address + row * array.strides[0]


@hot
def row_of(array: Array, row: int) -> Doubles:
    return as_doubles(address_of(array, row))


def _emit_allocate(builder: Any, _: Any, words: Any) -> Any:
    count = builder.add(words, _WORD(_LINE // 8))
    block = call_named(builder, "calloc", ir.IntType(8).as_pointer(), count, _WORD(8))
    address = builder.ptrtoint(block, _WORD)
    with builder.if_then(builder.icmp_unsigned("==", address, _WORD(0)), likely=False):
        builder.ret(ir.IntType(32)(-1))  # The status that the wrapper raises as MemoryError.
    return address


def _emit_release(builder: Any, _: Any, address: Any) -> None:
    block = builder.inttoptr(address, ir.IntType(8).as_pointer())
    call_named(builder, "free", ir.VoidType(), block)


@intrinsic(_emit_allocate)
def allocate(words: int) -> int:
    """Zeros, with room to be `aligned`. The caller must `release` them."""
    raise NotImplementedError


@intrinsic(_emit_release)
def release(address: int) -> None: ...


@hot
def aligned(address: int) -> int:
    return (address + _LINE - 1) // _LINE * _LINE
