"""Turns each `if`, `floor` and `mod` into an input that is held through a step.

The rates are then smooth within every step, and the driver ends the step where a condition changes.
"""

from collections.abc import Sequence
from typing import NamedTuple

from lazaretto.models.engine.equations.breakpoints import lines_in_time
from lazaretto.models.language import terms
from lazaretto.models.language.model import Model, per_model
from lazaretto.models.language.terms import READS_PAST, READS_STATE, SWITCHES, Term


class Condition(NamedTuple):
    op: str
    argument: Term
    """What is floored, or compared with 0. It reads the held values of those before it."""
    slope: Term | None
    """In time, if the argument is a straight line. Its next change is then known beforehand."""


@per_model
def located_switches(model: Model) -> list[Term]:
    """Inner ones come first. A series such as floor(I) would cost a stop for every person."""
    shown = terms.in_order(model.derived.values())
    counts = {t for t in shown if t.op == "floor" and t.reads & (READS_STATE | READS_PAST)}
    in_rates = terms.in_order(flow.rate for flow in model.flows)
    found = dict.fromkeys([*in_rates, *(term for term in shown if term not in counts)])
    return [term for term in found if term.op in SWITCHES]


def hold_conditions(
    model: Model, roots: Sequence[Term], first_input: int
) -> tuple[list[Term], list[Condition]]:
    switches = located_switches(model)
    if not switches:
        return list(roots), []
    held = {term: terms.input_(first_input + at) for at, term in enumerate(switches)}
    arguments = [s.args[0] if s.op == "floor" else s.args[0] - s.args[1] for s in switches]
    new = terms.rewrite([*arguments, *roots], lambda t: t if t.op == "past" else held.get(t))
    lines = lines_in_time(new[: len(switches)])
    conditions = [
        Condition(switch.op, argument, lines[argument][0] if argument in lines else None)
        for switch, argument in zip(switches, new, strict=False)
    ]
    return new[len(switches) :], conditions
