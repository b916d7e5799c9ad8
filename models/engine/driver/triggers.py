"""Switches that the solution itself sets off: triggers, and campaigns that run out of people."""

from lazaretto.models.engine.driver.dense_output import hold_still
from lazaretto.models.engine.driver.event_queue import instant
from lazaretto.models.engine.driver.interventions import flip_trigger
from lazaretto.models.engine.driver.layout import LINEAR, NEW, OFF_BELOW, ON_ABOVE
from lazaretto.models.engine.driver.series import (
    first_passage,
    probe_at,
    probed_value,
    select,
    value_at,
)
from lazaretto.models.engine.driver.state import Batch, Lane
from lazaretto.models.engine.driver.stays import empty_out, stay_in
from lazaretto.models.engine.native.decorators import native

_EMPTY = 1e-9


@native
def trigger_level(batch: Batch, lane: Lane, index: int) -> float:
    field = OFF_BELOW if lane.interventions[index].triggered else ON_ABOVE
    return lane.numbers[batch.plan.interventions[index].column + field]


@native
def flip_passed_triggers(batch: Batch, lane: Lane) -> int:
    """Flips those whose series is past its level now, as after a jump. Gives one, or -1."""
    plan, flipped = batch.plan, -1
    lane.h = 0.0
    hold_still(batch, lane)
    at_row = lane.row < batch.time_count and batch.times[lane.row] <= lane.t + instant(lane.t)
    for index in range(plan.intervention_count):
        if not lane.interventions[index].watching:
            continue
        series = plan.series[plan.interventions[index].trigger]
        if series.kind == NEW:
            track = lane.tracks[plan.interventions[index].trigger]
            value = track.since_row if at_row else track.final
        elif series.kind == LINEAR:
            select(batch, lane, series)
            value = value_at(batch, lane, series, 0.0)
        else:
            # Just after now, as conditions are read: rounding may put now before a jump in t.
            after = min(lane.t + 2 * instant(lane.t), batch.days)
            probe_at(batch, lane, 0.0, after)
            value = probed_value(batch, lane, series, after)
        level = trigger_level(batch, lane, index)
        if value < level if lane.interventions[index].triggered else value > level:
            flip_trigger(batch, lane, index)
            flipped = index
    return flipped


@native
def _is_drawn_on(batch: Batch, lane: Lane, drain: int) -> bool:
    drawn = False
    for index in range(batch.plan.intervention_count):
        state = lane.interventions[index]
        drawn |= batch.plan.interventions[index].drain == drain and state.active and state.last > 0
    return drawn


@native
def mark_empty_sources(batch: Batch, lane: Lane) -> bool:
    """Tells the rates which campaigns can take only newcomers. Says whether that changed."""
    changed = False
    for index in range(batch.plan.drain_count):
        drain = batch.plan.drains[index]
        source, left = batch.plan.series[drain.series], 0.0
        for term in range(source.terms):
            left += lane.states[source.rows[term] * batch.plan.width]
        empty = 1.0 if left <= _EMPTY and _is_drawn_on(batch, lane, index) else 0.0
        if empty and stay_in(batch, source.rows[0]) >= 0:
            empty_out(batch, lane, source)
        changed |= lane.inputs[drain.empty_input] != empty
        lane.inputs[drain.empty_input] = empty
    return changed


@native
def first_cut(batch: Batch, lane: Lane) -> tuple[float, int]:
    """The fraction of the step at which it must end, above 1 if none, and the cause.

    The cause is an intervention, or -1 - drain.
    """
    plan, first, cause = batch.plan, 2.0, 0
    for index in range(plan.intervention_count):
        state = lane.interventions[index]
        if state.watching and plan.series[plan.interventions[index].trigger].kind != NEW:
            series, level = (
                plan.series[plan.interventions[index].trigger],
                trigger_level(batch, lane, index),
            )
            fraction = first_passage(batch, lane, series, level, state.triggered)
            if series.kind != LINEAR:
                # It may jump, and must not be found on the old side when the step has ended.
                fraction += instant(lane.t) / 2 / lane.h
            if fraction < first:
                first, cause = fraction, index
    for index in range(plan.drain_count):
        drain = plan.drains[index]
        if not lane.inputs[drain.empty_input] and _is_drawn_on(batch, lane, index):
            fraction = first_passage(batch, lane, plan.series[drain.series], 0.0, True)
            if fraction < first:
                first, cause = fraction, -1 - index
    return first, cause
