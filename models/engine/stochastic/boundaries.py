"""Where the state makes a rate or a series switch, bend or reach 0."""

from collections.abc import Iterable

from lazaretto.models.language import terms
from lazaretto.models.language.terms import READS_STATE, Term, apply, number


def gaps_in(roots: Iterable[Term]) -> list[Term]:
    """For each such place, a term that is 0 there."""
    found = (_gap(term) for term in terms.in_order(roots) if term.reads & READS_STATE)
    return list(dict.fromkeys(gap for gap in found if gap is not None))


def _gap(term: Term) -> Term | None:
    if term.op in ("<", "<=", "min", "max", "-"):
        return term.args[0] - term.args[1]
    if term.op == "floor":
        return term.args[0] - apply("floor", term.args[0] + number(0.5))
    return term.args[0] if term.op == "abs" else None
