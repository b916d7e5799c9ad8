"""Keeps each condition's held value true, and finds where in a step it stops being so."""

import math

import numpy as np

from lazaretto.models.engine.driver.event_queue import fail, instant
from lazaretto.models.engine.driver.layout import BELOW, FLOOR, SLIDING
from lazaretto.models.engine.driver.series import first_passage, probe_at
from lazaretto.models.engine.driver.state import Batch, Lane
from lazaretto.models.engine.native.decorators import native

_SOON, _MOST_REVERSALS = 1e-3, 50


@native
def begin_conditions(batch: Batch, lane: Lane) -> None:
    lane.next_switch = math.inf
    for index in range(batch.plan.condition_count):
        state = lane.conditions[index]
        state.changed_day, state.before, state.reversals = -math.inf, math.nan, 0


@native
def update_conditions(batch: Batch, lane: Lane) -> bool:
    """Needs the curves held still. Says whether any changed."""
    plan, changed, after = batch.plan, False, lane.t + 2 * instant(lane.t)
    lane.next_switch = math.inf
    probe_at(batch, lane, 0.0, after)
    for index in range(plan.condition_count):
        condition, held = plan.conditions[index], lane.inputs[plan.first_condition + index]
        x = batch.values[condition.argument.derived]
        if condition.kind == FLOOR or math.isnan(x):
            value = np.floor(x)
        else:
            value = 1.0 if x < 0 or (x == 0 and condition.kind != BELOW) else 0.0
        if condition.is_line:
            slope = batch.values[condition.slope]
            level = value + (slope > 0) if condition.kind == FLOOR else 0.0
            if (level - x) * slope > 0 or (level == x and slope != 0):
                lane.next_switch = min(lane.next_switch, after + (level - x) / slope)
        if value != held and not (math.isnan(value) and math.isnan(held)):
            _change(batch, lane, index, value)
            changed = True
            probe_at(batch, lane, 0.0, after)
    return changed


@native
def _change(batch: Batch, lane: Lane, index: int, value: float) -> None:
    state, at = lane.conditions[index], batch.plan.first_condition + index
    undone = value == state.before and lane.t - state.changed_day < _SOON
    state.reversals = (
        state.reversals + 1 if undone and not batch.plan.conditions[index].is_line else 0
    )
    state.changed_day, state.before, lane.inputs[at] = lane.t, lane.inputs[at], value
    if state.reversals > _MOST_REVERSALS:
        fail(lane, SLIDING, index)


@native
def first_switch(batch: Batch, lane: Lane) -> float:
    """The fraction of the step just after a condition changes, or above 1 if none does."""
    plan, first = batch.plan, 2.0
    for index in range(plan.condition_count):
        condition, held = plan.conditions[index], lane.inputs[plan.first_condition + index]
        if condition.is_line and not lane.ramping:
            continue
        if condition.kind == FLOOR:
            first = min(first, first_passage(batch, lane, condition.argument, held, True))
            first = min(first, first_passage(batch, lane, condition.argument, held + 1, False))
        else:
            first = min(first, first_passage(batch, lane, condition.argument, 0.0, held == 0))
    # Past it by an instant, so that rounding cannot leave the step's end on the old side.
    return first + instant(lane.t) / lane.h
