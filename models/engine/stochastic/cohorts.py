"""Moves people, and keeps those in fixed stays until their time is up."""

import math

from lazaretto.models.engine.driver.event_queue import fail
from lazaretto.models.engine.driver.layout import NEEDS_ROOM
from lazaretto.models.engine.native.decorators import hot, native
from lazaretto.models.engine.native.structs import Doubles
from lazaretto.models.engine.stochastic.layout import Channel, Cohort, Walk
from lazaretto.models.engine.stochastic.sampling import binomial, exponential, hypergeometric


@hot
def shift(states: Doubles, channel: Channel, people: float) -> None:
    states[channel.source] -= people
    states[channel.target] += people
    states[channel.source_whole] -= people
    states[channel.target_whole] += people
    states[channel.total] += people
    states[channel.infections] += people


@native
def move(walk: Walk, index: int, people: float, first: float, last: float) -> None:
    """By a channel, at times spread evenly between two."""
    channel = walk.chain.channels[index]
    shift(walk.states, channel, people)
    walk.counts[index] += people
    walk.lane.outcome.people_moved += int(people)
    if channel.stay >= 0:
        admit(walk, channel.stay, people, first, last)


@native
def admit(walk: Walk, stay: int, people: float, first: float, last: float) -> None:
    length = walk.lane.lags[walk.chain.stays[stay].lag]
    _push(walk, first + length, last + length, people, stay, 0.0)


@hot
def next_departure(walk: Walk) -> float:
    return walk.cohorts.time if walk.cohort_count else math.inf


@hot
def _copy(source: Cohort, target: Cohort) -> None:
    target.time, target.end, target.people = source.time, source.end, source.people
    target.stay, target.width = source.stay, source.width


@native
def _push(walk: Walk, time: float, end: float, people: float, stay: int, width: float) -> None:
    if not people > 0:
        return
    heap, place = walk.cohorts, walk.cohort_count
    if place == walk.cohort_room:
        fail(walk.lane, NEEDS_ROOM, 0)
        return
    walk.cohort_count += 1
    while place and heap[(place - 1) // 2].time > time:
        _copy(heap[(place - 1) // 2], heap[place])
        place = (place - 1) // 2
    new = heap[place]
    new.time, new.end, new.people, new.stay, new.width = time, end, people, stay, width


@native
def _drop_first(walk: Walk) -> None:
    walk.cohort_count -= 1
    heap, count, place = walk.cohorts, walk.cohort_count, 0
    while 2 * place + 1 < count:
        child = 2 * place + 1
        child += child + 1 < count and heap[child + 1].time < heap[child].time
        if heap[child].time >= heap[count].time:
            break
        _copy(heap[child], heap[place])
        place = child
    _copy(heap[count], heap[place])


@native
def depart(walk: Walk, until: float) -> None:
    """Takes the next cohort. Within a leap, all of a large one due by `until` go at once."""
    first = walk.cohorts
    time, end, people, stay, width = first.time, first.end, first.people, first.stay, first.width
    _drop_first(walk)
    if not people > 0:
        return
    if not end > time:
        _leave(walk, stay, people, time, width)
    elif walk.in_leap and not walk.is_few[walk.chain.stays[stay].row] and until > time:
        last = min(end, until)
        due, middle = binomial(walk.stream, people, (last - time) / (end - time)), (time + last) / 2
        _push(walk, middle, middle, due, stay, last - time)
        _push(walk, last, end, people - due, stay, 0.0)
    else:
        soonest = time - (end - time) * math.expm1(-exponential(walk.stream) / people)
        _push(walk, soonest, soonest, 1.0, stay, 0.0)
        _push(walk, soonest, end, people - 1, stay, 0.0)


@native
def _leave(walk: Walk, index: int, people: float, time: float, width: float) -> None:
    stay, cells, left = walk.chain.stays[index], walk.batch.plan.cells, 0.0
    for way in range(stay.exit_count):
        left += walk.rates[stay.first_exit + way * cells]
    for way in range(stay.exit_count):
        channel = stay.first_exit + way * cells
        share = walk.rates[channel]
        is_last = way == stay.exit_count - 1 or share >= left * (1 - 1e-14)
        taking = people if is_last else binomial(walk.stream, people, share / left)
        move(walk, channel, taking, time - width / 2, time + width / 2)
        people, left = people - taking, left - share


@native
def withdraw(walk: Walk, stay: int, present: float, people: float) -> None:
    """Takes people out of a fixed stay at random, however long they have been there."""
    for place in range(walk.cohort_count):
        cohort = walk.cohorts[place]
        if cohort.stay == stay:
            taken = hypergeometric(walk.stream, cohort.people, present, people)
            present, people = present - cohort.people, people - taken
            cohort.people -= taken
