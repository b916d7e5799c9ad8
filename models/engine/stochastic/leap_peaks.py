"""The highest that a series was within a leap. Its ends alone miss a peak of 1,000 by about 1%."""

import math

import numpy as np

from lazaretto.models.engine.driver.layout import Series
from lazaretto.models.engine.native.decorators import native
from lazaretto.models.engine.stochastic.cohorts import shift
from lazaretto.models.engine.stochastic.layout import Walk
from lazaretto.models.engine.stochastic.sampling import exponential
from lazaretto.models.engine.stochastic.series import effect_on, offer_peak, set_time, value_of

_NEAR_THE_PEAK = 0.2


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
def note_start_of_leap(walk: Walk) -> None:
    _mark_leapt_rows(walk)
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
        is_near = max(before, after) > track.peak - _NEAR_THE_PEAK * abs(track.peak)
        if is_near and not math.isnan(before):
            height, fraction = _highest(walk, series, before, after, h)
            offer_peak(track, lane.t - h * (1 - fraction), height)
        offer_peak(track, lane.t, after)


@native
def _on_the_mean_path(walk: Walk, series: Series, fraction: float, h: float) -> float:
    """Between the leap's two ends, bent as its rates changed."""
    chain, states, end, rows = walk.chain, walk.states, walk.lane.t, walk.batch.plan.size
    for row in range(rows):
        walk.trial[row] = states[row]
    for index in range(chain.count):
        people = (fraction - 1) * walk.counts[index]
        if index >= chain.first and not walk.exact[index]:
            slowing = walk.stage_rates[index] - walk.stage_rates[3 * chain.count + index]
            people += slowing * h / 2 * fraction * (1 - fraction)
        shift(states, chain.channels[index], people)
    set_time(walk, end - h * (1 - fraction))
    value = value_of(walk, series)
    set_time(walk, end)
    for row in range(rows):
        states[row] = walk.trial[row]
    return value


@native
def _highest(walk: Walk, series: Series, a: float, b: float, h: float) -> tuple[float, float]:
    """The top of a Brownian bridge with the leap's own events, on the mean path. And its place."""
    up, down, variance, unit = 0.0, 0.0, 0.0, 0.0
    for channel in range(walk.chain.count):
        count = walk.counts[channel]
        effect = effect_on(walk, series, b, channel) if count > 0 else 0.0
        up, down = up + max(effect, 0.0) * count, down - min(effect, 0.0) * count
        variance, unit = variance + effect * effect * count, max(unit, abs(effect))
    rise, top = b - a, max(a, b)
    extra = (math.sqrt(rise * rise + 2 * variance * exponential(walk.side_stream)) - abs(rise)) / 2
    fraction = (top + extra - a) / (abs(rise) + 2 * extra) if extra > 0 else 1.0 * (rise > 0)
    bend = 4 * (_on_the_mean_path(walk, series, 0.5, h) - (a + b) / 2)
    lifted = max(-extra, bend * fraction * (1 - fraction))
    if bend > abs(rise):
        place = (1 + rise / bend) / 2
        crest = _on_the_mean_path(walk, series, place, h) - top
        fraction, lifted = place if crest > extra else fraction, max(crest, min(lifted, extra))
    if series.terms:
        # A count moves in whole steps, and no further than its events took it.
        return top + unit * np.floor(min(extra + lifted, up, down) / max(unit, 1e-300)), fraction
    return top + max(0.0, min(extra, up, down) + lifted), fraction
