"""Chooses each step's length and method, and judges the step."""

import math

from lazaretto.models.engine.driver.dense_output import first_slope, hold_still
from lazaretto.models.engine.driver.event_queue import fail, instant, next_due
from lazaretto.models.engine.driver.history import write_segment
from lazaretto.models.engine.driver.inputs import (
    broken_constraint,
    set_parameters,
)
from lazaretto.models.engine.driver.layout import (
    BROKEN_CONSTRAINT,
    NEEDS_STIFF,
    OUT_OF_STEPS,
    STALLED,
    UNDEFINED,
)
from lazaretto.models.engine.driver.stage_inputs import set_stage_inputs
from lazaretto.models.engine.driver.state import Batch, Lane
from lazaretto.models.engine.driver.tolerances import loosen_tolerances
from lazaretto.models.engine.native.decorators import hot, native
from lazaretto.models.engine.native.simd import Real, greater, lesser, where
from lazaretto.models.engine.native.structs import call

_FIRST_STEP, SAFETY, _MOST_GROWTH, _MOST_SHRINKAGE = 0.5, 0.85, 5.0, 0.1
_MOST_LAGS_STEPPED = 4_000
_LEAST_BOUND = 0.25
"""Days. Narrower pulses are found by breakpoints and by `pulses.py`."""
_MOST_SWEEPS = 16
_CHEAP_TO_FACTORISE = 35
_NEARLY = 1e-4
_PATIENCE, _STIFF_TRIAL, _CRAWL, _STIFF_GAIN = 300, 60, 10_000, 6.0


@native
def begin_control(batch: Batch, lane: Lane) -> None:
    lane.proposed, lane.sweeps = _FIRST_STEP, 0
    bound_steps(batch, lane)
    lane.stiff, lane.patience = False, _PATIENCE
    lane.extra_stop, lane.retakes = 0.0, 0
    _review_after(lane, _PATIENCE)


@native
def bound_steps(batch: Batch, lane: Lane) -> None:
    """Whenever the inputs have switched."""
    plan, longest = batch.plan, math.inf
    if plan.pace_count:
        call(plan.constants, (0.0, batch.probe, lane.inputs, batch.values, batch.step.groups))
    for index in range(plan.first_pace, plan.first_pace + plan.pace_count):
        pace = -batch.values[index]
        if not pace * _LEAST_BOUND < 1 or (plan.pace_may_ramp and lane.ramping):
            longest = _LEAST_BOUND
        elif pace > 0:
            longest = min(longest, 1 / pace)
    lane.longest_step = batch.step_factor * longest
    # A step no longer than the lag reads only the known past. A tiny lag is iterated over instead.
    if lane.shortest_lag * _MOST_LAGS_STEPPED >= batch.days:
        lane.longest_step = min(lane.longest_step, lane.shortest_lag)


@hot
def _next_stop(batch: Batch, lane: Lane) -> float:
    stop = min(next_due(lane), lane.next_switch, batch.days)
    if lane.extra_stop > lane.t:
        stop = min(stop, lane.extra_stop)
    if batch.plan.stops_at_rows:
        row = lane.row
        while row < batch.time_count and batch.times[row] <= lane.t + instant(lane.t):
            row += 1
        if row < batch.time_count:
            stop = min(stop, batch.times[row])
    return stop


@hot
def step_end(t: Real, h: Real, stop: Real) -> Real:
    """Two even steps reach a stop that is just out of reach of one."""
    gap, margin = stop - t, where(h > 1e-9, instant(stop), 0.0)
    return where(gap <= h + margin, stop, t + lesser(h, 0.5 * gap))


@hot
def next_length(h: Real, growth: Real, proposed: Real) -> Real:
    """A step that a stop cut short says nothing against the longer one."""
    return where(growth > _MOST_GROWTH, greater(_MOST_GROWTH * h, proposed), h * growth)


@hot
def least_step(t: Real) -> Real:
    return greater(1e-15 * t, 1e-100)


@native
def _approach_stop(lane: Lane, h: float) -> None:
    lane.until = step_end(lane.t, h, lane.stop)


@hot
def plan_step(batch: Batch, lane: Lane) -> None:
    if not lane.sweeps:
        h, stop = min(lane.proposed, lane.longest_step), _next_stop(batch, lane)
        if lane.shortest_lag < h < 8 * lane.shortest_lag:
            h = lane.shortest_lag
        lane.stop, lane.until = stop, lane.t + h
        # Seldom, and the branch lets the next step begin without waiting for this.
        if stop - lane.t <= 2 * h + instant(stop):
            _approach_stop(lane, h)
        if lane.ramping:
            _stop_before_broken_constraint(batch, lane, stop)
        lane.h = lane.until - lane.t
        if lane.h > lane.shortest_lag + 2 * instant(lane.until):
            lane.sweeps = 1
            hold_still(batch, lane)
            write_segment(batch, lane)
    batch.step.t[lane.index], batch.step.h[lane.index] = lane.t, lane.h
    if lane.ramping or batch.plan.past_count:
        set_stage_inputs(batch, lane)


