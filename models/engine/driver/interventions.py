"""Interventions: putting them on the event queue, and switching them when they are due."""

from lazaretto.models.engine.driver import event_queue
from lazaretto.models.engine.driver.event_queue import fail, instant, schedule
from lazaretto.models.engine.driver.layout import (
    AMOUNT,
    END,
    LAG,
    MOVE_AMOUNT,
    MOVE_FRACTION,
    OUT_OF_EVENTS,
    RAMP,
    START,
    Batch,
    Lane,
)
from lazaretto.models.engine.driver.tolerances import reset_tolerances
from lazaretto.models.engine.native.decorators import native


@native
def schedule_interventions(batch: Batch, lane: Lane) -> None:
    plan = batch.plan
    # Ends first, so that an intervention which takes over from another finds it gone.
    for starts in range(2):
        for index in range(plan.intervention_count):
            intervention, switch = plan.interventions[index], lane.switches[index]
            switch.active = switch.ramping = switch.watching = switch.triggered = False
            numbers = lane.numbers + intervention.column
            if intervention.trigger >= 0:
                lag, action = 0.0, event_queue.OPEN_WINDOW if starts else event_queue.CLOSE_WINDOW
            else:
                lag, action = numbers[LAG], event_queue.TURN_ON if starts else event_queue.TURN_OFF
            if numbers[START] + lag < numbers[END] + lag and numbers[END] + lag > 0:
                schedule(batch, lane, numbers[START if starts else END] + lag, action, index)


@native
def flip_trigger(batch: Batch, lane: Lane, index: int) -> None:
    switch = lane.switches[index]
    switch.triggered = not switch.triggered
    lag = lane.numbers[batch.plan.interventions[index].column + LAG]
    action = event_queue.TURN_ON if switch.triggered else event_queue.TURN_OFF
    schedule(batch, lane, lane.t + lag, action, index)


@native
def apply_due(batch: Batch, lane: Lane) -> int:
    """Does what is due now. Returns the depth to which the delays must propagate it."""
    depth = 0
    while event_queue.is_due(lane):
        lane.queue_length -= 1
        entry = lane.queue[lane.queue_length]
        time, action, index = entry.time, entry.action, entry.subject
        if action == event_queue.DISCONTINUITY:
            depth = max(depth, index)
        elif action == event_queue.OPEN_WINDOW or action == event_queue.CLOSE_WINDOW:
            lane.switches[index].watching = action == event_queue.OPEN_WINDOW
            if lane.switches[index].triggered:
                flip_trigger(batch, lane, index)
        else:
            depth = event_queue.propagation_depth(batch)
            if action == event_queue.TURN_ON or action == event_queue.TURN_OFF:
                _turn(batch, lane, index, time, action)
    lane.ramping = False
    for index in range(batch.plan.intervention_count):
        switch, ramp = (
            lane.switches[index],
            lane.numbers[batch.plan.interventions[index].column + RAMP],
        )
        switch.ramping = (
            switch.active and switch.since + ramp > lane.t + instant(lane.t) and ramp > 0
        )
        lane.ramping |= switch.ramping
    return depth


@native
def _turn(batch: Batch, lane: Lane, index: int, time: float, action: int) -> None:
    intervention, switch, outcome = (
        batch.plan.interventions[index],
        lane.switches[index],
        lane.outcome,
    )
    numbers = lane.numbers + intervention.column
    if outcome.events < batch.log_room:
        event = batch.log[outcome.events]
        event.time, event.action, event.subject = max(time, 0.0), action, index
    outcome.events += 1
    if outcome.events > batch.most_events:
        fail(lane, OUT_OF_EVENTS, index)
    if intervention.kind == MOVE_AMOUNT or intervention.kind == MOVE_FRACTION:
        width = batch.plan.width
        present = max(0.0, lane.states[intervention.source * width])
        moved = min(
            present, numbers[AMOUNT] * (present if intervention.kind == MOVE_FRACTION else 1.0)
        )
        lane.states[intervention.source * width] -= moved
        lane.states[intervention.target * width] += moved
        reset_tolerances(batch, lane)
        return
    switch.active, switch.since = action == event_queue.TURN_ON, time
    if switch.active and numbers[RAMP] > 0:
        schedule(batch, lane, time + numbers[RAMP], event_queue.RAMP_ENDS, index)
