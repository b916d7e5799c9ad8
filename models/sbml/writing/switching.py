"""Interventions as events. Each gets parameters that say what it does at present."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lazaretto.models.engine.driver import layout
from lazaretto.models.errors import check_limit
from lazaretto.models.language.terms import ONE, TIME, ZERO, Term, apply, number
from lazaretto.models.sbml.symbols import either, unsupported
from lazaretto.models.sbml.writing.plain import Event, Plain
from lazaretto.models.scenario.interventions import ResolvedIntervention
from lazaretto.schemas.limits import Limits


class _Stretch(NamedTuple):
    """From its day until the next one's."""

    day: float
    amount: float
    slope: float = 0.0
    is_on: float = 1.0


class Switch(NamedTuple):
    amount: Term
    """A factor, a value or people a day. Out of force, a factor is 1 and a campaign has 0."""
    is_on: Term
    """Only a `set` needs it."""


def from_day(day: float) -> Term:
    return apply("<=", number(day), TIME)


def repeats(
    each: ResolvedIntervention, first: float, last: float, limits: Limits
) -> Iterator[float]:
    """The shifts that take a day from `first` to anywhere from just before 0 up to `last`."""
    if not (every := each.numbers[layout.EVERY]):
        return iter([0.0])
    least, most = max(0, math.floor(-first / every)), math.floor((last - first) / every)
    check_limit(most - least, limits.max_events, "max_events", "repeats", "/every", "Raise 'every'")
    return (every * count for count in range(least, max(most, least) + 1))


def _of_a_window(
    each: ResolvedIntervention, idle: float, days: float, limits: Limits
) -> Iterator[_Stretch]:
    numbers, lag = each.numbers, each.numbers[layout.LAG]
    amount, ramp = numbers[layout.AMOUNT], numbers[layout.RAMP]
    for shift in repeats(each, numbers[layout.START] + lag, days, limits):
        start, end = (numbers[side] + lag + shift for side in (layout.START, layout.END))
        if ramp:
            yield _Stretch(start, 1.0, (amount - 1) / ramp)
        if start + ramp < end:
            yield _Stretch(start + ramp, amount)
        if end < math.inf:
            yield _Stretch(end, idle, is_on=0.0)


def _of_a_schedule(
    each: ResolvedIntervention, idle: float, days: float, limits: Limits
) -> Iterator[_Stretch]:
    (times, values), lag = each.points.T, each.numbers[layout.LAG]
    start, end = each.numbers[layout.START] + lag, each.numbers[layout.END] + lag
    slopes = np.append(np.diff(values) / np.diff(times), 0) * (each.form.points == layout.LINES)
    for shift in repeats(each, float(times[0]) + lag, min(days, end), limits):
        points = zip((times + lag + shift).tolist(), values.tolist(), slopes.tolist(), strict=True)
        for day, value, slope in points:
            if day < end:
                yield _Stretch(max(day, start), value + slope * max(start - day, 0), slope)
    if end < math.inf:
        yield _Stretch(end, idle, is_on=0.0)


def _by_time(
    each: ResolvedIntervention, idle: float, plain: Plain, days: float, limits: Limits
) -> Switch:
    stretches = (_of_a_schedule if each.form.points else _of_a_window)(each, idle, days, limits)
    # Of two on one day, the later holds.
    first, by_day, columns = _Stretch(0.0, idle, is_on=0.0), {}, {}
    for count, one in enumerate(stretches):
        check_limit(count, limits.max_events, "max_events", "events", "")
        by_day[round(max(one.day, 0.0), 9)] = one
    fields = {
        "amount": {layout.SCALE: "factor", layout.SET: "value"}.get(each.form.kind, "per_day")
    }
    fields |= {"is_on": "on"} if each.form.kind == layout.SET else {}
    if any(one.slope for one in (first, *by_day.values())):
        fields |= {"slope": "slope", "day": "since"}
    for field, word in fields.items():
        columns[field] = plain.parameter(f"{each.name}_{word}", getattr(first, field))
    for day, one in by_day.items():
        # Even day 0 gets an event, so that the file's own values are those before interventions.
        values = {symbol: number(getattr(one, field)) for field, symbol in columns.items()}
        name = f"{each.name}_{'starts' if one.is_on else 'ends'}"
        plain.events.append(Event(plain.id_for(name), from_day(day), values))
    rise = columns.get("slope", ZERO) * (TIME - columns.get("day", ZERO))
    return Switch(columns["amount"] + rise, columns.get("is_on", ONE))


def _by_trigger(each: ResolvedIntervention, idle: float, series: Term, plain: Plain) -> Switch:
    numbers = each.numbers
    if each.is_transfer or numbers[layout.RAMP] or numbers[layout.EVERY]:
        detail = "A trigger on a transfer, or with 'ramp' or 'every', is not written as SBML."
        raise unsupported(detail, "/trigger")
    start, end, lag = numbers[layout.START], numbers[layout.END], number(numbers[layout.LAG])
    on = apply("<", number(numbers[layout.ON_ABOVE]), series) * (
        from_day(start) if start > 0 else ONE
    )
    off = apply("<", series, number(numbers[layout.OFF_BELOW]))
    if end < math.inf:
        on, off = on * apply("<", TIME, number(end)), either(off, from_day(end))
    is_on = plain.parameter(f"{each.name}_on", 0.0)
    for word, trigger, value in (("starts", on, ONE), ("ends", off, ZERO)):
        plain.events.append(
            Event(plain.id_for(f"{each.name}_{word}"), trigger, {is_on: value}, lag)
        )
    return Switch(is_on * number(numbers[layout.AMOUNT]) + (ONE - is_on) * number(idle), is_on)


def switch_for(
    each: ResolvedIntervention, series: Term | None, plain: Plain, days: float, limits: Limits
) -> Switch:
    """`series` is what its trigger watches."""
    idle = float(each.form.kind == layout.SCALE)
    if series is not None:
        return _by_trigger(each, idle, series, plain)
    return _by_time(each, idle, plain, days, limits)


def transfer_days(each: ResolvedIntervention, days: float, limits: Limits) -> Iterator[float]:
    start, end = (
        each.numbers[side] + each.numbers[layout.LAG] for side in (layout.START, layout.END)
    )
    shifts = repeats(each, start, min(days, end), limits)
    return itertools.takewhile(lambda day: day < end - 1e-9, (start + shift for shift in shifts))
