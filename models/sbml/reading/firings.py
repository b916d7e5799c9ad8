"""When an event on time fires."""

import itertools
from typing import NamedTuple

from lazaretto.models.language import terms
from lazaretto.models.language.terms import ONE, TIME, ZERO, Term, apply, number
from lazaretto.models.sbml.reading.network import Event
from lazaretto.models.sbml.reading.start import Start
from lazaretto.models.sbml.symbols import either, negated, read_by, substituted


class Firing(NamedTuple):
    event: Event
    day: float
    time: Term
    """The day, from the parameters."""
    condition: Term
    """On the parameters, for it to fire at all."""


def _line(term: Term) -> tuple[Term, Term] | None:
    """Its slope in time and its value at 0, if it is straight."""
    lines: dict[Term, tuple[Term, Term]] = {}
    for each in terms.in_order([term]):
        if not each.reads or each is TIME:
            lines[each] = (ONE, ZERO) if each is TIME else (ZERO, each)
            continue
        (a, b), (c, d) = lines[each.args[0]], lines[each.args[-1]]
        if each.op in ("+", "-"):
            lines[each] = apply(each.op, a, c), apply(each.op, b, d)
        elif each.op == "neg":
            lines[each] = -a, -b
        elif each.op == "*" and ZERO in (a, c):
            lines[each] = a * d + b * c, b * d
        elif each.op == "/" and c is ZERO:
            lines[each] = a / d, b / d
        else:
            return None
    return lines[term]


def _crossings(trigger: Term, start: Start) -> dict[Term, tuple[Term, float]] | None:
    """For each comparison of time: when it turns, and the sign of its left side's excess after."""
    found = {}
    for each in terms.in_order([trigger]):
        if each.op in ("<", "<=") and each.reads:
            left, right = map(_line, each.args)
            if left is None or right is None or not (slope := start.value(left[0] - right[0])):
                return None
            (a, b), (c, d) = (left, right) if slope > 0 else (right, left)
            found[each] = (d - b) / (a - c), slope
    return found


def firings(event: Event, start: Start) -> tuple[list[Firing], list[Term]] | None:
    """With the times at which its trigger turns, in order. None if more than time sets it off."""
    trigger = substituted(event.trigger, start.in_full)
    if start.varying.intersection(read_by(trigger)) - {TIME}:
        return None
    if (crossings := _crossings(trigger, start)) is None:
        return None
    days = {each: start.value(time) for each, (time, _) in crossings.items()}
    if not all(abs(day) < 1e300 for day in days.values()):
        return None

    def truth(day: float, side: int) -> Term:
        """Just before, at, or just after that day."""
        values = {}
        for each, (_, slope) in crossings.items():
            excess = slope * (day - days[each] or side)
            values[each] = number(excess < 0 or (excess == 0 and each.op == "<="))
        return substituted(trigger, values)

    times = {0.0: ZERO} | {days[each]: time for each, (time, _) in crossings.items()}
    found = []
    for day in sorted(day for day in times if day >= 0):
        before = truth(day, -1) if day else number(event.was_true)
        steps = itertools.pairwise([before, truth(day, 0), truth(day, 1)])
        rises = [ZERO if earlier is later else later * negated(earlier) for earlier, later in steps]
        if (condition := either(*rises)) is not ZERO:
            found.append(Firing(event, day, times[day], condition))
    return found, [times[day] for day in sorted(set(days.values()))]
