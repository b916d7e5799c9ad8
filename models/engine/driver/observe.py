"""Reads the results off each step: rows of the table, peaks and time above levels."""

import math

from lazaretto.models.engine.driver.dense_output import ceiling, curve_of, height, rise
from lazaretto.models.engine.driver.event_queue import instant
from lazaretto.models.engine.driver.layout import LINEAR, NEGLIGIBLE, NEW, Series, Tally, Track
from lazaretto.models.engine.driver.series import (
    crossing,
    find_knots,
    probe_at,
    probed_value,
    select,
    value_at,
)
from lazaretto.models.engine.driver.state import Batch, Lane
from lazaretto.models.engine.driver.vectors import ROWS_AT_ONCE, write_rows
from lazaretto.models.engine.native.decorators import hot, native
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
    plan, first = batch.plan, lane.row
    lane.row = batch.time_count if closing else _first_row_after_step(batch, lane)
    if lane.row > first:
        _write_plain(batch, lane, first)
    if plan.only_plain:
        return
    probes = False
    for index in range(plan.series_count):
        series, track = plan.series[index], lane.tracks[index]
        written = series.slot >= 0 and lane.row > first and not series.plain
        if series.kind == NEW:
            _observe_increments(batch, lane, series, track, first)
        elif written or series.peaked or series.watch_count:
            select(batch, lane, series)
            if written and series.kind == LINEAR:
                per_day = 1 / lane.h if lane.h > 0 else 0.0
                _write_curve(batch, lane, series, batch.curve, 1, first, per_day)
            probes |= written and series.kind != LINEAR
            if series.peaked or series.watch_count:
                _observe_shape(batch, lane, series, track)
    if probes:
        _write_probed(batch, lane, first)


@hot
def _first_row_after_step(batch: Batch, lane: Lane) -> int:
    """Starts from where evenly spaced rows would put it, so that the loops seldom run."""
    times, limit = batch.times, lane.until - instant(lane.until)
    row = max(lane.row, min(int(limit * batch.rows_per_day) + 1, batch.time_count - 1))
    while row > lane.row and times[row - 1] >= limit:
        row -= 1
    while row < batch.time_count and times[row] < limit:
        row += 1
    return row


@hot
def _write_plain(batch: Batch, lane: Lane, first: int) -> None:
    plan, per_day = batch.plan, 1 / lane.h if lane.h > 0 else 0.0
    for index in range(plan.slot_count):
        series = plan.series[index]
        if series.plain:
            curve = curve_of(batch, lane, series.rows[0])
            _write_curve(batch, lane, series, curve, plan.block, first, per_day)


@hot
def _cleaned(value: float, least: float) -> float:
    return 0.0 if (value < 0) & (value > least) else value


@hot
def _least(series: Series) -> float:
    return -NEGLIGIBLE if series.counts_people else 0.0


@native
def _fraction(batch: Batch, lane: Lane, row: int) -> float:
    return max(0.0, (batch.times[row] - lane.t) / lane.h) if lane.h > 0 else 0.0


@hot
def _write_curve(
    batch: Batch, lane: Lane, series: Series, curve: Doubles, stride: int, row: int, per_day: float
) -> None:
    """It may write past the step's rows. Later steps write those again."""
    out, times, end = lane.table + series.slot * batch.time_count, batch.times, lane.row
    start, least, last = lane.t, _least(series), batch.time_count - ROWS_AT_ONCE
    while row < end:
        if row <= last:
            write_rows(curve, stride, times + row, start, per_day, least, out + row)
            row += ROWS_AT_ONCE
        else:
            x = max(0.0, (times[row] - start) * per_day)
            out[row] = _cleaned(height(curve, stride, x), least)
            row += 1


@native
def _write_probed(batch: Batch, lane: Lane, first: int) -> None:
    for row in range(first, lane.row):
        # The row's own time, or rounding could put it on the wrong side of a condition.
        time = batch.times[row]
        probe_at(batch, lane, _fraction(batch, lane, row), time)
        for index in range(batch.plan.series_count):
            series = batch.plan.series[index]
            if series.kind > NEW and series.slot >= 0:
                value = probed_value(batch, lane, series, time)
                lane.table[series.slot * batch.time_count + row] = value


@native
def _observe_increments(batch: Batch, lane: Lane, series: Series, track: Track, first: int) -> None:
    """Sums changes rather than subtracting totals, which would drown a small count."""
    select(batch, lane, series)
    counted = 0.0
    for row in range(first, lane.row):
        so_far = rise(batch.curve, 1, _fraction(batch, lane, row))
        value = _cleaned(track.since_row + (so_far - counted), -NEGLIGIBLE) if row else 0.0
        track.since_row, track.final, counted = 0.0, value, so_far
        if series.slot >= 0:
            lane.table[series.slot * batch.time_count + row] = value
        _offer_peak(track, batch.times[row], value)
        for position in range(series.watch_count):
            watch = series.watches[position]
            _mark(lane.tallies[watch], batch.times[row], value > batch.levels[watch])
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
    if series.kind == LINEAR and not series.watch_count and ceiling(batch.curve) <= track.peak:
        return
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
            track.final = _cleaned(value_at(batch, lane, series, 0.0), _least(series))
        # A series that levels off is at its maximum at the end, whatever the solver's ripples.
        ripple = 2 * batch.step.tolerance * abs(track.peak)
        if track.peak_day > 0 and track.final >= track.peak - ripple:
            track.peak, track.peak_day = track.final, batch.days
    for index in range(batch.plan.watch_count):
        tally = lane.tallies[index]
        above = tally.above
        _mark(tally, batch.days, False)
        tally.above = above
