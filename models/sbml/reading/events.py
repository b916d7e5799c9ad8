"""Events as interventions, or as rules of time where parameters steer them.

An intervention holds plain numbers. Made from an event that reads parameters, it would stop
following them, and a change to one would silently do nothing.
"""

import itertools
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from lazaretto.models.errors import quoted
from lazaretto.models.language.terms import ONE, TIME, ZERO, Term, apply, number
from lazaretto.models.notices import listed
from lazaretto.models.sbml.reading.firings import Firing, firings
from lazaretto.models.sbml.reading.jumps import moves_of
from lazaretto.models.sbml.reading.network import Event, Network
from lazaretto.models.sbml.reading.start import Start
from lazaretto.models.sbml.symbols import choose, flattened, read_by, substituted
from lazaretto.schemas.base import Notice


@dataclass
class Timeline:
    interventions: list[dict[str, Any]] = field(default_factory=list)
    """With symbols in place of the names of parameters, compartments and series."""
    courses: dict[Term, Term] = field(default_factory=dict)
    """For each parameter that no intervention can carry, its value over time."""
    orders: dict[tuple[Term, Term], None] = field(default_factory=dict)
    """Pairs of times that must keep their order."""
    warnings: list[Notice] = field(default_factory=list)

    def keep_order(self, times: list[Term]) -> None:
        pairs = itertools.pairwise(times)
        self.orders |= {(a, b): None for a, b in pairs if a is not b and read_by(a, b)}


def _give_up(network: Network, event: Event, symbols: list[Term], cause: str) -> None:
    for symbol in symbols:
        network.unreadable.setdefault(symbol, f"The 'event' {quoted(event.name)} {cause}")


def _as_a_trigger(on: Event, off: Event, start: Start) -> dict[str, Any] | None:
    """If one switches a parameter above a level, and the other switches it back below another."""
    if len(on.assignments) != 1 or on.assignments.keys() != off.assignments.keys():
        return None
    ((parameter, value),), (rise, *window) = on.assignments.items(), flattened(on.trigger, "*")
    fall, *closing = flattened(off.trigger, "max")
    if rise.op != "<" or fall.op != "<" or (series := rise.args[1]) is not fall.args[0]:
        return None
    opens = [each.args[0] for each in window if each.op == "<=" and each.args[1] is TIME]
    closes = [each.args[1] for each in window if each.op == "<" and each.args[0] is TIME]
    numbers = [value, rise.args[0], fall.args[1], on.delay, *opens, *closes]
    if not (
        all(each.op == "number" for each in numbers)
        and series.op == "input"
        and (series in start.states or series in start.in_full)
        and start.formulas[parameter] is parameter
        and parameter not in start.states
        and off.assignments[parameter].op == "number"
        and off.assignments[parameter].value == start.numbers[parameter]
        and fall.args[1].value < rise.args[0].value
        and len(opens) + len(closes) == len(window)
        and len(opens) < 2
        and closing == [apply("<=", end, TIME) for end in closes[:1]] * len(closes)
        and on.delay is off.delay
        and on.is_plain
        and off.is_plain
        and not (on.was_true and start.value(on.trigger))
    ):
        return None
    levels = {"series": series, "on_above": rise.args[0].value, "off_below": fall.args[1].value}
    return {
        "kind": "set",
        "name": on.name,
        "parameter": parameter,
        "value": value.value,
        "start_day": opens[0].value if opens else None,
        "end_day": min((each.value for each in closes), default=None),
        "lag": on.delay.value,
        "trigger": levels,
    }


def _read_at_the_start(network: Network, start: Start) -> set[Term]:
    """The parameters whose initial values other constants keep. No intervention may change them."""
    kept = (s for s in network.initial if s not in start.states and s not in network.rules)
    return set(read_by(*(start.formulas[symbol] for symbol in kept)))


def _timed(network: Network, start: Start, timeline: Timeline, copied: set[Term]) -> list[Firing]:
    setters, found = defaultdict(list), list[Firing]()
    for event in network.events:
        for symbol in event.assignments:
            setters[symbol].append(event)
    for event in (each for each in network.events if each.assignments):
        symbols = list(event.assignments)
        pair = setters[symbols[0]]
        pair = pair if len(pair) == 2 and symbols[0] not in copied else []
        switches = [_as_a_trigger(a, b, start) for a, b in itertools.permutations(pair, 2)]
        if switch := next(filter(None, switches), None):
            timeline.interventions += [switch] * (switch["name"] == event.name)
        elif (fired := firings(event, start)) is None:
            cause = (
                "has a trigger that is not read. It must compare time with constants, or be one of "
                "two that switch a parameter at levels that are plain numbers."
            )
            _give_up(network, event, symbols, cause)
        elif event.delay is not ZERO:
            _give_up(
                network, event, symbols, "has a 'delay' other than 0. Add it to the trigger's time."
            )
        else:
            found += fired[0]
            timeline.keep_order(fired[1])
    return sorted(found, key=lambda each: each.day)


