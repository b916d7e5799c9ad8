"""The polynomials that stand for the solution over one step."""

from lazaretto.models.engine.driver.state import Batch, Lane
from lazaretto.models.engine.driver.tableaus import COEFFICIENTS, STAGES
from lazaretto.models.engine.native.decorators import hot, native
from lazaretto.models.engine.native.simd import Real, greater, lesser
from lazaretto.models.engine.native.structs import Doubles


@hot
def _in_blocks(batch: Batch, lane: Lane, row: int, length: int) -> int:
    position = row * batch.plan.width + lane.index
    within = position & (batch.plan.block - 1)
    return (position - within) * length + within


@hot
def curve_of(batch: Batch, lane: Lane, row: int) -> Doubles:
    """Its coefficients lie `plan.block` apart."""
    return batch.step.curves + _in_blocks(batch, lane, row, COEFFICIENTS)


@native
def first_slope(batch: Batch, lane: Lane, row: int) -> float:
    if lane.stiff:
        return batch.implicit.slopes[row]
    return batch.step.slopes[_in_blocks(batch, lane, row, STAGES)]


@hot
def rise(curve: Doubles, stride: int, x: Real) -> Real:
    """The change since the step's start, at the fraction x of it. Estrin's scheme."""
    square = x * x
    low = (
        curve[stride] + x * curve[2 * stride] + square * (curve[3 * stride] + x * curve[4 * stride])
    )
    high = curve[5 * stride] + x * curve[6 * stride] + square * curve[7 * stride]
    return x * (low + square * square * high)


@hot
def height(curve: Doubles, stride: int, x: Real) -> Real:
    return curve[0] + rise(curve, stride, x)


@hot
def gradient(curve: Doubles, x: Real) -> Real:
    """By the fraction of the step."""
    total = 0.0 * x
    for power in range(COEFFICIENTS - 1, 0, -1):
        total = total * x + power * curve[power]
    return total


@hot
def is_monotone(curve: Doubles, stride: int) -> bool:
    """True only if the slope's coefficients in Bernstein's basis share one sign."""
    a, b, c = curve[stride], curve[2 * stride] * (2 / 6), curve[3 * stride] * (3 / 15)
    d, e = curve[4 * stride] * (4 / 20), curve[5 * stride] * (5 / 15)
    f, g = curve[6 * stride], curve[7 * stride] * 7
    low = high = a
    for _ in range(COEFFICIENTS - 2):
        a, b, c, d, e, f = a + b, b + c, c + d, d + e, e + f, f + g
        low, high = lesser(low, a), greater(high, a)
    return (low >= 0) | (high <= 0)


@hot
def ceiling(curve: Doubles, stride: int) -> float:
    bound = curve[0]
    for power in range(1, COEFFICIENTS):
        bound += greater(curve[power * stride], 0.0)
    return bound


@native
def hold_still(batch: Batch, lane: Lane) -> None:
    """Makes the lane's curves constant at its present state."""
    plan, width = batch.plan, batch.plan.width
    for position in range(plan.carried_count):
        row = plan.carried[position]
        curve = curve_of(batch, lane, row)
        curve[0] = lane.states[row * width]
        lane.changes[row * width] = 0.0
        for power in range(1, COEFFICIENTS):
            curve[power * plan.block] = 0.0


@native
def cut_short(batch: Batch, lane: Lane, fraction: float) -> None:
    plan, width = batch.plan, batch.plan.width
    for position in range(plan.carried_count):
        row = plan.carried[position]
        curve = curve_of(batch, lane, row)
        lane.changes[row * width] = rise(curve, plan.block, fraction)
        factor = 1.0
        for power in range(1, COEFFICIENTS):
            factor *= fraction
            curve[power * plan.block] *= factor
    lane.h *= fraction
    lane.until = lane.t + lane.h