@native
def _stop_before_broken_constraint(batch: Batch, lane: Lane, stop: float) -> None:
    """Looks a little past the step, as the rates may have a pole where the constraint ends."""
    while True:
        ahead = min(stop, lane.until + _NEARLY)
        set_parameters(batch, lane, ahead)
        broken = broken_constraint(batch, lane)
        if broken < 0:
            return
        if lane.until - lane.t < _NEARLY:
            lane.t = ahead
            fail(lane, BROKEN_CONSTRAINT, broken)
            return
        lane.until = (lane.t + lane.until) / 2


@native
def _has_settled(batch: Batch, lane: Lane) -> bool:
    """Whether a step that reads its own result has stopped changing."""
    width, settled = batch.plan.width, lane.sweeps > 1
    for row in range(batch.plan.compartments):
        change = lane.changes[row * width]
        size = max(abs(lane.states[row * width]), abs(change))
        allowed = lane.atol[row * width] + batch.step.tolerance * size
        settled &= abs(change - lane.swept_changes[row]) <= allowed / 4
        lane.swept_changes[row] = change
    return settled


@hot
def judge_step(batch: Batch, lane: Lane) -> bool:
    """Says whether the step stands, and proposes the length of the next."""
    error, growth = batch.step.error[lane.index], SAFETY * batch.step.growth[lane.index]
    outcome = lane.outcome
    if lane.sweeps and error < math.inf and not _has_settled(batch, lane):
        if lane.sweeps < _MOST_SWEEPS:
            lane.sweeps += 1
            write_segment(batch, lane)
            return False
        error, growth = math.inf, 0.4
    if lane.sweeps > _MOST_SWEEPS - 3:
        growth = min(growth, 1.0)
    if outcome.steps + outcome.rejected_steps >= batch.most_steps:
        fail(lane, OUT_OF_STEPS, 0)
    if error <= 1:
        outcome.steps += 1
        outcome.stiff_steps += lane.stiff
        lane.proposed = lane.h if math.isnan(growth) else next_length(lane.h, growth, lane.proposed)
        return True
    lane.sweeps = 0
    outcome.rejected_steps += 1
    lane.proposed = lane.h * (growth if growth > _MOST_SHRINKAGE else _MOST_SHRINKAGE)
    return False


@hot
def check_progress(batch: Batch, lane: Lane) -> None:
    """Ends a run whose steps have become too short to move the clock."""
    least = least_step(lane.t)
    if lane.proposed < least:
        if loosen_tolerances(batch, lane):
            lane.proposed = 1e6 * least
        else:
            give_up(batch, lane)


@native
def give_up(batch: Batch, lane: Lane) -> None:
    plan, fastest, culprit = batch.plan, -1.0, 0
    for position in range(plan.carried_count):
        row = plan.carried[position]
        speed = abs(first_slope(batch, lane, row))
        if not math.isfinite(speed):
            fail(lane, UNDEFINED, row)
        if speed >= fastest and row < plan.compartments:
            fastest, culprit = speed, row
    fail(lane, STALLED, culprit)


@native
def _review_after(lane: Lane, steps: int) -> None:
    lane.review_gap, lane.review_step, lane.review_day = steps, lane.outcome.steps + steps, lane.t
    lane.stops = 0


@native
def review_method(batch: Batch, lane: Lane) -> None:
    """Tries the implicit method when the explicit one crawls, and keeps it while it pays."""
    mean_step = (lane.t - lane.review_day) / lane.review_gap
    # An implicit step factorises a matrix, so in a large model it must gain more to pay.
    cost = max(1.0, (batch.plan.compartments / _CHEAP_TO_FACTORISE) ** 2)
    gain, left = _STIFF_GAIN * cost, batch.days - lane.t
    if lane.stiff:
        if max(mean_step, lane.proposed) >= gain * lane.explicit_step:
            lane.patience = _PATIENCE
        else:
            lane.stiff, lane.patience = False, 2 * lane.patience
    elif 2 * lane.stops > lane.review_gap:
        pass  # Steps that end at switches would be as short with any method.
    elif mean_step * _CRAWL * cost < left and mean_step * gain < lane.longest_step:
        if not batch.may_be_stiff:
            fail(lane, NEEDS_STIFF, 0)
            return
        lane.stiff, lane.explicit_step = True, min(mean_step, lane.proposed)
        batch.implicit.factored_step = 0.0
    _review_after(lane, _STIFF_TRIAL if lane.stiff else lane.patience)
