"""The past of a delay equation: a ring of segments, one for each step.

A segment is its start, the inverse of its length, and a curve for each remembered quantity.
"""

import math

from lazaretto.models.engine.driver.amounts import amount_at
from lazaretto.models.engine.driver.dense_output import curve_of, gradient, height, rise
from lazaretto.models.engine.driver.event_queue import fail, instant
from lazaretto.models.engine.driver.layout import NEEDS_ROOM, SET, Plan
from lazaretto.models.engine.driver.state import Batch, Lane
from lazaretto.models.engine.driver.tableaus import COEFFICIENTS
from lazaretto.models.engine.native.decorators import hot, native
from lazaretto.models.engine.native.simd import Real, greater, lesser
from lazaretto.models.engine.native.structs import Doubles


@hot
def segment_size(plan: Plan) -> int:
    return 2 + COEFFICIENTS * plan.remembered_count


@hot
def segment_of(batch: Batch, lane: Lane, number: int) -> Doubles:
    return lane.history + (number & (batch.room - 1)) * segment_size(batch.plan)


@native
def begin_history(batch: Batch, lane: Lane, lags: Doubles) -> None:
    plan = batch.plan
    lane.segments, lane.shortest_lag, lane.longest_lag = 0, math.inf, 0.0
    if not plan.past_count:
        return
    for lag in range(plan.lag_count):
        lane.lags[lag], lane.cursors[lag] = lags[lag], 0
        if lags[lag] > 0:
            lane.shortest_lag = min(lane.shortest_lag, lags[lag])
            lane.longest_lag = max(lane.longest_lag, lags[lag])
    for position in range(plan.remembered_count):
        row = plan.remembered[position]
        column = plan.base_inputs + row if row >= 0 else -1 - row
        lane.before[position] = 0.0 if plan.emptied_before[position] else lane.numbers[column]


@native
def write_segment(batch: Batch, lane: Lane) -> None:
    """Writes the present step after the last segment. It counts once `segments` is raised."""
    plan, stride = batch.plan, batch.plan.block
    oldest = lane.segments - batch.room + 1
    needed_from = lane.t - lane.longest_lag - 8 * instant(lane.t)
    if oldest > 0 and segment_of(batch, lane, oldest)[0] > needed_from:
        fail(lane, NEEDS_ROOM, 0)
    segment = segment_of(batch, lane, lane.segments)
    segment[0], segment[1] = lane.t, 1 / lane.h
    for position in range(plan.remembered_count):
        curve, row = segment + (2 + COEFFICIENTS * position), plan.remembered[position]
        if row < 0:
            _parameter_curve(batch, lane, -1 - row, curve)
            continue
        source = curve_of(batch, lane, row)
        for power in range(COEFFICIENTS):
            curve[power] = source[power * stride]


@native
def _parameter_curve(batch: Batch, lane: Lane, parameter: int, curve: Doubles) -> None:
    for power in range(COEFFICIENTS):
        curve[power] = 0.0
    curve[0], base = 1.0, lane.numbers[parameter]
    for index in range(batch.plan.intervention_count):
        intervention, state = batch.plan.interventions[index], lane.interventions[index]
        cell = parameter - intervention.input
        is_own = intervention.input >= 0 and 0 <= cell < intervention.span
        if not (state.active and is_own and intervention.acts_in[cell]):
            continue
        level, slope = amount_at(state, lane.t), 0.0
        if state.ramping:
            slope = (state.last - state.first) / state.span * lane.h
        if intervention.kind == SET:
            base = 1.0
        for power in range(COEFFICIENTS - 1, 0, -1):
            curve[power] = level * curve[power] + slope * curve[power - 1]
        curve[0] *= level
    for power in range(COEFFICIENTS):
        curve[power] *= base


@hot
def inside_step(lane: Lane, fraction: Real) -> Real:
    """At a jump in the past, a step's start must see what follows, and its end what precedes."""
    nudge = min(4 * instant(lane.t), lane.h / 2) if lane.h > 0 else 4 * instant(lane.t)
    return greater(lesser(fraction * lane.h, lane.h - nudge), nudge)


@hot
def segment_at(batch: Batch, lane: Lane, lag: int, time: float) -> int:
    """It searches from where this lag last read."""
    last, first = lane.segments - (0 if lane.sweeps else 1), max(0, lane.segments - batch.room + 1)
    number = max(first, min(lane.cursors[lag], last))
    while number < last and segment_of(batch, lane, number + 1)[0] <= time:
        number += 1
    while number > first and segment_of(batch, lane, number)[0] > time:
        number -= 1
    lane.cursors[lag] = number
    return number


@native
def look_back(batch: Batch, lane: Lane, fraction: float) -> None:
    """Fills the lane's past inputs, for that fraction of its step."""
    plan, inside, has_past = (
        batch.plan,
        inside_step(lane, fraction),
        lane.segments + lane.sweeps > 0,
    )
    values, lag, found, x, segment = lane.inputs + plan.first_past, -1, False, 0.0, lane.history
    for position in range(plan.past_count):
        past = plan.pasts[position]
        if past.lag != lag:
            lag = past.lag
            then = lane.t - lane.lags[lag]
            found = then + inside >= 0 and has_past and lane.lags[lag] > 0
            if found:
                segment = segment_of(batch, lane, segment_at(batch, lane, lag, then + inside))
                x = min(1.0, max(0.0, (then - segment[0] + fraction * lane.h) * segment[1]))
        curve = segment + (2 + COEFFICIENTS * past.remembered)
        if found:
            values[position] = (
                gradient(curve, x) * segment[1] if past.slope else height(curve, 1, x)
            )
        else:
            values[position] = lane.before[past.remembered]


@native
def risen_since(batch: Batch, lane: Lane, remembered: int, time: float) -> float:
    """A sum of rises, and no difference of totals, so that a tiny one keeps its digits."""
    total = 0.0
    for number in range(lane.segments - 1, max(0, lane.segments - batch.room + 1) - 1, -1):
        segment = segment_of(batch, lane, number)
        curve, x = segment + (2 + COEFFICIENTS * remembered), (time - segment[0]) * segment[1]
        if x < 1 - instant(lane.t) * segment[1] or x <= 0:
            total += rise(curve, 1, 1.0) - rise(curve, 1, max(x, 0.0))
        if x >= 0:
            break
    return total


@native
def scale_past(batch: Batch, lane: Lane, remembered: int, factor: float) -> None:
    lane.before[remembered] *= factor
    for number in range(max(0, lane.segments - batch.room + 1), lane.segments):
        curve = segment_of(batch, lane, number) + (2 + COEFFICIENTS * remembered)
        for power in range(COEFFICIENTS):
            curve[power] *= factor
