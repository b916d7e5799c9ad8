"""Sums the curves of many cells, with vector instructions written out."""

from typing import Any

from llvmlite import ir

from lazaretto.models.engine.driver.tableaus import COEFFICIENTS
from lazaretto.models.engine.native.decorators import intrinsic
from lazaretto.models.engine.native.structs import Doubles

WIDE_BLOCK = 8
"""The rows in a block of a single run with many cells."""


def _emit_sum(builder: Any, _: Any, *args: Any) -> None:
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


@intrinsic(_emit_sum)
def add_blocks(curves: Doubles, count: int, weight: float, kept: bool, out: Doubles) -> None:
    """Sums the curves of one or more wide blocks, onto `out` if that is to be `kept`."""
