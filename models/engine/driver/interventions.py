"""Interventions: putting them on the event queue, and switching them when they are due."""

import numpy as np

from lazaretto.models.engine.driver import event_queue
from lazaretto.models.engine.driver.amounts import begin_amount, follow_schedule
from lazaretto.models.engine.driver.event_queue import fail, instant, schedule
from lazaretto.models.engine.driver.layout import (
    AMOUNT,
    END,
    EVERY,
    LAG,
    MOVE_AMOUNT,
    MOVE_FRACTION,
    OUT_OF_EVENTS,
    OVERLAP,
    RUNNING,
    SET,
    START,
    Intervention,
)
from lazaretto.models.engine.driver.state import Batch, Lane
from lazaretto.models.engine.driver.stays import bring, release_cohort, take
from lazaretto.models.engine.driver.tolerances import reset_tolerances
from lazaretto.models.engine.native.decorators import hot, native


@hot
def _is_transfer(intervention: Intervention) -> bool:
    return intervention.kind == MOVE_AMOUNT or intervention.kind == MOVE_FRACTION


@native
def _window_repeats_every(batch: Batch, lane: Lane, index: int) -> float:
    """0 if it does not. A transfer or a schedule repeats within its one window."""
    intervention = batch.plan.interventions[index]
    repeats = not (_is_transfer(intervention) or intervention.points)
    return lane.numbers[intervention.column + EVERY] if repeats else 0.0


@native
def schedule_interventions(batch: Batch, lane: Lane) -> None:
    plan = batch.plan
    # Ends first, so that an intervention which takes over from another finds it gone.
    for index in range(plan.intervention_count):
        intervention, state = plan.interventions[index], lane.interventions[index]
        state.active = state.ramping = state.watching = state.triggered = False
        state.cycle, state.repeats, numbers = 0.0, 0, lane.numbers + intervention.column
        state.transfers_due = 0
        end = numbers[END] + (numbers[LAG] if intervention.trigger < 0 else 0.0)
        every = _window_repeats_every(batch, lane, index)
        if every > 0 and end <= 0:
            state.cycle = np.floor(-end / every + 1e-12) + 1
        _schedule_side(batch, lane, index, END)
    for index in range(plan.intervention_count):
        _schedule_side(batch, lane, index, START)


@native
def _schedule_side(batch: Batch, lane: Lane, index: int, side: int) -> None:
    intervention = batch.plan.interventions[index]
    numbers = lane.numbers + intervention.column
    shift = lane.interventions[index].cycle * numbers[EVERY]
    if intervention.trigger >= 0:
        action = event_queue.OPEN_WINDOW if side == START else event_queue.CLOSE_WINDOW
    else:
        shift += numbers[LAG]
        action = event_queue.TURN_ON if side == START else event_queue.TURN_OFF
    if numbers[START] + shift < numbers[END] + shift and numbers[END] + shift > 0:
        schedule(batch, lane, numbers[side] + shift, action, index)


@native
def _next_window(batch: Batch, lane: Lane, index: int) -> None:
    if _window_repeats_every(batch, lane, index) > 0:
        state = lane.interventions[index]
        state.cycle, state.repeats = state.cycle + 1, state.repeats + 1
        if state.repeats > batch.most_events:
            fail(lane, OUT_OF_EVENTS, index)
        _schedule_side(batch, lane, index, START)
        _schedule_side(batch, lane, index, END)


@native
def flip_trigger(batch: Batch, lane: Lane, index: int) -> None:
    state = lane.interventions[index]
    state.triggered = not state.triggered
    lag = lane.numbers[batch.plan.interventions[index].column + LAG]
    action = event_queue.TURN_ON if state.triggered else event_queue.TURN_OFF
    schedule(batch, lane, lane.t + lag, action, index)


