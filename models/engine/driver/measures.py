"""Interventions: putting them on the agenda, and switching them when they are due."""

from lazaretto.models.engine.driver import agenda
from lazaretto.models.engine.driver.agenda import fail, instant, schedule
from lazaretto.models.engine.driver.floors import reset_floors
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
from lazaretto.models.engine.native import native


@native
def schedule_measures(batch: Batch, lane: Lane) -> None:
    plan = batch.plan
    # Ends first, so that a measure which takes over from another finds it gone.
    for starts in range(2):
        for index in range(plan.measure_count):
            measure, switch = plan.measures[index], lane.switches[index]
            switch.active = switch.ramping = switch.watching = switch.triggered = False
            numbers = lane.numbers + measure.column
            if measure.trigger >= 0:
                lag, action = 0.0, agenda.OPEN_WINDOW if starts else agenda.CLOSE_WINDOW
            else:
                lag, action = numbers[LAG], agenda.TURN_ON if starts else agenda.TURN_OFF
            if numbers[START] + lag < numbers[END] + lag and numbers[END] + lag > 0:
                schedule(batch, lane, numbers[START if starts else END] + lag, action, index)


@native
def flip_trigger(batch: Batch, lane: Lane, index: int) -> None:
    switch = lane.switches[index]
    switch.triggered = not switch.triggered
    lag = lane.numbers[batch.plan.measures[index].column + LAG]
    action = agenda.TURN_ON if switch.triggered else agenda.TURN_OFF
    schedule(batch, lane, lane.t + lag, action, index)


@native
def apply_due(batch: Batch, lane: Lane) -> int:
    """Does what is due now. Returns how many echoes must follow."""
    echoes = 0
    while agenda.is_due(lane):
        lane.agenda_length -= 1
        entry = lane.agenda[lane.agenda_length]
        time, action, index = entry.time, entry.action, entry.subject
        if action == agenda.ECHO:
            echoes = max(echoes, index)
        elif action == agenda.OPEN_WINDOW or action == agenda.CLOSE_WINDOW:
            lane.switches[index].watching = action == agenda.OPEN_WINDOW
            if lane.switches[index].triggered:
                flip_trigger(batch, lane, index)
        else:
            echoes = agenda.echoes_of_a_switch(batch)
            if action == agenda.TURN_ON or action == agenda.TURN_OFF:
                _turn(batch, lane, index, time, action)
    lane.ramping = False
    for index in range(batch.plan.measure_count):
        switch, ramp = lane.switches[index], lane.numbers[batch.plan.measures[index].column + RAMP]
        switch.ramping = (
            switch.active and switch.since + ramp > lane.t + instant(lane.t) and ramp > 0
        )
        lane.ramping |= switch.ramping
    return echoes


@native
def _turn(batch: Batch, lane: Lane, index: int, time: float, action: int) -> None:
    measure, switch, outcome = batch.plan.measures[index], lane.switches[index], lane.outcome
    numbers = lane.numbers + measure.column
    if outcome.events < batch.log_room:
        event = batch.log[outcome.events]
        event.time, event.action, event.subject = max(time, 0.0), action, index
    outcome.events += 1
    if outcome.events > batch.most_events:
        fail(lane, OUT_OF_EVENTS, index)
    if measure.kind == MOVE_AMOUNT or measure.kind == MOVE_FRACTION:
        width = batch.plan.width
        present = max(0.0, lane.states[measure.source * width])
        moved = min(present, numbers[AMOUNT] * (present if measure.kind == MOVE_FRACTION else 1.0))
        lane.states[measure.source * width] -= moved
        lane.states[measure.target * width] += moved
        reset_floors(batch, lane)
        return
    switch.active, switch.since = action == agenda.TURN_ON, time
    if switch.active and numbers[RAMP] > 0:
        schedule(batch, lane, time + numbers[RAMP], agenda.RAMP_ENDS, index)
