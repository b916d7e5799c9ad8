"""Writes a step's rows of the table, eight at a time.

It may write past the step's rows. Later steps write those again.
"""

from lazaretto.models.engine.driver.dense_output import height, rise
from lazaretto.models.engine.driver.event_queue import instant
from lazaretto.models.engine.driver.layout import NEGLIGIBLE, Series
from lazaretto.models.engine.driver.state import Batch, Lane
from lazaretto.models.engine.native.decorators import hot, native
from lazaretto.models.engine.native.simd import (
    WIDTH,
    Real,
    Vector,
    greater,
    load,
    store,
    where,
    will_write,
)
from lazaretto.models.engine.native.structs import Doubles


@hot
def first_row_after_step(batch: Batch, lane: Lane) -> int:
    """Starts from where evenly spaced rows would put it, so that the loops seldom run."""
    times, limit = batch.times, lane.until - instant(lane.until)
    row = max(lane.row, min(int(limit * batch.rows_per_day) + 1, batch.time_count - 1))
    while row > lane.row and times[row - 1] >= limit:
        row -= 1
    while row < batch.time_count and times[row] < limit:
        row += 1
    return row


@hot
def cleaned(value: Real, least: float) -> Real:
    """Values between `least` and 0 are rounding."""
    return where(value > least, where(value > 0.0, value, 0.0), value)


@hot
def least_of(series: Series) -> float:
    return -NEGLIGIBLE if series.counts_people else 0.0


@hot
def fraction_at(lane: Lane, time: Real) -> Real:
    return greater((time - lane.t) * (1 / lane.h if lane.h > 0 else 0.0), 0.0)


@hot
def write_plain(batch: Batch, lane: Lane, row: int) -> None:
    """The series that are one row of the state."""
    plan, curves, count = batch.plan, batch.step.curves + lane.index, batch.time_count
    places, slots, stride, table = plan.plain_curves, plan.plain_slots, plan.block, lane.table
    while row < lane.row and row + WIDTH <= count:
        x = fraction_at(lane, load(batch.times + row))
        for index in range(plan.plain_slots_count):
            values = cleaned(_horner(curves + places[index], stride, x), -NEGLIGIBLE)
            _write(table + (slots[index] * count + row), values)
        row += WIDTH
    if row < lane.row:
        for index in range(plan.plain_slots_count):
            _write_last(batch, lane, plan.series[slots[index]], curves + places[index], stride, row)


@hot
def write_selected(batch: Batch, lane: Lane, series: Series, row: int) -> None:
    out = lane.table + series.slot * batch.time_count
    while row < lane.row and row + WIDTH <= batch.time_count:
        x = fraction_at(lane, load(batch.times + row))
        _write(out + row, cleaned(_horner(batch.curve, 1, x), least_of(series)))
        row += WIDTH
    if row < lane.row:
        _write_last(batch, lane, series, batch.curve, 1, row)


@hot
def write_increments(batch: Batch, lane: Lane, series: Series, first: int) -> None:
    """Of the selected series, since the row before or the step's start. Not for the last rows."""
    out, times = lane.table + series.slot * batch.time_count, batch.times
    for row in range(first, lane.row, WIDTH):
        so_far = rise(batch.curve, 1, fraction_at(lane, load(times + row)))
        counted = rise(batch.curve, 1, fraction_at(lane, load(times + (row - 1))))
        _write(out + row, cleaned(so_far - counted, -NEGLIGIBLE))


@hot
def _write(out: Doubles, values: Vector) -> None:
    store(out, values)
    # The processor cannot follow a stream for each lane and series by itself.
    will_write(out + 3 * WIDTH)


@hot
def _horner(curve: Doubles, stride: int, x: Real) -> Real:
    high = (curve[7 * stride] * x + curve[6 * stride]) * x + curve[5 * stride]
    middle = ((high * x + curve[4 * stride]) * x + curve[3 * stride]) * x + curve[2 * stride]
    return (middle * x + curve[stride]) * x + curve[0]


@native
def _write_last(
    batch: Batch, lane: Lane, series: Series, curve: Doubles, stride: int, first: int
) -> None:
    for row in range(first, lane.row):
        value = height(curve, stride, fraction_at(lane, batch.times[row]))
        lane.table[series.slot * batch.time_count + row] = cleaned(value, least_of(series))
