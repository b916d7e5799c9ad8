"""Vector instructions written out, for loops too short for LLVM to vectorise."""

from typing import Any

from llvmlite import ir
from numba import types

from lazaretto.models.engine.driver.tableaus import COEFFICIENTS
from lazaretto.models.engine.native.structs import intrinsic

ROWS_AT_ONCE = 4
"""Of the table."""
WIDE_BLOCK = 8
"""The rows in a block of a single run with many cells."""
_VECTOR = ir.VectorType(ir.DoubleType(), ROWS_AT_ONCE)


def _emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
    curve, stride, times, start, per_day, least, out = args
    zero, flags = _VECTOR([0.0] * ROWS_AT_ONCE), ["contract"]

    def spread(number: Any) -> Any:
        first = builder.insert_element(zero, number, ir.IntType(32)(0))
        mask = ir.VectorType(ir.IntType(32), ROWS_AT_ONCE)([0] * ROWS_AT_ONCE)
        return builder.shuffle_vector(first, zero, mask)

    x = builder.load(builder.bitcast(times, _VECTOR.as_pointer()), align=8)
    x = builder.fmul(builder.fsub(x, spread(start)), spread(per_day))
    x = builder.select(builder.fcmp_ordered(">", x, zero), x, zero)
    value = None
    for power in reversed(range(COEFFICIENTS)):
        term = spread(builder.load(builder.gep(curve, [builder.mul(stride, stride.type(power))])))
        higher = value and builder.fmul(value, x, flags=flags)
        value = builder.fadd(higher, term, flags=flags) if higher else term
    kept = builder.fcmp_ordered(">", value, spread(least))
    raised = builder.select(builder.fcmp_ordered(">", value, zero), value, zero)
    value = builder.select(kept, raised, value)
    builder.store(value, builder.bitcast(out, _VECTOR.as_pointer()), align=8)
    return context.get_dummy_value()


@intrinsic
def write_rows(
    _: Any, curve: Any, stride: Any, times: Any, start: Any, per_day: Any, least: Any, out: Any
) -> Any:
    """Writes the curve at four times. Values between `least` and 0 become 0."""
    number = types.float64
    return types.none(curve, types.int64, times, number, number, number, out), _emit


def _emit_sum(context: Any, builder: Any, _: Any, args: Any) -> Any:
    curves, count, weight, kept, out = args
    wide, index = ir.VectorType(ir.DoubleType(), WIDE_BLOCK), ir.IntType(32)
    zero = wide([0.0] * WIDE_BLOCK)
    entry, loop, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
    builder.branch(loop)
    builder.position_at_end(loop)
    done, totals = builder.phi(count.type), [builder.phi(wide) for _ in range(COEFFICIENTS)]
    first, sums = builder.mul(done, count.type(COEFFICIENTS)), []
    block = builder.gep(builder.bitcast(curves, wide.as_pointer()), [first])
    for power, total in enumerate(totals):
        sums.append(builder.fadd(total, builder.load(builder.gep(block, [index(power)]), align=8)))
        total.add_incoming(zero, entry)
        total.add_incoming(sums[-1], loop)
    done.add_incoming(count.type(0), entry)
    done.add_incoming(following := builder.add(done, count.type(1)), loop)
    builder.cbranch(builder.icmp_signed("<", following, count), loop, after)
    builder.position_at_end(after)

    def every_other(a: Any, b: Any, first: int) -> Any:
        places = ir.VectorType(index, WIDE_BLOCK)(list(range(first, 2 * WIDE_BLOCK, 2)))
        return builder.shuffle_vector(a, b, places)

    def spread(number: Any) -> Any:
        first = builder.insert_element(zero, number, index(0))
        return builder.shuffle_vector(first, zero, ir.VectorType(index, WIDE_BLOCK)(None))

    # Adding neighbours in pairs of vectors leaves one vector, with a sum for each power.
    while len(sums) > 1:
        pairs = zip(sums[::2], sums[1::2], strict=True)
        sums = [builder.fadd(every_other(a, b, 0), every_other(a, b, 1)) for a, b in pairs]
    address = builder.bitcast(out, wide.as_pointer())
    before = builder.select(kept, builder.load(address, align=8), zero)
    builder.store(builder.fadd(before, builder.fmul(spread(weight), sums[0])), address, align=8)
    return context.get_dummy_value()


@intrinsic
def add_blocks(_: Any, curves: Any, count: Any, weight: Any, kept: Any, out: Any) -> Any:
    """Sums the curves of one or more wide blocks, onto `out` if that is to be `kept`."""
    return types.none(curves, types.int64, types.float64, types.boolean, out), _emit_sum
