"""One event at a time: Gillespie's direct method, with thinning if rates change meanwhile."""

import math

from lazaretto.models.engine.driver.amounts import amount_at
from lazaretto.models.engine.driver.event_queue import fail, instant
from lazaretto.models.engine.driver.inputs import set_parameters
from lazaretto.models.engine.driver.layout import RUNNING, SCALE, SET
from lazaretto.models.engine.native.decorators import hot, native
from lazaretto.models.engine.native.structs import Doubles, call
from lazaretto.models.engine.stochastic.cohorts import admit, depart, next_departure, shift
from lazaretto.models.engine.stochastic.layout import (
    DRAWS,
    NEGATIVE_RATE,
    ROUNDING,
    UNDEFINED_RATE,
    Walk,
)
from lazaretto.models.engine.stochastic.sampling import exponential, fill_with_pairs, uniform
from lazaretto.models.engine.stochastic.series import (
    flip_triggers,
    follow_peaks,
    range_without_a_flip,
)

_MOST_SCANNED = 12
_MOST_PROPOSALS = 8.0
"""That a window of thinning may expect."""


@hot
def evaluate(walk: Walk, routine: int, time: float, states: Doubles, rates: Doubles) -> None:
    chain = walk.chain
    call(routine, (time, states, walk.lane.inputs, rates, walk.batch.step.groups))
    for index in range(chain.first_move, chain.count):
        rates[index] = chain.channels[index].per_capita * states[chain.channels[index].source]


@hot
def _added_up(walk: Walk) -> float:
    """Of the channels that go by events. NaN if a rate is negative."""
    rates, sums, count = walk.rates, walk.sums, walk.chain.count
    weights = walk.exact if walk.in_leap else walk.ones
    total, is_negative = 0.0, False
    # Four at a time, so that the total waits for a quarter of the additions. Zeros pad the weights.
    for index in range(walk.chain.first, count, 4):
        a = rates[index] * weights[index]
        b = a + rates[index + 1] * weights[index + 1]
        c = b + rates[index + 2] * weights[index + 2]
        d = c + rates[index + 3] * weights[index + 3]
        sums[index], sums[index + 1], sums[index + 2] = total + a, total + b, total + c
        total = sums[index + 3] = total + d
        is_negative |= min(a, b - a, c - b, d - c) < ROUNDING
    return math.nan if is_negative else total


@native
def _blame(walk: Walk) -> None:
    for index in range(walk.chain.count):
        if not ROUNDING < walk.rates[index] < math.inf:
            fail(walk.lane, NEGATIVE_RATE if walk.rates[index] < 0 else UNDEFINED_RATE, index)
    fail(walk.lane, UNDEFINED_RATE, walk.chain.first)


@native
def current_rates(walk: Walk) -> float:
    """Fills `rates` and `sums`, and gives the total."""
    if walk.lane.ramping:
        set_parameters(walk.batch, walk.lane, walk.lane.t)
    evaluate(walk, walk.chain.rates, walk.lane.t, walk.states, walk.rates)
    total = _added_up(walk)
    for index in range(walk.chain.first):
        total = total if walk.rates[index] > ROUNDING else math.nan
    if not total < math.inf:
        _blame(walk)
    return total


@hot
def _chosen(walk: Walk, height: float) -> int:
    """The first channel whose running sum is above it. No branch depends on the draw."""
    sums, index, size = walk.sums, walk.chain.first, walk.chain.count - walk.chain.first
    while size > _MOST_SCANNED:
        half = size >> 1
        index, size = index + half * (sums[index + half - 1] <= height), size - half
    first = index
    while size > 1:
        size -= 1
        index += sums[first + size - 1] <= height
    return index


@hot
def _fire(walk: Walk, index: int) -> bool:
    """Says whether the next stop may have changed."""
    channel, lane = walk.chain.channels[index], walk.lane
    shift(walk.states, channel, 1.0)
    walk.counts[index] += 1
    lane.outcome.people_moved += 1
    lane.outcome.single_events += 1
    follow_peaks(walk)
    if channel.stay >= 0:
        admit(walk, channel.stay, 1.0, lane.t, lane.t)
    return channel.stay >= 0 or walk.chain.has_triggers


@native
def _direct(walk: Walk, stop: float, budget: int) -> int:
    """While the rates hold still between events. Gives the budget that is left."""
    lane, stream = walk.lane, walk.stream
    while budget > 0:
        evaluate(walk, walk.chain.rates, lane.t, walk.states, walk.rates)
        total = _added_up(walk)
        if not total < math.inf:
            _blame(walk)
            break
        time = lane.t + exponential(stream) / total
        if not (total > 0 and time < stop):
            lane.t = stop
            break
        lane.t, budget = time, budget - 1
        if _fire(walk, _chosen(walk, uniform(stream) * total)):
            break
    return budget


