"""Where a rate can hide a pulse or a kink, by the form of its terms."""

from collections.abc import Iterable

from lazaretto.models.language import terms
from lazaretto.models.language.model import Model, per_model
from lazaretto.models.language.terms import ONE, READS_TIME, TIME, ZERO, Term

Line = tuple[Term, Term]
"""A slope in t, and an offset."""

_GENTLE_POWER = 4


def lines_in_time(roots: Iterable[Term]) -> dict[Term, Line]:
    lines = {TIME: (ONE, ZERO)}
    for term in terms.in_order(roots):
        if not term.reads:
            lines[term] = ZERO, term
        elif term.args and all(arg in lines for arg in term.args):
            line = _line(term.op, lines[term.args[0]], lines[term.args[-1]])
            lines |= {term: line} if line else {}
    return lines


def _line(op: str, a: Line, b: Line) -> Line | None:
    if op in ("+", "-"):
        return terms.apply(op, a[0], b[0]), terms.apply(op, a[1], b[1])
    if op == "neg":
        return -a[0], -a[1]
    if op == "*" and ZERO in (a[0], b[0]):
        return a[0] * b[1] + a[1] * b[0], a[1] * b[1]
    if op == "/" and b[0] is ZERO:
        return a[0] / b[1], a[1] / b[1]
    return None


def _arguments(term: Term) -> tuple[Term, ...]:
    compares = term.op in ("min", "max", "<", "<=")
    return (term.args[0] - term.args[1],) if compares else term.args


@per_model
def breakpoints(model: Model) -> list[Term]:
    """The times at which a term such as t - 200 is zero."""
    every = terms.in_order([*(flow.rate for flow in model.flows), *model.derived.values()])
    timed = {term: _arguments(term) for term in every if term.reads & READS_TIME}
    lines = lines_in_time([*timed, *(arg for args in timed.values() for arg in args)])
    found = [
        lines[a] for term, args in timed.items() if term not in lines for a in args if a in lines
    ]
    return list({-offset / slope: None for slope, offset in found if ZERO not in (slope, offset)})


def _is_steep(term: Term) -> bool:
    if term.op == "^":
        return term.args[1].op != "number" or abs(term.args[1].value) > _GENTLE_POWER
    return term.op in ("min", "max", "abs", "exp", "tanh")


def _inner_terms(roots: Iterable[Term]) -> list[Term]:
    steep = filter(_is_steep, terms.in_order(roots))
    arguments = dict.fromkeys(arg for term in steep for arg in _arguments(term))
    lines = lines_in_time(arguments)
    return [term for term in arguments if term not in lines]


@per_model
def inner_terms(model: Model) -> tuple[list[Term], list[Term]]:
    """The arguments of steep functions, but for those whose breakpoints are known beforehand.

    Those of the rates, and the further ones of derived values that read t.
    """
    of_rates = _inner_terms(flow.rate for flow in model.flows)
    shown, known = _inner_terms(model.derived.values()), set(of_rates)
    return of_rates, [term for term in shown if term.reads & READS_TIME and term not in known]
