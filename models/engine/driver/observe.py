"""Reads the results off each step: rows of the table, peaks and time above levels."""

import math

from lazaretto.models.engine.driver.dense_output import ceiling, curve_of, height, is_monotone, rise
from lazaretto.models.engine.driver.layout import LINEAR, NEGLIGIBLE, NEW, Series, Tally, Track
from lazaretto.models.engine.driver.rows import (
    cleaned,
    first_row_after_step,
    fraction_at,
    least_of,
    write_increments,
    write_plain,
    write_selected,
)
from lazaretto.models.engine.driver.series import (
    crossing,
    find_knots,
    probe_at,
    probed_value,
    select,
    value_at,
)
from lazaretto.models.engine.driver.state import Batch, Lane
from lazaretto.models.engine.native.decorators import hot, native
from lazaretto.models.engine.native.simd import WIDTH
from lazaretto.models.engine.native.structs import Doubles


@native
def begin_observing(batch: Batch, lane: Lane) -> None:
    lane.row = 0
    for index in range(batch.plan.series_count):
        track = lane.tracks[index]
        track.final = track.peak = track.peak_day = math.nan
        track.since_row = 0.0
    for index in range(batch.plan.watch_count):
        tally = lane.tallies[index]
        tally.above, tally.days_above = False, 0.0
        tally.first_day = tally.last_day = math.nan


@hot
def observe_step(batch: Batch, lane: Lane, closing: bool) -> None:
    """A row at a step's end belongs to the next step, and so shows the state after a switch."""
    first = lane.row
    lane.row = batch.time_count if closing else first_row_after_step(batch, lane)
    write_plain(batch, lane, first)
    if batch.plan.followed_count:
        _follow(batch, lane, first)


@native
def _follow(batch: Batch, lane: Lane, first: int) -> None:
    plan, probes = batch.plan, False
    for position in range(plan.followed_count):
        index = plan.followed[position]
        series, track = plan.series[index], lane.tracks[index]
        written = series.slot >= 0 and lane.row > first
        if series.plain:
            curve = curve_of(batch, lane, series.rows[0])
            _observe_linear(batch, lane, series, track, curve, plan.block)
        elif series.kind == NEW:
            _observe_increments(batch, lane, series, track, first)
        elif series.kind == LINEAR:
            select(batch, lane, series)
            if written:
                write_selected(batch, lane, series, first)
            if series.peaked or series.watch_count:
                _observe_linear(batch, lane, series, track, batch.curve, 1)
        else:
            probes |= written
            if series.peaked or series.watch_count:
                _observe_shape(batch, lane, series, track)
    if probes:
        _write_probed(batch, lane, first)


@hot
def _observe_linear(
    batch: Batch, lane: Lane, series: Series, track: Track, curve: Doubles, stride: int
) -> None:
    """Most steps are monotone and cross no level, so their ends say all."""
    if not series.watch_count and ceiling(curve, stride) <= track.peak:
        return
    start, end, is_simple = curve[0], height(curve, stride, 1.0), is_monotone(curve, stride)
    for position in range(series.watch_count):
        watch = series.watches[position]
        level, above = batch.levels[watch], lane.tallies[watch].above
        is_simple &= ((start > level) == above) & ((end > level) == above)
    if is_simple:
        _offer_peak(track, lane.t, start)
        _offer_peak(track, lane.t + lane.h, end)
    else:
        _observe_shape(batch, lane, series, track)


@native
def _write_probed(batch: Batch, lane: Lane, first: int) -> None:
    for row in range(first, lane.row):
        # The row's own time, or rounding could put it on the wrong side of a condition.
        time = batch.times[row]
        probe_at(batch, lane, fraction_at(lane, time), time)
        for index in range(batch.plan.series_count):
            series = batch.plan.series[index]
            if series.kind > NEW and series.slot >= 0:
                value = probed_value(batch, lane, series, time)
                lane.table[series.slot * batch.time_count + row] = value


@hot
def _observe_increments(batch: Batch, lane: Lane, series: Series, track: Track, first: int) -> None:
    """Sums changes rather than subtracting totals, which would drown a small count."""
    counted, end, is_shaped = 0.0, lane.row, series.peaked or series.watch_count > 0
    if end > first:
        select(batch, lane, series)
    if series.slot >= 0 and not is_shaped and 0 < first < end - 1 < batch.time_count - WIDTH:
        write_increments(batch, lane, series, first)
        end = first + 1
    for row in range(first, end):
        so_far = rise(batch.curve, 1, fraction_at(lane, batch.times[row]))
        value = cleaned(track.since_row + (so_far - counted), -NEGLIGIBLE) if row else 0.0
        track.since_row, track.final, counted = 0.0, value, so_far
        if series.slot >= 0:
            lane.table[series.slot * batch.time_count + row] = value
        if is_shaped:
            _offer_peak(track, batch.times[row], value)
        for position in range(series.watch_count):
            watch = series.watches[position]
            _mark(lane.tallies[watch], batch.times[row], value > batch.levels[watch])
    if end < lane.row:
        counted = rise(batch.curve, 1, fraction_at(lane, batch.times[lane.row - 1]))
    change = 0.0
    for term in range(series.terms):
        change += lane.changes[series.rows[term] * batch.plan.width]
    track.since_row += change - counted


@hot
def _offer_peak(track: Track, day: float, value: float) -> None:
    # Rounding must not move the peak of a constant series away from its start.
    margin = 1e-14 * abs(track.peak) if track.peak_day == 0 else 0.0
    if value > track.peak + margin or (math.isnan(track.peak) and not math.isnan(value)):
        track.peak, track.peak_day = value, day


@native
def _mark(tally: Tally, day: float, above: bool) -> None:
    if above and not tally.above:
        tally.since = day
        if math.isnan(tally.first_day):
            tally.first_day = day
    elif tally.above and not above:
        tally.last_day = day
        tally.days_above += day - tally.since
    tally.above = above


@native
def _observe_shape(batch: Batch, lane: Lane, series: Series, track: Track) -> None:
    select(batch, lane, series)
    count = find_knots(batch, lane, series)
    for knot in range(count):
        _offer_peak(track, lane.t + batch.knots[knot] * lane.h, batch.heights[knot])
    for position in range(series.watch_count):
        tally, level = (
            lane.tallies[series.watches[position]],
            batch.levels[series.watches[position]],
        )
        _mark(tally, lane.t, batch.heights[0] > level)
        for knot in range(1, count):
            above = batch.heights[knot] > level
            if above != tally.above:
                _mark(tally, lane.t + lane.h * crossing(batch, lane, series, knot, level), above)


@native
def finish_observing(batch: Batch, lane: Lane) -> None:
    """Needs the curves held still at the last state."""
    observe_step(batch, lane, True)
    for index in range(batch.plan.series_count):
        series, track = batch.plan.series[index], lane.tracks[index]
        if series.kind != NEW:
            select(batch, lane, series)
            track.final = cleaned(value_at(batch, lane, series, 0.0), least_of(series))
        # A series that levels off is at its maximum at the end, whatever the solver's ripples.
        ripple = 2 * batch.step.tolerance * abs(track.peak)
        if track.peak_day > 0 and track.final >= track.peak - ripple:
            track.peak, track.peak_day = track.final, batch.days
    for index in range(batch.plan.watch_count):
        tally = lane.tallies[index]
        above = tally.above
        _mark(tally, batch.days, False)
        tally.above = above
