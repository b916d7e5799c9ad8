"""The course of one stochastic run."""

from lazaretto.models.engine.driver import event_queue
from lazaretto.models.engine.driver.event_queue import fail, instant
from lazaretto.models.engine.driver.inputs import begin_inputs, renew_parameters
from lazaretto.models.engine.driver.interventions import apply_due, schedule_interventions
from lazaretto.models.engine.driver.layout import (
    CHATTER,
    OUT_OF_STEPS,
    RUNNING,
    SOLVED,
)
from lazaretto.models.engine.driver.observe import begin_observing
from lazaretto.models.engine.native.decorators import native
from lazaretto.models.engine.stochastic.cohorts import depart, next_departure
from lazaretto.models.engine.stochastic.events import current_rates, run_events
from lazaretto.models.engine.stochastic.layout import DRAWS, SPARE_ROWS, TOO_MANY_EVENTS, Walk
from lazaretto.models.engine.stochastic.leap_size import plan_leap
from lazaretto.models.engine.stochastic.leaps import leap
from lazaretto.models.engine.stochastic.people import place_people, transfer_people
from lazaretto.models.engine.stochastic.series import (
    flip_triggers,
    follow_peaks,
    is_at_a_row,
    write_row,
)

_EVENTS_BETWEEN_PLANS = 96
_DAYS_BETWEEN_LOOKS = 0.02
"""At a trigger's series, if time alone can move it."""


@native
def _begin(walk: Walk) -> None:
    batch, lane, plan = walk.batch, walk.lane, walk.batch.plan
    lane.outcome.status, lane.t, lane.queue_length, lane.ramping = RUNNING, 0.0, 0, False
    walk.cohort_count, walk.in_leap, walk.window, walk.proposed = 0, False, 1.0, 1.0
    walk.burst.used = DRAWS
    for row in range(plan.size + SPARE_ROWS):
        walk.states[row] = walk.paces[row] = walk.trial[row] = 0.0
    if not begin_inputs(batch, lane):
        return
    for index in range(plan.lag_count):
        lane.lags[index] = batch.values[index]
    begin_observing(batch, lane)
    schedule_interventions(batch, lane)
    place_people(walk)


@native
def _switch(walk: Walk) -> None:
    batch, lane = walk.batch, walk.lane
    apply_due(batch, lane)
    renew_parameters(batch, lane)
    for index in range(batch.plan.intervention_count):
        state = lane.interventions[index]
        for _ in range(state.transfers_due):
            transfer_people(walk, batch.plan.interventions[index])
        state.transfers_due = 0


@native
def _arrive(walk: Walk) -> None:
    """Does all that is due at this instant. Stays end first, and the row comes last."""
    lane, rounds, changed = walk.lane, 0, walk.lane.row == 0
    while next_departure(walk) <= lane.t + instant(lane.t) and lane.outcome.status == RUNNING:
        depart(walk, lane.t)
        changed = True
    while lane.outcome.status == RUNNING:
        if event_queue.is_due(lane):
            _switch(walk)
            changed = True
        flipped = flip_triggers(walk) if walk.chain.has_triggers else -1
        rounds += 1
        if flipped >= 0 and rounds > 2 * walk.batch.plan.intervention_count + 2:
            fail(lane, CHATTER, flipped)
        if not event_queue.is_due(lane):
            break
    if changed:
        follow_peaks(walk)
        current_rates(walk)
    while is_at_a_row(walk):
        write_row(walk)


@native
def run(walk: Walk) -> None:
    batch, lane, outcome = walk.batch, walk.lane, walk.lane.outcome
    _begin(walk)
    while outcome.status == RUNNING:
        _arrive(walk)
        if lane.row == batch.time_count:
            break
        until = min(event_queue.next_due(lane), batch.times[lane.row])
        if walk.chain.time_drives_triggers and (lane.ramping or batch.plan.reads_time):
            until = min(until, lane.t + _DAYS_BETWEEN_LOOKS)
        h = plan_leap(walk, until) if walk.may_leap else 0.0
        if h > 0:
            leap(walk, h, until)
        else:
            run_events(
                walk, until, _EVENTS_BETWEEN_PLANS if walk.may_leap else walk.most_events + 1
            )
        if outcome.single_events > walk.most_events:
            fail(lane, TOO_MANY_EVENTS, 0)
        if outcome.steps > batch.most_steps:
            fail(lane, OUT_OF_STEPS, 0)
    if outcome.status == RUNNING:
        outcome.status = SOLVED
