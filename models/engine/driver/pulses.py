"""Finds a pulse that fell between a step's stages, where the error estimate cannot see it.

A pulse is a steep function, such as max or exp, of a gentle one. It sits where that inner term
turns or passes zero. So a step that holds such a point is taken again, to end there.
"""

from lazaretto.models.engine.driver.series import KNOTS, SAMPLES, crossing, find_knots, probe_at
from lazaretto.models.engine.driver.state import Batch, Lane
from lazaretto.models.engine.native.decorators import native
from lazaretto.models.engine.native.structs import Doubles

_EDGE = 1e-6
_RIPPLE = 1e-7
_MOST_RETAKES = 4


@native
def _is_turn(values: Doubles, index: int) -> bool:
    before, after = values[index] - values[index - 1], values[index + 1] - values[index]
    prominence = max(abs(values[index] - values[0]), abs(values[index] - values[KNOTS - 1]))
    turns = (before > 0 and after <= 0) or (before < 0 and after >= 0)
    return turns and prominence > _RIPPLE * abs(values[index])


@native
def _is_eventful(values: Doubles) -> bool:
    found = False
    for index in range(1, KNOTS):
        found |= values[index - 1] * values[index] < 0
        found |= index < KNOTS - 1 and _is_turn(values, index)
    return found


@native
def _first_event(batch: Batch, lane: Lane, term: int) -> float:
    series, heights = batch.plan.inner[term], batch.heights
    for knot in range(1, find_knots(batch, lane, series)):
        if heights[knot - 1] * heights[knot] < 0:
            fraction = crossing(batch, lane, series, knot, 0.0)
            if fraction > _EDGE:
                return fraction
        if knot < KNOTS - 1 and _is_turn(heights, knot) and batch.knots[knot] > _EDGE:
            return batch.knots[knot]
    return 1.0


@native
def must_retake(batch: Batch, lane: Lane) -> bool:
    plan, samples, first = batch.plan, batch.inner_samples, 1.0
    for index in range(KNOTS):
        probe_at(batch, lane, SAMPLES[index], lane.t + SAMPLES[index] * lane.h)
        for term in range(plan.inner_count):
            samples[term * KNOTS + index] = batch.values[plan.inner[term].derived]
    for term in range(plan.inner_count):
        if _is_eventful(samples + term * KNOTS):
            first = min(first, _first_event(batch, lane, term))
    stop = lane.t + first * lane.h
    if first > 1 - _EDGE or lane.retakes == _MOST_RETAKES or stop < lane.t + 1e-10 * (1 + lane.t):
        lane.retakes = 0
        return False
    lane.extra_stop, lane.retakes, lane.sweeps = stop, lane.retakes + 1, 0
    return True