@native
def apply_due(batch: Batch, lane: Lane) -> int:
    """Does what is due now. Returns the depth to which the delays must propagate it."""
    depth = 0
    while event_queue.is_due(lane) and lane.outcome.status == RUNNING:
        lane.queue_length -= 1
        event = lane.queue[lane.queue_length]
        time, action, index, amount = event.time, event.action, event.subject, event.amount
        if action == event_queue.DISCONTINUITY:
            depth = max(depth, index)
        elif action == event_queue.OPEN_WINDOW or action == event_queue.CLOSE_WINDOW:
            lane.interventions[index].watching = action == event_queue.OPEN_WINDOW
            if lane.interventions[index].triggered:
                flip_trigger(batch, lane, index)
            if action == event_queue.CLOSE_WINDOW:
                _next_window(batch, lane, index)
        else:
            depth = event_queue.propagation_depth(batch)
            if action == event_queue.TURN_ON or action == event_queue.TURN_OFF:
                _turn(batch, lane, index, time, action)
            elif action == event_queue.COHORT_LEAVES:
                release_cohort(batch, lane, index, amount)
                reset_tolerances(batch, lane)
            elif action == event_queue.NEXT_POINT and lane.interventions[index].active:
                follow_schedule(batch, lane, index)
            elif action == event_queue.TRANSFER_AGAIN:
                _transfer_again(batch, lane, index, time, amount)
    lane.ramping = False
    for index in range(batch.plan.intervention_count):
        state = lane.interventions[index]
        rising = state.span > 0 and state.since + state.span > lane.t + instant(lane.t)
        state.ramping = state.active and rising
        lane.ramping |= state.ramping
    if batch.plan.recurs:
        _check_sets_apart(batch, lane)
    return depth


@native
def _check_sets_apart(batch: Batch, lane: Lane) -> None:
    """Windows that repeat at different paces may meet only late in the run."""
    plan = batch.plan
    for index in range(plan.intervention_count):
        own = plan.interventions[index]
        if own.kind == SET and lane.interventions[index].active:
            for earlier in range(index):
                other = plan.interventions[earlier]
                if (
                    other.kind == SET
                    and other.input == own.input
                    and lane.interventions[earlier].active
                ):
                    for cell in range(own.span):
                        if own.acts_in[cell] and other.acts_in[cell]:
                            fail(lane, OVERLAP, index)


@native
def _log(batch: Batch, lane: Lane, index: int, time: float, action: int) -> None:
    outcome = lane.outcome
    if outcome.events < batch.log_room:
        event = batch.log[outcome.events]
        event.time, event.action, event.subject = max(time, 0.0), action, index
    outcome.events += 1
    if outcome.events > batch.most_events:
        fail(lane, OUT_OF_EVENTS, index)


@native
def _turn(batch: Batch, lane: Lane, index: int, time: float, action: int) -> None:
    intervention, state = batch.plan.interventions[index], lane.interventions[index]
    state.active = action == event_queue.TURN_ON
    if _is_transfer(intervention):
        if state.active:
            state.since, state.span, state.repeats = time, 0.0, 0
            _transfer(batch, lane, index, time)
        return
    _log(batch, lane, index, time, action)
    if state.active:
        begin_amount(batch, lane, index, time)
    elif intervention.trigger < 0:
        _next_window(batch, lane, index)


@native
def _transfer_again(batch: Batch, lane: Lane, index: int, time: float, since: float) -> None:
    intervention, state = batch.plan.interventions[index], lane.interventions[index]
    numbers = lane.numbers + intervention.column
    has_ended = time + instant(time) >= numbers[END] + numbers[LAG]
    # A trigger may have gone off and on again since this was scheduled.
    if state.active and state.since == since and not has_ended:
        _transfer(batch, lane, index, time)


@native
def _weight(batch: Batch, lane: Lane, intervention: Intervention, cell: int) -> float:
    """The cell's source or, for people from outside, its size."""
    if not intervention.acts_in[cell]:
        return 0.0
    if intervention.source >= 0:
        return max(0.0, lane.states[(intervention.source + cell) * batch.plan.width])
    return batch.step.groups[cell] if intervention.span > 1 else 1.0


@native
def _move_people(batch: Batch, lane: Lane, intervention: Intervention, amount: float) -> None:
    whole = 0.0
    for cell in range(intervention.span):
        whole += _weight(batch, lane, intervention, cell)
    for cell in range(intervention.span):
        weight = _weight(batch, lane, intervention, cell)
        if weight > 0:
            moved = amount * (weight if intervention.kind == MOVE_FRACTION else weight / whole)
            if intervention.source >= 0:
                moved = min(weight, moved)
                take(batch, lane, intervention.source + cell, moved)
            if intervention.target >= 0:
                bring(batch, lane, intervention.target + cell, moved)


@native
def _transfer(batch: Batch, lane: Lane, index: int, time: float) -> None:
    intervention, state = batch.plan.interventions[index], lane.interventions[index]
    numbers = lane.numbers + intervention.column
    _log(batch, lane, index, time, event_queue.TURN_ON)
    if batch.moves_whole_people:
        state.transfers_due += 1
    else:
        _move_people(batch, lane, intervention, numbers[AMOUNT])
        reset_tolerances(batch, lane)
    if numbers[EVERY] > 0:
        state.repeats += 1
        again = state.since + state.repeats * numbers[EVERY]
        event_queue.enqueue(batch, lane, again, event_queue.TRANSFER_AGAIN, index, state.since)
