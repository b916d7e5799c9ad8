"""Reads a stochastic run: its rows, its peaks, and the series of its triggers."""

import math

import numpy as np

from lazaretto.models.engine.driver.event_queue import instant
from lazaretto.models.engine.driver.interventions import flip_trigger
from lazaretto.models.engine.driver.layout import DERIVED, NEW, REPRODUCTION, Series, Track
from lazaretto.models.engine.driver.series import probed_value
from lazaretto.models.engine.driver.triggers import trigger_level
from lazaretto.models.engine.native.decorators import hot, native
from lazaretto.models.engine.native.structs import call
from lazaretto.models.engine.stochastic.cohorts import shift
from lazaretto.models.engine.stochastic.layout import Walk
from lazaretto.models.engine.stochastic.sampling import exponential

_NEAR_THE_PEAK = 0.8


@hot
def value_of(walk: Walk, series: Series) -> float:
    """For new_<flow>, the total."""
    if series.kind > NEW:
        return _computed(walk, series)
    total, states, rows, weights = 0.0, walk.states, series.rows, series.weights
    for term in range(series.terms):
        total += weights[term] * states[rows[term]]
    return total


@native
def _computed(walk: Walk, series: Series) -> float:
    batch, lane = walk.batch, walk.lane
    if series.kind == DERIVED:
        call(
            batch.plan.derived, (lane.t, walk.states, lane.inputs, batch.values, batch.step.groups)
        )
    return probed_value(batch, lane, series, lane.t)


@hot
def _offer(track: Track, day: float, value: float) -> None:
    if value > track.peak or (math.isnan(track.peak) and not math.isnan(value)):
        track.peak, track.peak_day = value, day


@hot
def follow_peaks(walk: Walk) -> None:
    """Halfway through a leap, a series that the leap moves has no true value."""
    chain, lane = walk.chain, walk.lane
    for position in range(chain.followed_count):
        if not walk.in_leap or math.isnan(walk.before[position]):
            index = chain.followed[position].series
            _offer(lane.tracks[index], lane.t, value_of(walk, walk.batch.plan.series[index]))


@hot
def is_at_a_row(walk: Walk) -> bool:
    batch, lane = walk.batch, walk.lane
    return lane.row < batch.time_count and batch.times[lane.row] <= lane.t + instant(lane.t)


@native
def write_row(walk: Walk) -> None:
    batch, lane = walk.batch, walk.lane
    is_last = lane.row == batch.time_count - 1
    for index in range(batch.plan.series_count):
        series, track = batch.plan.series[index], lane.tracks[index]
        if series.slot >= 0 or series.kind == NEW or is_last:
            track.final = value_of(walk, series)
            if series.kind == NEW:
                track.final, track.since_row = track.final - track.since_row, track.final
            _offer(track, batch.times[lane.row], track.final)
            if series.slot >= 0:
                lane.table[series.slot * batch.time_count + lane.row] = track.final
    lane.row += 1


@native
def flip_triggers(walk: Walk) -> int:
    """Those whose series is past its level now. Gives one, or -1."""
    batch, lane, flipped = walk.batch, walk.lane, -1
    for index in range(batch.plan.intervention_count):
        state, at = lane.interventions[index], batch.plan.interventions[index].trigger
        if state.watching:
            value, level = value_of(walk, batch.plan.series[at]), trigger_level(batch, lane, index)
            if batch.plan.series[at].kind == NEW:
                track = lane.tracks[at]
                value = value - track.since_row if is_at_a_row(walk) else track.final
            if value < level if state.triggered else value > level:
                flip_trigger(batch, lane, index)
                flipped = index
    return flipped


@hot
def range_without_a_flip(walk: Walk, series: int) -> tuple[float, float]:
    batch, lane, low, high = walk.batch, walk.lane, -math.inf, math.inf
    for index in range(batch.plan.intervention_count if walk.chain.has_triggers else 0):
        state = lane.interventions[index]
        if state.watching and batch.plan.interventions[index].trigger == series:
            level = trigger_level(batch, lane, index)
            low, high = (max(low, level), high) if state.triggered else (low, min(high, level))
    return low, high


