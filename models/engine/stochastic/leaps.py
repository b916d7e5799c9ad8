"""Many events at once, for the channels that touch no small count.

Runge-Kutta gives each channel's mean count over the leap, to fourth order. It is drawn in two
halves, and the second answers to the chance of the first, which makes variances right to second
order (after Anderson and Mattingly, 2011, and Hu, Li and Min, 2011). The other channels go by
events for half the leap before that, and half after (Strang's splitting).
"""

import math

from lazaretto.models.engine.driver.event_queue import fail, instant
from lazaretto.models.engine.driver.inputs import set_parameters
from lazaretto.models.engine.driver.layout import RUNNING
from lazaretto.models.engine.native.decorators import hot, native
from lazaretto.models.engine.native.structs import Doubles
from lazaretto.models.engine.stochastic.cohorts import admit, shift
from lazaretto.models.engine.stochastic.events import current_rates, evaluate, run_events
from lazaretto.models.engine.stochastic.layout import (
    DRIVES_OTHERS,
    FEW,
    SPARE_ROWS,
    TOO_MANY_EVENTS,
    TOO_MANY_PEOPLE,
    Walk,
)
from lazaretto.models.engine.stochastic.sampling import poisson
from lazaretto.models.engine.stochastic.series import (
    follow_peaks_over_leap,
    leap_clear_of_triggers,
    note_start_of_leap,
)

# The share by which a leap may change a count or a rate. Splitting is of lower order.
_ALONE, _BESIDE_EVENTS, _IN_FIXED_STAYS = 0.25, 0.08, 0.025
_LONGEST_READING_TIME, _MOST_PEOPLE = 0.25, 2e15


@native
def _measure_flows(walk: Walk) -> None:
    chain, gains, losses = walk.chain, walk.gains, walk.losses
    for row in range(walk.batch.plan.size + SPARE_ROWS):
        gains[row] = losses[row] = 0.0
    for index in range(chain.first, chain.count):
        channel, rate = chain.channels[index], walk.rates[index]
        losses[channel.source] += rate
        losses[channel.source_whole] += rate
        gains[channel.target] += rate
        gains[channel.target_whole] += rate


@native
def _partition(walk: Walk, h: float) -> tuple[float, float, float]:
    """Marks the exact channels. Gives the others' events a day, the share, and the longest leap."""
    chain, states, is_few, rows = walk.chain, walk.states, walk.is_few, walk.batch.plan.compartments
    for row in range(rows):
        will_fill = (walk.gains[row] - walk.losses[row]) * h >= FEW
        is_few[row] = chain.roles[row] > 0 and states[row] < FEW and not will_fill
    leaping, by_events, shortest_stay = 0.0, 0.0, math.inf
    for index in range(chain.first, chain.count):
        channel = chain.channels[index]
        exact = is_few[channel.source] | is_few[channel.target] | is_few[channel.target_whole]
        walk.exact[index] = exact
        by_events, leaping = (
            by_events + exact * walk.rates[index],
            leaping + (1 - exact) * walk.rates[index],
        )
    for index in range(chain.stay_count):
        stay = chain.stays[index]
        length = walk.lane.lags[stay.lag]
        if is_few[stay.row]:
            by_events += states[stay.row]
        else:
            leaping, shortest_stay = leaping + states[stay.row] / length, min(shortest_stay, length)
    share = _BESIDE_EVENTS if by_events else _ALONE
    longest = min(_IN_FIXED_STAYS * shortest_stay, _longest(walk, share))
    return leaping, _IN_FIXED_STAYS if shortest_stay < math.inf else share, longest


@native
def _longest(walk: Walk, share: float) -> float:
    fastest = 0.0
    for row in range(walk.batch.plan.compartments):
        people, role = walk.states[row], walk.chain.roles[row]
        pace = walk.losses[row] / people if people > 0 else 0.0
        if not walk.is_few[row]:
            fastest = max(fastest, pace)
        elif share < _ALONE:
            # It holds still while others leap, and must not grow far before it is looked at again.
            walk.paces[row] = max(walk.paces[row], pace if role == DRIVES_OTHERS else 0.0)
            growth = (walk.gains[row] - walk.losses[row]) / max(people, FEW / 5)
            is_alive = people > 0 or walk.gains[row] > 0
            fastest = max(fastest, walk.paces[row] / 2 * is_alive, growth / 6)
    return share / fastest


@hot
def _rates_at(walk: Walk, time: float, states: Doubles, rates: Doubles) -> None:
    if walk.lane.ramping:
        set_parameters(walk.batch, walk.lane, time)
    evaluate(walk, walk.chain.rates, time, states, rates)


