"""A series over one step: its values, its turning points, and where it crosses a level."""

import math

from lazaretto.models.engine.driver.dense_output import curve_of, height, is_monotone
from lazaretto.models.engine.driver.inputs import set_inputs
from lazaretto.models.engine.driver.layout import DERIVED, NEW, Series
from lazaretto.models.engine.driver.state import Batch, Lane
from lazaretto.models.engine.driver.tableaus import COEFFICIENTS
from lazaretto.models.engine.driver.vectors import WIDE_BLOCK, add_blocks
from lazaretto.models.engine.native.decorators import hot, native
from lazaretto.models.engine.native.structs import call
from lazaretto.models.engine.next_generation.reproduction_number import reproduction_number

# The two close to the ends give the slopes there, so that a turn beside an end is seen.
SAMPLES = (0.0, 1e-5, 1 / 6, 2 / 6, 3 / 6, 4 / 6, 5 / 6, 1 - 1e-5, 1.0)
KNOTS = len(SAMPLES)
_GOLDEN = (math.sqrt(5) - 1) / 2


@hot
def select(batch: Batch, lane: Lane, series: Series) -> None:
    """Puts the curve of a linear series in `batch.curve`, where the other functions expect it."""
    stride, curve, term = batch.plan.block, batch.curve, 0
    while term < series.terms:
        source, weight = curve_of(batch, lane, series.rows[term]), series.weights[term]
        blocks = series.whole_blocks[term] if series.terms >= WIDE_BLOCK else 0
        if blocks:
            add_blocks(source, blocks, weight, term > 0, curve)
        else:
            for power in range(COEFFICIENTS):
                curve[power] = weight * source[power * stride] + (curve[power] if term else 0.0)
        term += max(1, blocks * WIDE_BLOCK)


@native
def probe_at(batch: Batch, lane: Lane, x: float, time: float) -> None:
    """Sets the state, inputs and derived values for the fraction x of the step."""
    plan = batch.plan
    for row in range(plan.compartments):
        batch.probe[row] = height(curve_of(batch, lane, row), plan.block, x)
    set_inputs(batch, lane, x)
    if plan.derived_count:
        call(plan.derived, (time, batch.probe, lane.inputs, batch.values, batch.step.groups))


@native
def _over_cells(batch: Batch, series: Series) -> float:
    total, weights = 0.0, 0.0
    for position in range(series.cells_count):
        cell = series.cells[position]
        weight = batch.step.groups[cell] if series.is_mean else 1.0
        total, weights = total + weight * batch.values[series.derived + cell], weights + weight
    return total / weights if series.is_mean and weights > 0 else total


@native
def probed_value(batch: Batch, lane: Lane, series: Series, time: float) -> float:
    if series.kind == DERIVED:
        value = _over_cells(batch, series) if series.cells_count else batch.values[series.derived]
        return value if math.isfinite(value) else math.nan
    linearised, work, groups = (
        batch.plan.next_generation,
        batch.next_generation_work,
        batch.step.groups,
    )
    return reproduction_number(linearised, time, batch.probe, lane.inputs, groups, 1.0, work)


@native
def value_at(batch: Batch, lane: Lane, series: Series, x: float) -> float:
    if series.kind <= NEW:
        return height(batch.curve, 1, x)
    probe_at(batch, lane, x, lane.t + x * lane.h)
    return probed_value(batch, lane, series, lane.t + x * lane.h)


@native
def find_knots(batch: Batch, lane: Lane, series: Series) -> int:
    """Fills `knots` and `heights` so that the series is monotone between them. Gives the count."""
    knots, heights = batch.knots, batch.heights
    if lane.h == 0 or (series.kind <= NEW and is_monotone(batch.curve, 1)):
        knots[0], heights[0] = 0.0, value_at(batch, lane, series, 0.0)
        knots[1], heights[1] = 1.0, value_at(batch, lane, series, 1.0)
        return 2
    for index in range(KNOTS):
        knots[index] = SAMPLES[index]
        heights[index] = value_at(batch, lane, series, knots[index])
    for index in range(1, KNOTS - 1):
        before, after = heights[index] - heights[index - 1], heights[index + 1] - heights[index]
        turns = (before > 0 and after <= 0) or (before < 0 and after >= 0)
        if turns and abs(before) + abs(after) > 4e-15 * abs(heights[index]):
            _refine_turn(batch, lane, series, index, math.copysign(1.0, before))
    return KNOTS


@native
def _refine_turn(batch: Batch, lane: Lane, series: Series, index: int, sign: float) -> None:
    """Golden-section search, which a kink does not mislead."""
    low, high = batch.knots[index - 1], batch.knots[index + 1]
    best, top = batch.knots[index], sign * batch.heights[index]
    while high - low > 1e-9:
        far = low if best - low > high - best else high
        x = far + _GOLDEN * (best - far)
        value = sign * value_at(batch, lane, series, x)
        if value > top:
            low, high = (low, best) if x < best else (best, high)
            best, top = x, value
        else:
            low, high = (x, high) if x < best else (low, x)
    batch.knots[index], batch.heights[index] = best, sign * top


@native
def crossing(batch: Batch, lane: Lane, series: Series, knot: int, level: float) -> float:
    """The first fraction past the level, between a knot and the one before it."""
    low, high = batch.knots[knot - 1], batch.knots[knot]
    rising = batch.heights[knot] > level
    for _ in range(50):
        middle = (low + high) / 2
        if (value_at(batch, lane, series, middle) > level) == rising:
            high = middle
        else:
            low = middle
    return high


@native
def first_passage(batch: Batch, lane: Lane, series: Series, level: float, falling: bool) -> float:
    """The fraction of the step at which the series passes the level, or 2."""
    select(batch, lane, series)
    for knot in range(1, find_knots(batch, lane, series)):
        if batch.heights[knot] < level if falling else batch.heights[knot] > level:
            return crossing(batch, lane, series, knot, level)
    return 2.0