@native
def _inlined(walk: Walk, stop: float, budget: int) -> int:
    """Gives the events that it made."""
    lane, chain, burst = walk.lane, walk.chain, walk.burst
    if burst.used >= DRAWS:
        fill_with_pairs(walk.stream, burst.draws, DRAWS)
        burst.used = 0
    for position in range(chain.watched_count):
        watched, track = burst.watched[position], lane.tracks[chain.watched[position]]
        watched.peak = -math.inf if math.isnan(track.peak) else track.peak
        watched.low, watched.high = range_without_a_flip(walk, chain.watched[position])
    burst.t, burst.stop, first = lane.t, stop, burst.used
    burst.end = min(DRAWS, first + budget)
    call(chain.inlined, (burst, walk.states, lane.inputs))
    for position in range(chain.watched_count):
        watched, track = burst.watched[position], lane.tracks[chain.watched[position]]
        if watched.peak > (-math.inf if math.isnan(track.peak) else track.peak):
            track.peak, track.peak_day = watched.peak, watched.peak_day
    lane.t, events = stop if burst.has_reached_stop else burst.t, burst.used - first
    lane.outcome.people_moved += events
    lane.outcome.single_events += events
    if burst.has_reached_stop:
        burst.used += 1
    elif burst.used < burst.end:
        current_rates(walk)
    return max(events, 1)


@native
def set_ranges(walk: Walk, end: float) -> None:
    """After the inputs come the least and the most that each parameter is until `end`, and that."""
    plan, lane = walk.batch.plan, walk.lane
    low = lane.inputs + plan.inputs
    high = low + plan.base_inputs
    high[plan.base_inputs] = end
    for index in range(plan.base_inputs):
        low[index] = high[index] = lane.numbers[index]
    for kind in (SET, SCALE):
        for index in range(plan.intervention_count):
            intervention, state = plan.interventions[index], lane.interventions[index]
            if state.active and intervention.kind == kind:
                now, later = amount_at(state, lane.t), amount_at(state, end)
                for cell in range(intervention.span):
                    at = intervention.input + cell
                    if intervention.acts_in[cell]:
                        least, most = (1.0, 1.0) if kind == SET else (low[at], high[at])
                        low[at] = min(least * now, least * later)
                        high[at] = max(most * now, most * later)


@native
def _thinned(walk: Walk, stop: float) -> None:
    """One proposal, from a bound on the rates that interval arithmetic proves for a window."""
    lane, chain, bounds = walk.lane, walk.chain, walk.stage_rates + 4 * walk.chain.count
    while True:
        end, most = min(stop, lane.t + walk.window), 0.0
        set_ranges(walk, end)
        evaluate(walk, chain.bounds, lane.t, walk.states, bounds)
        for index in range(chain.first, chain.count):
            if not (bounds[index] <= 0 or (walk.in_leap and not walk.exact[index])):
                most += bounds[index]
        if most * (end - lane.t) <= _MOST_PROPOSALS or end - lane.t < 4 * instant(lane.t):
            break
        walk.window = (end - lane.t) / 4
    time = lane.t + exponential(walk.stream) / most
    is_proposed = time < end and most < math.inf
    if not is_proposed and end < stop:
        walk.window *= 2
    lane.t = time if is_proposed else end
    total, height = current_rates(walk), uniform(walk.stream) * most
    if is_proposed and height < total and lane.outcome.status == RUNNING:
        _fire(walk, _chosen(walk, height))
    else:
        lane.outcome.single_events += 1


@native
def run_events(walk: Walk, until: float, budget: int) -> None:
    """Until that time, the budget's end or, outside a leap, a trigger's flip."""
    lane, chain = walk.lane, walk.chain
    while budget > 0 and lane.t < until and lane.outcome.status == RUNNING:
        stop = min(until, next_departure(walk))
        if stop <= lane.t:
            depart(walk, until)
            follow_peaks(walk)
            budget -= 1
        elif chain.reads_time or (lane.ramping and chain.bounds):
            _thinned(walk, stop)
            budget -= 1
        elif chain.inlined and not walk.in_leap:
            budget -= _inlined(walk, stop, budget)
        else:
            budget = _direct(walk, stop, budget)
        if chain.has_triggers and not walk.in_leap and lane.t < until and flip_triggers(walk) >= 0:
            return
