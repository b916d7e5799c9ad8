"""How a term grows with its group: a count of people has the degree 1, and a share has 0."""

import math
from collections.abc import Iterable

from lazaretto.models.language import terms
from lazaretto.models.language.terms import ACROSS, ONE, OWN_SIZE, Term


def degrees(roots: Iterable[Term]) -> dict[Term, float]:
    """NaN for a term that has none."""
    found: dict[Term, float] = {}
    for term in terms.in_order(roots):
        found[term] = _degree(term, found)
    return found


def _degree(term: Term, found: dict[Term, float]) -> float:
    if term.op in ("state", OWN_SIZE):
        return 1.0
    args = [found[arg] for arg in term.args]
    if not any(args) or term.op in ("<", "<="):
        return 0.0
    if term.op in ("*", "/"):
        return args[0] + args[1] if term.op == "*" else args[0] - args[1]
    if term.op in ("+", "-", "min", "max", "if_zero"):
        # In I - beds, the beds are people too. In 1 + a I, the 1 shows that a I is not.
        if ONE in term.args[-2:]:
            return 0.0
        alike = {found[arg] for arg in term.args[-2:] if arg.reads or found[arg]} or {0.0}
        return alike.pop() if len(alike) == 1 else math.nan
    if term.op == "^" and term.args[1].op == "number":
        return args[0] * term.args[1].value
    if term.op == "sqrt":
        return args[0] / 2
    return args[0] if term.op in ("neg", "abs", "floor", "past", *ACROSS) else math.nan
