"""Keeps leaps clear of the levels at which something switches, so that single events meet them."""

import math

from lazaretto.models.engine.driver.layout import NEW, Series
from lazaretto.models.engine.driver.triggers import trigger_level
from lazaretto.models.engine.native.decorators import hot, native
from lazaretto.models.engine.native.structs import Doubles, call
from lazaretto.models.engine.stochastic.cohorts import shift
from lazaretto.models.engine.stochastic.layout import Walk
from lazaretto.models.engine.stochastic.series import effect_on, set_time, value_of

_FEWEST_CLEAR_EVENTS, _MOST_PINNED_EVENTS = 100.0, 256.0


@hot
def _flow_now(walk: Walk, channel: int) -> float:
    """For the end of a fixed stay, as if its people left evenly."""
    people = walk.states[walk.chain.channels[channel].source] if channel < walk.chain.first else 1.0
    return people * walk.rates[channel]


@native
def _clear_of_a_level(walk: Walk, series: Series, level: float) -> float:
    """So short that the series is unlikely to pass the level and come back unseen."""
    value, drift, variance, jump = value_of(walk, series), 0.0, 0.0, 0.0
    for channel in range(walk.chain.count):
        rate = _flow_now(walk, channel)
        effect = effect_on(walk, series, value, channel) if rate > 0 else 0.0
        drift, variance = drift + effect * rate, variance + effect * effect * rate
        jump = max(jump, abs(effect))
    gap = max(abs(level - value), jump)
    return min(gap * gap / (16 * variance), gap / (2 * abs(drift))) if variance > 0 else math.inf


@native
def clear_of_levels(walk: Walk, h: float) -> float:
    """Of triggers, and of the thresholds that are not yet passed."""
    batch, lane, chain = walk.batch, walk.lane, walk.chain
    for index in range(batch.plan.intervention_count if chain.has_triggers else 0):
        if lane.interventions[index].watching:
            series = batch.plan.series[batch.plan.interventions[index].trigger]
            if series.kind != NEW:
                h = min(h, _clear_of_a_level(walk, series, trigger_level(batch, lane, index)))
    for index in range(chain.levels_count):
        at, level = chain.level_series[index], chain.levels[index]
        if not lane.tracks[at].peak > level:
            h = min(h, _clear_of_a_level(walk, batch.plan.series[at], level))
    return h


@hot
def _gaps_now(walk: Walk, out: Doubles) -> None:
    call(walk.chain.gaps, (walk.lane.t, walk.states, walk.lane.inputs, out, walk.batch.step.groups))


@native
def _gaps_after(walk: Walk, channel: int, out: Doubles) -> None:
    shift(walk.states, walk.chain.channels[channel], 1.0)
    _gaps_now(walk, out)
    shift(walk.states, walk.chain.channels[channel], -1.0)


@native
def _measure_gaps(walk: Walk, h: float) -> None:
    """Each one's value, then its daily drift, variance and number of events that move it."""
    count, now, start = walk.chain.boundary_count, walk.gaps, walk.lane.t
    drift, variance, events, moved = now + count, now + 2 * count, now + 3 * count, now + 4 * count
    _gaps_now(walk, now)
    set_time(walk, start + h)
    _gaps_now(walk, moved)
    set_time(walk, start)
    for index in range(count):
        drift[index], variance[index], events[index] = (moved[index] - now[index]) / h, 0.0, 0.0
    for channel in range(walk.chain.count):
        rate = _flow_now(walk, channel)
        if rate > 0:
            _gaps_after(walk, channel, moved)
            for index in range(count):
                effect = moved[index] - now[index]
                if abs(effect) > 0:
                    drift[index] += effect * rate
                    variance[index] += effect * effect * rate
                    events[index] += rate


@native
def clear_of_boundaries(walk: Walk, h: float) -> float:
    """A leap stays six deviations from each. Nearer, the channels that matter there are pinned.

    Those go by events, and the others may still leap. It gives 0 if nothing may.
    """
    chain, count, now = walk.chain, walk.chain.boundary_count, walk.gaps
    drift, variance, is_near, moved = now + count, now + 2 * count, now + 3 * count, now + 4 * count
    _measure_gaps(walk, h)
    longest, any_near, pinned = h, False, 0.0
    for index in range(count):
        gap, events, is_near[index] = abs(now[index]), is_near[index], 0.0
        clear = min(gap * gap / (64 * variance[index]), gap / (4 * abs(drift[index]) + 1e-300))
        if events > 0 and clear < longest and clear * events >= _FEWEST_CLEAR_EVENTS:
            h = min(h, clear)
        elif events > 0 and clear < longest:
            boundary = chain.boundaries[index]
            if boundary.is_of_a_trigger:
                return 0.0
            is_near[index], any_near = 1.0, True
            for position in range(boundary.readers_count):
                walk.is_pinned[boundary.readers[position]] = 1
    for channel in range(chain.count if any_near else 0):
        _gaps_after(walk, channel, moved)
        for index in range(count):
            walk.is_pinned[channel] |= is_near[index] > 0 and moved[index] != now[index]
        pinned += walk.is_pinned[channel] * _flow_now(walk, channel)
    return min(h, _MOST_PINNED_EVENTS / pinned)
