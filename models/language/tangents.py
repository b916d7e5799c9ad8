"""Forward-mode derivatives of terms.

A tangent is the derivative along one direction. It is a small multiple of its term in size,
where a whole Jacobian written out could be hundreds of times larger.
"""

from collections.abc import Callable, Collection, Sequence

from lazaretto.models.language.terms import ONE, TWO, ZERO, Term, apply, in_order

Seeds = Callable[[Term], Term]
"""Gives the direction: the tangent of each `state`, `input`, `time` and `past` term."""

_VARIABLES = ("state", "input", "time", "past")
_SLOPES: dict[str, Callable[[Term, Term], Term]] = {
    "exp": lambda _, value: value,
    "log": lambda x, _: ONE / x,
    "sqrt": lambda _, value: ONE / (TWO * value),
    "sin": lambda x, _: apply("cos", x),
    "cos": lambda x, _: -apply("sin", x),
    "tanh": lambda _, value: ONE - value * value,
}


def tangents(roots: Sequence[Term], seeds: Seeds, per_head: Collection[Term] = ()) -> list[Term]:
    """The derivative of each root along `seeds`; at a kink, the one-sided derivative.

    A term in `per_head` is differentiated as its vanishing factor times a fixed rate per head,
    so that beta I / (1 + a I) gives beta / (1 + a I). Where that factor is 0, both rules agree.
    """
    slopes: dict[Term, Term] = {}
    for term in in_order(roots):
        if term.op in _VARIABLES:
            slopes[term] = seeds(term)
            continue
        changes = [slopes[arg] for arg in term.args]
        if all(change is ZERO for change in changes):
            slopes[term] = ZERO
        elif term in per_head and term.op not in ("+", "-", "neg", "max"):
            factor = next(i for i, arg in enumerate(term.args) if arg in per_head)
            slopes[term] = _per_head(term, changes, factor)
        else:
            slopes[term] = _ordinary(term, changes)
    return [slopes[root] for root in roots]


def vanishing(roots: Sequence[Term], empty: Collection[int]) -> set[Term]:
    """The terms that are 0, by their form alone, while the given compartments are empty."""
    found = {ZERO}
    for term in in_order(roots):
        zero = [arg in found for arg in term.args]
        if (
            (term.op == "state" and term.index in empty)
            or (term.op in ("*", "min") and any(zero))
            or (term.op in ("+", "-", "max") and all(zero))
            or (term.op in ("/", "^", "neg", "sqrt", "sin", "tanh", "abs", "past") and zero[0])
        ):
            found.add(term)
    return found


def _chained(change: Term, slope: Term) -> Term:
    # An infinite slope, as of a root at 0, must not spoil directions that leave it alone.
    return apply("if_zero", change, ZERO, change * slope)


def _per_head(term: Term, changes: list[Term], factor: int) -> Term:
    if term.op in ("*", "/"):
        return _ordinary(term, [c if i == factor else ZERO for i, c in enumerate(changes)])
    size = term.args[factor]
    return apply("if_zero", size, _ordinary(term, changes), changes[factor] * (term / size))


def _ordinary(term: Term, changes: list[Term]) -> Term:
    a, b, da, db = term.args[0], term.args[-1], changes[0], changes[-1]
    match term.op:
        case "+" | "-" | "neg":
            return apply(term.op, *changes)
        case "*":
            return da * b + a * db
        case "/":
            return (da - term * db) / b
        case "^":
            by_exponent = apply("if_zero", term, ZERO, term * apply("log", a))
            return _chained(da, b * a ** (b - ONE)) + _chained(db, by_exponent)
        case "abs":
            return apply("if_zero", a, apply("abs", da), apply("if_less", a, ZERO, -da, da))
        case "min" | "max":
            below, above = (da, db) if term.op == "min" else (db, da)
            tied = apply(term.op, da, db)
            return apply("if_less", a, b, below, apply("if_less", b, a, above, tied))
        case _:
            return _chained(da, _SLOPES[term.op](a, term))
