"""Chooses which channels leap, and how far."""

import math

from lazaretto.models.engine.driver.event_queue import instant
from lazaretto.models.engine.driver.inputs import set_parameters
from lazaretto.models.engine.driver.layout import RUNNING
from lazaretto.models.engine.native.decorators import hot, native
from lazaretto.models.engine.native.structs import Doubles
from lazaretto.models.engine.stochastic.clearance import clear_of_boundaries, clear_of_levels
from lazaretto.models.engine.stochastic.events import current_rates, evaluate, set_ranges
from lazaretto.models.engine.stochastic.layout import (
    DRIVES_OTHERS,
    FEW,
    SPARE_ROWS,
    Walk,
)
from lazaretto.models.engine.stochastic.series import set_time

# The share by which a leap may change a count or a rate. Splitting is of lower order.
_ALONE, _BESIDE_EVENTS, _IN_FIXED_STAYS = 0.25, 0.08, 0.025
_LONGEST_READING_TIME, _UNSEEN = 0.25, 0.05


@native
def _measure_flows(walk: Walk) -> None:
    chain, gains, losses = walk.chain, walk.gains, walk.losses
    for row in range(walk.batch.plan.size + SPARE_ROWS):
        gains[row] = losses[row] = 0.0
    for index in range(chain.first, chain.count):
        channel, rate = chain.channels[index], walk.rates[index]
        losses[channel.source] += rate
        gains[channel.target] += rate
        if chain.has_stages:
            losses[channel.source_whole] += rate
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
        exact |= walk.is_pinned[index]
        walk.exact[index] = exact
        by_events += exact * walk.rates[index]
        leaping += (1 - exact) * walk.rates[index]
    for index in range(chain.stay_count):
        stay = chain.stays[index]
        length = walk.lane.lags[stay.lag]
        for way in range(stay.exit_count):
            is_few[stay.row] |= walk.is_pinned[stay.first_exit + way * walk.batch.plan.cells]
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
def rates_at(walk: Walk, time: float, states: Doubles, rates: Doubles) -> None:
    if walk.lane.ramping:
        set_parameters(walk.batch, walk.lane, time)
    evaluate(walk, walk.chain.rates, time, states, rates)


@native
def predict(walk: Walk, start: float, h: float) -> None:
    """The four stages of the classical Runge-Kutta method. The ends lie just inside the leap."""
    chain, trial, nudge = walk.chain, walk.trial, min(4 * instant(start), h / 4)
    rates_at(walk, start + nudge, walk.states, walk.stage_rates)
    for stage in range(1, 4):
        length, rates = h if stage == 3 else h / 2, walk.stage_rates + (stage - 1) * chain.count
        for row in range(walk.batch.plan.compartments):
            trial[row] = walk.states[row]
        for index in range(chain.first, chain.count):
            if not walk.exact[index]:
                channel, people = chain.channels[index], length * rates[index]
                trial[channel.source] -= people
                trial[channel.target] += people
                if chain.has_stages:
                    trial[channel.source_whole] -= people
                    trial[channel.target_whole] += people
        rates_at(walk, start + length - nudge * (stage == 3), trial, rates + chain.count)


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
def _may_hide_a_pulse(walk: Walk, h: float) -> bool:
    """Whether time alone may take a rate further within the leap than its stages have seen."""
    lane, chain, count, stages = walk.lane, walk.chain, walk.chain.count, walk.stage_rates
    highs, lows, start = stages + 4 * count, walk.sums, lane.t + min(4 * instant(lane.t), h / 4)
    set_ranges(walk, lane.t + h - (start - lane.t))
    evaluate(walk, chain.bounds, start, walk.states, highs)
    evaluate(walk, chain.floors, start, walk.states, lows)
    for index in range(chain.first, count):
        first, middle, last = stages[index], stages[count + index], stages[3 * count + index]
        most, least = max(first, middle, last), min(first, middle, last)
        unseen = (highs[index] - lows[index]) - (most - least)
        if not (walk.exact[index] or (unseen - _UNSEEN * most) * h <= 1):
            return True
    return False


@native
def plan_leap(walk: Walk, until: float) -> float:
    """Its length, or 0 if events are quicker. No draw decides this, so it brings no bias."""
    lane, chain, left = walk.lane, walk.chain, until - walk.lane.t
    current_rates(walk)
    _measure_flows(walk)
    h = min(walk.proposed, left, _LONGEST_READING_TIME if chain.reads_time else math.inf)
    if chain.has_triggers or chain.levels_count or chain.boundary_count:
        for index in range(chain.count):
            walk.is_pinned[index] = 0
        if _partition(walk, h)[0] * h >= chain.events_a_leap_costs:
            h = clear_of_levels(walk, h)
            h = clear_of_boundaries(walk, h) if chain.boundary_count else h
    while lane.outcome.status == RUNNING and h > 0:
        leaping, share, longest = _partition(walk, h)
        if leaping * min(h, longest) < chain.events_a_leap_costs or h < 16 * instant(lane.t):
            walk.proposed = max(walk.proposed, 2 * h)
            break
        if h > 1.001 * longest:
            walk.proposed = h = max(longest, h / 4)
            continue
        if left < 8 * h:
            h = left / math.ceil(left / h - 1e-3)  # No sliver is left over.
        predict(walk, lane.t, h)
        excess = _excess(walk, h, share)
        if excess <= 1 and chain.reads_time and _may_hide_a_pulse(walk, h):
            excess = 2.0
        if excess <= 1:
            walk.proposed = min(
                longest, max(walk.proposed * (excess < 0.5), h / max(excess * 1.1, 0.5))
            )
            return h
        walk.proposed = h = h / min(1.2 * excess, 4.0)
    set_time(walk, lane.t)
    return 0.0