@native
def _effect(walk: Walk, series: Series, value: float, channel: int) -> float:
    """What one event would add to a series that now has that value."""
    shift(walk.states, walk.chain.channels[channel], 1.0)
    change = value_of(walk, series) - value
    shift(walk.states, walk.chain.channels[channel], -1.0)
    return change if abs(change) > 1e-14 * abs(value) else 0.0


@native
def leap_clear_of_triggers(walk: Walk, h: float) -> float:
    """At most h, and so short that no series is likely to pass its trigger's level unseen."""
    batch, lane, chain = walk.batch, walk.lane, walk.chain
    for index in range(batch.plan.intervention_count):
        state = lane.interventions[index]
        if (
            state.watching
            and batch.plan.series[batch.plan.interventions[index].trigger].kind != NEW
        ):
            series = batch.plan.series[batch.plan.interventions[index].trigger]
            value, drift, variance, jump = value_of(walk, series), 0.0, 0.0, 0.0
            for channel in range(chain.count):
                rate = _flow_now(walk, channel)
                effect = _effect(walk, series, value, channel) if rate > 0 else 0.0
                drift, variance = drift + effect * rate, variance + effect * effect * rate
                jump = max(jump, abs(effect))
            gap = max(abs(trigger_level(batch, lane, index) - value), jump)
            if variance > 0:
                h = min(h, gap * gap / (16 * variance), gap / (2 * abs(drift)))
    return h


@hot
def _flow_now(walk: Walk, channel: int) -> float:
    """For the end of a fixed stay, as if its people left evenly."""
    people = walk.states[walk.chain.channels[channel].source] if channel < walk.chain.first else 1.0
    return people * walk.rates[channel]


@native
def note_start_of_leap(walk: Walk) -> None:
    for position in range(walk.chain.followed_count):
        followed, is_leapt = walk.chain.followed[position], 0
        for row in range(followed.rows_count):
            is_leapt |= walk.is_leapt[followed.rows[row]]
        series = walk.batch.plan.series[followed.series]
        walk.before[position] = value_of(walk, series) if is_leapt else math.nan


@native
def follow_peaks_over_leap(walk: Walk, h: float) -> None:
    lane = walk.lane
    for position in range(walk.chain.followed_count):
        index, before = walk.chain.followed[position].series, walk.before[position]
        series, track = walk.batch.plan.series[index], lane.tracks[index]
        after = value_of(walk, series)
        is_near = max(before, after) > track.peak - (1 - _NEAR_THE_PEAK) * abs(track.peak)
        if series.peaked and series.kind != REPRODUCTION and is_near:
            height, fraction = _highest_between(walk, series, before, after, h)
            _offer(track, lane.t - h * (1 - fraction), height)
        _offer(track, lane.t, after)


@native
def _highest_between(
    walk: Walk, series: Series, a: float, b: float, h: float
) -> tuple[float, float]:
    """The top of a Brownian bridge with the leap's own events, on the bend of the mean path.

    The ends alone would miss a peak of a thousand people by about 1%.
    """
    chain, up, down, variance, bend, unit = walk.chain, 0.0, 0.0, 0.0, 0.0, 0.0
    for channel in range(chain.count):
        if walk.counts[channel] > 0:
            effect, count = _effect(walk, series, b, channel), walk.counts[channel]
            up, down = up + max(effect, 0.0) * count, down - min(effect, 0.0) * count
            variance, unit = variance + effect * effect * count, max(unit, abs(effect))
            if channel >= chain.first and not walk.exact[channel]:
                first, last = walk.stage_rates[channel], walk.stage_rates[3 * chain.count + channel]
                bend += effect * (first - last) * h / 2
    rise, top = b - a, max(a, b)
    if not (up > 0 and down > 0):
        return top, 1.0 if rise > 0 else 0.0
    extra = (math.sqrt(rise * rise + 2 * variance * exponential(walk.side_stream)) - abs(rise)) / 2
    fraction = (top + extra - a) / (abs(rise) + 2 * extra)
    if bend > abs(rise):
        lifted = (bend - abs(rise)) ** 2 / (4 * bend)
        fraction = (1 + rise / bend) / 2 if lifted > extra else fraction
        extra += lifted
    return top + unit * np.floor(min(extra, min(up, down)) / unit), fraction
