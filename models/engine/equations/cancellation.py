"""Rewrites the usual saturating rates so that they keep their digits when few are infected.

As written, 1 - exp(-x) and log(1 + x) are noise below x = 1e-8 and zero below 1e-16, and a trough
between two waves goes far deeper. Dividing by the same rounding cancels it, as Kahan showed.
"""

from collections.abc import Sequence

from lazaretto.models.language import terms
from lazaretto.models.language.terms import ONE, Term, apply

_SMALL = terms.number(0.25)


def _if_small(x: Term, then: Term, otherwise: Term) -> Term:
    return apply("if_less", apply("abs", x), _SMALL, then, otherwise)


def _log1p(x: Term) -> Term:
    rounded, plain = (ONE + x) - ONE, apply("log", ONE + x)
    return _if_small(x, apply("if_zero", rounded, x, plain * (x / rounded)), plain)


def _expm1(x: Term) -> Term:
    power = apply("exp", x)
    plain = power - ONE
    return _if_small(x, apply("if_zero", plain, x, plain * (x / apply("log", power))), plain)


def _beside_one(term: Term) -> Term | None:
    """The x of 1 + x."""
    if term.op == "+" and ONE in term.args:
        return term.args[term.args[0] is ONE]
    return -term.args[1] if term.op == "-" and term.args[0] is ONE else None


def _less_one(term: Term) -> Term | None:
    if term.op == "exp":
        return _expm1(term.args[0])
    if term.op != "^":
        return None
    base, exponent = term.args
    x = _beside_one(base) or base - ONE
    # A whole power of a negative base has no logarithm.
    return apply("if_less", _SMALL, base, _expm1(exponent * _log1p(x)), term - ONE)


def _stable(term: Term) -> Term | None:
    if term.op == "log" and (x := _beside_one(term.args[0])):
        return _log1p(x)
    if term.op == "-" and ONE in term.args and (less := _less_one(term.args[term.args[0] is ONE])):
        return -less if term.args[0] is ONE else less
    return None


def without_cancellation(roots: Sequence[Term]) -> list[Term]:
    new: dict[Term, Term] = {}
    for term in terms.in_order(roots):
        args = tuple(new[arg] for arg in term.args)
        same = term if args == term.args else apply(term.op, *args)
        counts = term.reads & ~terms.READS_TIME
        new[term] = (counts and _stable(same)) or same
    return [new[root] for root in roots]