@native
def _predict(walk: Walk, start: float, h: float) -> None:
    """The four stages of the classical Runge-Kutta method. The ends lie just inside the leap."""
    chain, trial, nudge = walk.chain, walk.trial, min(4 * instant(start), h / 4)
    _rates_at(walk, start + nudge, walk.states, walk.stage_rates)
    for stage in range(1, 4):
        length, rates = h if stage == 3 else h / 2, walk.stage_rates + (stage - 1) * chain.count
        for row in range(walk.batch.plan.compartments):
            trial[row] = walk.states[row]
        for index in range(chain.first, chain.count):
            if not walk.exact[index]:
                shift(trial, chain.channels[index], length * rates[index])
        _rates_at(walk, start + length - nudge * (stage == 3), trial, rates + chain.count)


@native
def _excess(walk: Walk, h: float, share: float) -> float:
    """By how much the leap is too long for the slopes and bends of the rates. One event is free."""
    count, rates, worst = walk.chain.count, walk.stage_rates, 0.0
    for index in range(walk.chain.first, count):
        if not walk.exact[index]:
            first, last = rates[index], rates[3 * count + index]
            middle = rates[count + index] + rates[2 * count + index]
            size = (abs(first) + abs(middle) + abs(last)) / 4
            slope = abs(last - first) * h / (0.8 * share * size * h + 1)
            bend = abs(first - middle + last) * h / (0.16 * share * share * size * h + 0.25)
            if not slope + bend < math.inf:
                return 4.0
            worst = max(worst, slope * slope, bend)
    return math.sqrt(worst)


@native
def plan_leap(walk: Walk, until: float) -> float:
    """Its length, or 0 if events are quicker. No draw decides this, so it brings no bias."""
    lane, chain = walk.lane, walk.chain
    current_rates(walk)
    _measure_flows(walk)
    h = min(walk.proposed, until - lane.t, _LONGEST_READING_TIME if chain.reads_time else math.inf)
    if chain.has_triggers:
        h = leap_clear_of_triggers(walk, h)
    while lane.outcome.status == RUNNING:
        leaping, share, longest = _partition(walk, h)
        if leaping * min(h, longest) < chain.events_a_leap_costs or h < 16 * instant(lane.t):
            walk.proposed = max(walk.proposed, 2 * h)
            break
        if h > 1.001 * longest:
            walk.proposed = h = max(longest, h / 4)
            continue
        # Equal leaps to the stop, and no sliver at the end.
        h = (
            (until - lane.t) / math.ceil((until - lane.t) / h - 1e-3)
            if until - lane.t < 8 * h
            else h
        )
        _predict(walk, lane.t, h)
        excess = _excess(walk, h, share)
        if excess <= 1:
            walk.proposed = min(
                longest, max(walk.proposed * (excess < 0.5), h / max(excess * 1.1, 0.5))
            )
            return h
        walk.proposed = h = h / min(1.2 * excess, 4.0)
    return 0.0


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
    _rates_at(walk, start + h / 2, walk.states, walk.rates)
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
def _mark_leapt_rows(walk: Walk) -> None:
    chain, is_leapt = walk.chain, walk.is_leapt
    for row in range(walk.batch.plan.size):
        is_leapt[row] = 0
    for index in range(chain.count):
        channel = chain.channels[index]
        if not (walk.is_few[channel.source] if index < chain.first else walk.exact[index] > 0):
            is_leapt[channel.source] = is_leapt[channel.source_whole] = 1
            is_leapt[channel.target] = is_leapt[channel.target_whole] = 1
            is_leapt[channel.total] = is_leapt[channel.infections] = 1


@native
def leap(walk: Walk, h: float, until: float) -> None:
    lane, chain, start, has_events = walk.lane, walk.chain, walk.lane.t, walk.cohort_count > 0
    end = until if until - start < h * (1 + 1e-9) else start + h
    for index in range(chain.count):
        walk.counts[index] = 0.0
        has_events |= index >= chain.first and walk.exact[index] > 0
    if chain.followed_count:
        _mark_leapt_rows(walk)
        note_start_of_leap(walk)
    walk.in_leap, moved = True, lane.outcome.people_moved
    if has_events:
        _events_until(walk, start + h / 2)
        if lane.outcome.people_moved > moved:
            _predict(walk, start, h)
    _draw(walk, start, h)
    if has_events:
        _events_until(walk, end)
    walk.in_leap, lane.t = False, end
    lane.outcome.steps += 1
    if lane.ramping:
        set_parameters(walk.batch, lane, end)
    follow_peaks_over_leap(walk, h)


@hot
def _events_until(walk: Walk, time: float) -> None:
    run_events(walk, time, walk.most_events)
    if walk.lane.t < time:
        fail(walk.lane, TOO_MANY_EVENTS, 0)
