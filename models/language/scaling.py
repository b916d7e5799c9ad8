"""How a term grows with its group: a count of people has the degree 1, and a share has 0."""

import math
from collections.abc import Iterable

from lazaretto.models.language import terms
from lazaretto.models.language.terms import ACROSS, ONE, OWN_SIZE, ZERO, Term


def degrees(roots: Iterable[Term], strict: bool = False) -> dict[Term, float]:
    """NaN for a term that has none. Unless `strict`, a constant beside a count is a count too."""
    found: dict[Term, float] = {}
    for term in terms.in_order(roots):
        found[term] = _degree(term, found, strict)
    return found


def _degree(term: Term, found: dict[Term, float], strict: bool) -> float:
    if term.op in ("state", OWN_SIZE):
        return 1.0
    args = [found[arg] for arg in term.args]
    if not any(args):
        return 0.0
    if term.op in ("<", "<="):
        return math.nan if strict and args[0] != args[1] and ZERO not in term.args else 0.0
    if term.op in ("*", "/"):
        return args[0] + args[1] if term.op == "*" else args[0] - args[1]
    if term.op in ("+", "-", "min", "max", "if_zero"):
        # In I - beds, the beds are people too. In 1 + a I, the 1 shows that a I is not.
        if ONE in term.args[-2:] and not strict:
            return 0.0
        sides = (x for x in term.args[-2:] if x.reads or found[x] or (strict and x is not ZERO))
        alike = {found[side] for side in sides} or {0.0}
        return alike.pop() if len(alike) == 1 and not math.isnan(args[0]) else math.nan
    if term.op == "^" and term.args[1].op == "number":
        return args[0] * term.args[1].value
    if term.op == "sqrt":
        return args[0] / 2
    return args[0] if term.op in ("neg", "abs", "floor", "past", *ACROSS) else math.nan
