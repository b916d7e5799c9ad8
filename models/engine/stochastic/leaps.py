"""Many events at once, for the channels that touch no small count.

Runge-Kutta gives each channel's mean count over the leap, to fourth order. It is drawn in two
halves, and the second answers to the chance of the first, which makes variances right to second
order (after Anderson and Mattingly, 2011, and Hu, Li and Min, 2011). The other channels go by
events for half the leap before that, and half after (Strang's splitting).
"""

from lazaretto.models.engine.driver.event_queue import fail
from lazaretto.models.engine.native.decorators import hot, native
from lazaretto.models.engine.native.structs import Doubles
from lazaretto.models.engine.stochastic.cohorts import admit, shift
from lazaretto.models.engine.stochastic.events import run_events
from lazaretto.models.engine.stochastic.layout import (
    TOO_MANY_EVENTS,
    TOO_MANY_PEOPLE,
    Walk,
)
from lazaretto.models.engine.stochastic.leap_peaks import follow_peaks_over_leap, note_start_of_leap
from lazaretto.models.engine.stochastic.leap_size import predict, rates_at
from lazaretto.models.engine.stochastic.sampling import poisson
from lazaretto.models.engine.stochastic.series import set_time

_MOST_PEOPLE = 2e15


@native
def _apply(walk: Walk, draws: Doubles) -> None:
    """Never more than the source holds. Those who must wait for arrivals go in a second pass."""
    chain = walk.chain
    for _ in range(2):
        waiting = 0.0
        for index in range(chain.first, chain.count):
            people, source = draws[index], chain.channels[index].source
            if people > 0:
                if source < walk.batch.plan.size:
                    people = min(people, walk.states[source])
                shift(walk.states, chain.channels[index], people)
                walk.counts[index] += people
                draws[index] -= people
                waiting += draws[index]
                if not people < _MOST_PEOPLE:
                    fail(walk.lane, TOO_MANY_PEOPLE, index)
        if not waiting:
            break


@native
def _draw(walk: Walk, start: float, h: float) -> None:
    chain, count, stages, draws = walk.chain, walk.chain.count, walk.stage_rates, walk.sums
    for index in range(chain.first, count):
        draws[index] = (
            0.0 if walk.exact[index] else poisson(walk.stream, h / 2 * stages[count + index])
        )
    _apply(walk, draws)
    rates_at(walk, start + h / 2, walk.states, walk.rates)
    for index in range(chain.first, count):
        ends = stages[index] + stages[3 * count + index]
        second, third = stages[count + index], stages[2 * count + index]
        mean = h * ((ends + 2 * (second + third)) / 6 - second / 2 + walk.rates[index] - third)
        draws[index] = (
            0.0 if walk.exact[index] else poisson(walk.stream, min(mean, 2 * _MOST_PEOPLE))
        )
    _apply(walk, draws)
    for index in range(chain.first, count):
        if not walk.exact[index]:
            walk.lane.outcome.people_moved += int(walk.counts[index])
            if chain.channels[index].stay >= 0:
                admit(walk, chain.channels[index].stay, walk.counts[index], start, start + h)


@native
def leap(walk: Walk, h: float, until: float) -> None:
    lane, chain, start, has_events = walk.lane, walk.chain, walk.lane.t, walk.cohort_count > 0
    end = until if until - start < h * (1 + 1e-9) else start + h
    for index in range(chain.count):
        walk.counts[index] = 0.0
        has_events |= index >= chain.first and walk.exact[index] > 0
    if chain.followed_count:
        set_time(walk, start)
        note_start_of_leap(walk)
    walk.in_leap, moved = True, lane.outcome.people_moved
    if has_events:
        _events_until(walk, start + h / 2)
        if lane.outcome.people_moved > moved:
            predict(walk, start, h)
    _draw(walk, start, h)
    if has_events:
        _events_until(walk, end)
    walk.in_leap = False
    lane.outcome.steps += 1
    set_time(walk, end)
    follow_peaks_over_leap(walk, h)


@hot
def _events_until(walk: Walk, time: float) -> None:
    run_events(walk, time, walk.most_events)
    if walk.lane.t < time:
        fail(walk.lane, TOO_MANY_EVENTS, 0)