def _check_together(network: Network, start: Start, together: list[Firing]) -> None:
    for one, other in itertools.permutations(together, 2):
        own, theirs = one.event.assignments, other.event.assignments
        read = read_by(*(substituted(each, start.in_full) for each in own.values()))
        differs = any(theirs.get(symbol, value) is not value for symbol, value in own.items())
        is_order_felt = not one.event.is_plain or any(each in start.states for each in theirs)
        if (differs or (is_order_felt and theirs.keys() & read)) and start.value(
            one.condition * other.condition
        ):
            cause = f"fires with {quoted(other.event.name)}, and their order matters. Merge them."
            _give_up(network, one.event, list(own), cause)


def _transfers(
    network: Network, start: Start, timeline: Timeline, firing: Firing, values: dict[Term, Term]
) -> None:
    event = firing.event
    if (moves := moves_of(values, start)) is None:
        cause = "changes species by more than fixed amounts and shares, which is not read."
        _give_up(network, event, list(values), cause)
        return
    for move in moves if start.value(firing.condition) else ():
        timing = {"kind": "transfer", "name": event.name, "start_day": firing.day}
        timeline.interventions.append(timing | move.fields)
        if move.may_run_out:
            message = (
                f"The event {quoted(event.name)} takes a fixed amount from "
                f"{network.name(move.fields['source'])}. Here it takes at most what is there."
            )
            timeline.warnings.append(Notice(code="capped_transfer", message=message))
    read = read_by(firing.time, firing.condition, *values.values())
    if fixed := [each for each in read if each not in start.states]:
        for each in fixed:
            timeline.keep_order([value := number(start.numbers[each]), each, value])
        names = listed(network.symbols.names[each] for each in fixed)
        message = (
            f"The event {quoted(event.name)} became transfers with plain numbers, so constraints "
            f"hold {names} at the file's values. Change the interventions instead."
        )
        timeline.warnings.append(Notice(code="fixed_numbers", message=message))


def _as_an_intervention(
    name: str, parameter: Term, steps: list[tuple[Firing, Term]]
) -> dict[str, Any]:
    values = {firing.day: value.value for firing, value in steps}
    if len(values) > 1:
        points = {"time": list(values), "values": list(values.values())}
        return {"kind": "schedule", "name": f"{name}_events", "parameter": parameter} | points
    ((day, value),), event = values.items(), steps[0][0].event
    name = event.name if len(event.assignments) == 1 else f"{event.name}_{name}"
    return {"kind": "set", "name": name, "parameter": parameter, "value": value, "start_day": day}


def _keep_what_is_read(
    timeline: Timeline, start: Start, steps: dict[Term, list[tuple[Firing, Term]]]
) -> None:
    """An event that reads what another sets must stay on the same side of it."""
    for firing in (firing for own in steps.values() for firing, _ in own):
        values = (substituted(each, start.in_full) for each in firing.event.assignments.values())
        for other, _ in (step for symbol in read_by(*values) for step in steps.get(symbol, ())):
            timeline.keep_order([e.time for e in sorted((firing, other), key=lambda e: e.day)])


def read_events(network: Network, start: Start) -> Timeline:
    """What cannot be read makes its variables unreadable."""
    timeline, current, states = Timeline(), dict[Term, Term](), set(start.states)
    steps: dict[Term, list[tuple[Firing, Term]]] = defaultdict(list)
    copied = _read_at_the_start(network, start)
    for _, group in itertools.groupby(_timed(network, start, timeline, copied), lambda e: e.day):
        _check_together(network, start, together := list(group))
        before = dict(current)
        switched = {each["parameter"] for each in timeline.interventions if "trigger" in each}
        for firing in together:
            values = {
                symbol: substituted(substituted(value, start.in_full), before | {TIME: firing.time})
                for symbol, value in firing.event.assignments.items()
            }
            for symbol, value in values.items():
                is_felt = (switched | (set() if symbol in states else states)) & {*read_by(value)}
                if is_felt or symbol in network.rules:
                    cause = f"sets {network.name(symbol)} from the state, which is not read."
                    _give_up(network, firing.event, [symbol], cause)
                elif symbol not in states:
                    current[symbol] = choose(firing.condition, value, current.get(symbol, symbol))
                    steps[symbol].append((firing, current[symbol]))
            if jumps := {symbol: value for symbol, value in values.items() if symbol in states}:
                _transfers(network, start, timeline, firing, jumps)
    _keep_what_is_read(timeline, start, steps)
    copied |= set(
        read_by(*(term for own in steps.values() for f, v in own for term in (v, f.time)))
    )
    for symbol, own in steps.items():
        is_plain = all(not read_by(f.time, value) and f.condition is ONE for f, value in own)
        is_free = start.formulas[symbol] is symbol or start.formulas[symbol].op == "number"
        if is_plain and is_free and symbol not in copied:
            name = network.symbols.names[symbol]
            timeline.interventions.append(_as_an_intervention(name, symbol, own))
            continue
        course = symbol
        for firing, value in own:
            course = choose(apply("<=", firing.time, TIME), value, course)
        timeline.courses[symbol] = course
        timeline.keep_order([firing.time for firing, _ in own])
    return timeline
