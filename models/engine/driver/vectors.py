"""Rows of the table, four at a time. A step holds too few for LLVM to vectorise a loop."""

from typing import Any

from llvmlite import ir
from numba import types

from lazaretto.models.engine.driver.tableaus import COEFFICIENTS
from lazaretto.models.engine.native.structs import intrinsic

ROWS_AT_ONCE = 4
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
