"""Reads a stochastic run: its rows, its peaks, and the series of its triggers."""

import math

from lazaretto.models.engine.driver.event_queue import instant
from lazaretto.models.engine.driver.inputs import set_parameters
from lazaretto.models.engine.driver.interventions import flip_trigger
from lazaretto.models.engine.driver.layout import DERIVED, NEW, Series, Track
from lazaretto.models.engine.driver.series import probed_value
from lazaretto.models.engine.driver.triggers import trigger_level
from lazaretto.models.engine.native.decorators import hot, native
from lazaretto.models.engine.native.structs import call
from lazaretto.models.engine.stochastic.cohorts import shift
from lazaretto.models.engine.stochastic.layout import Walk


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
def set_time(walk: Walk, time: float) -> None:
    walk.lane.t = time
    if walk.lane.ramping:
        set_parameters(walk.batch, walk.lane, time)


@hot
def offer_peak(track: Track, day: float, value: float) -> None:
    if value > track.peak or (math.isnan(track.peak) and not math.isnan(value)):
        track.peak, track.peak_day = value, day


@hot
def follow_peaks(walk: Walk) -> None:
    """Halfway through a leap, a series that the leap moves has no true value."""
    chain, lane = walk.chain, walk.lane
    for position in range(chain.followed_count):
        if not walk.in_leap or math.isnan(walk.before[position]):
            index = chain.followed[position].series
            offer_peak(lane.tracks[index], lane.t, value_of(walk, walk.batch.plan.series[index]))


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
            offer_peak(track, batch.times[lane.row], track.final)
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
def effect_on(walk: Walk, series: Series, value: float, channel: int) -> float:
    """What one event would add to a series that now has that value."""
    shift(walk.states, walk.chain.channels[channel], 1.0)
    change = value_of(walk, series) - value
    shift(walk.states, walk.chain.channels[channel], -1.0)
    return change if abs(change) > 1e-14 * abs(value) else 0.0
