"""People who enter or leave a compartment all at once, and the upkeep of its stay.

Those who enter a fixed stay together wait in the event queue, as a cohort.
"""

from lazaretto.models.engine.driver.event_queue import COHORT_LEAVES, enqueue, instant
from lazaretto.models.engine.driver.history import risen_since, scale_past
from lazaretto.models.engine.driver.layout import NEW, Series
from lazaretto.models.engine.driver.state import Batch, Lane
from lazaretto.models.engine.native.decorators import hot, native
from lazaretto.models.engine.native.structs import call

_RECOUNTED_BELOW = 0.5
_ARRIVALS_TOLERANCE = 1e-2


@hot
def stay_in(batch: Batch, row: int) -> int:
    return (
        batch.plan.stay_of_row[row] if batch.plan.stay_count and row < batch.plan.declared else -1
    )


@native
def begin_stays(batch: Batch, lane: Lane) -> None:
    for index in range(batch.plan.stay_count):
        lane.stays[index].counted_day, lane.stays[index].highest = 0.0, 0.0
        _admit(batch, lane, index, lane.states[batch.plan.stays[index].row * batch.plan.width])


@native
def _admit(batch: Batch, lane: Lane, index: int, people: float) -> None:
    stay = batch.plan.stays[index]
    if not stay.fixed:
        lane.states[stay.first * batch.plan.width] += people
    elif people > 0:
        leaving = lane.t + lane.lags[stay.lag]
        for position in range(lane.queue_length):
            event = lane.queue[position]
            together = abs(event.time - leaving) <= instant(lane.t) or event.time == leaving
            if event.action == COHORT_LEAVES and event.subject == index and together:
                event.amount += people
                return
        enqueue(batch, lane, leaving, COHORT_LEAVES, index, people)


@native
def bring(batch: Batch, lane: Lane, row: int, people: float) -> None:
    lane.states[row * batch.plan.width] += people
    index = stay_in(batch, row)
    if index >= 0:
        _admit(batch, lane, index, people)


@native
def scale_stay(batch: Batch, lane: Lane, index: int, factor: float) -> None:
    """Everyone in it alike, however long they have been there."""
    stay = batch.plan.stays[index]
    for stage in range(stay.stages):
        lane.states[(stay.first + stage * batch.plan.cells) * batch.plan.width] *= factor
    if stay.fixed:
        scale_past(batch, lane, stay.remembered, factor)
        lane.stays[index].highest *= factor
        for position in range(lane.queue_length):
            event = lane.queue[position]
            if event.action == COHORT_LEAVES and event.subject == index:
                event.amount *= factor


@native
def take(batch: Batch, lane: Lane, row: int, people: float) -> None:
    present = lane.states[row * batch.plan.width]
    lane.states[row * batch.plan.width] -= people
    index = stay_in(batch, row)
    if index >= 0 and people != 0:
        scale_stay(batch, lane, index, (present - people) / present)


@native
def empty_out(batch: Batch, lane: Lane, series: Series) -> None:
    for term in range(series.terms):
        lane.states[series.rows[term] * batch.plan.width] = 0.0
        index = stay_in(batch, series.rows[term])
        if index >= 0:
            scale_stay(batch, lane, index, 0.0)


@native
def release_cohort(batch: Batch, lane: Lane, index: int, people: float) -> None:
    """They leave by the flows, so the flows' series count them."""
    plan, stay = batch.plan, batch.plan.stays[index]
    _recount(batch, lane, index)
    call(plan.constants, (0.0, batch.probe, lane.inputs, batch.values, batch.step.groups))
    for position in range(stay.exits_count):
        row = stay.exits[position]
        gain = people * batch.values[stay.first_gain + position * plan.cells]
        bring(batch, lane, row, gain)
        for at in range(plan.series_count):
            series = plan.series[at]
            for term in range(series.terms if series.kind == NEW else 0):
                if series.rows[term] == row:
                    lane.tracks[at].since_row += gain


@native
def _recount(batch: Batch, lane: Lane, index: int) -> None:
    stay = batch.plan.stays[index]
    people = risen_since(batch, lane, stay.remembered, lane.t - lane.lags[stay.lag])
    for position in range(lane.queue_length):
        event = lane.queue[position]
        if event.action == COHORT_LEAVES and event.subject == index:
            people += event.amount
    lane.states[stay.row * batch.plan.width] = lane.stays[index].highest = people
    lane.stays[index].counted_day = lane.t


@native
def recount_stays(batch: Batch, lane: Lane) -> None:
    """Arrivals less departures would keep the peak's rounding, and waves would regrow from it."""
    width = batch.plan.width
    for index in range(batch.plan.stay_count):
        stay, state = batch.plan.stays[index], lane.stays[index]
        if stay.fixed:
            lane.states[stay.first * width] = 0.0
            people = lane.states[stay.row * width]
            state.highest = max(state.highest, people)
            is_stale = lane.t > state.counted_day + lane.lags[stay.lag]
            if is_stale or people < _RECOUNTED_BELOW * state.highest:
                _recount(batch, lane, index)
        else:
            people = 0.0
            for stage in range(stay.stages):
                people += lane.states[(stay.first + stage * batch.plan.cells) * width]
            lane.states[stay.row * width] = people


@native
def set_arrival_tolerances(batch: Batch, lane: Lane) -> None:
    width = batch.plan.width
    for index in range(batch.plan.stay_count):
        stay = batch.plan.stays[index]
        if stay.fixed:
            relative = (
                _ARRIVALS_TOLERANCE * batch.step.tolerance * abs(lane.states[stay.row * width])
            )
            lane.atol[stay.first * width] = lane.atol[stay.row * width] + relative
