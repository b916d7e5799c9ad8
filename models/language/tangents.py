"""Forward-mode derivatives and secant slopes of terms.

A tangent is the derivative along one direction. It is a small multiple of its term in size,
where a whole Jacobian written out could be hundreds of times larger.
"""

from collections.abc import Callable, Collection, Sequence

from lazaretto.models.language.emptying import when_empty
from lazaretto.models.language.terms import (
    ACROSS,
    ONE,
    SWITCHES,
    TWO,
    ZERO,
    Term,
    apply,
    in_order,
    leaves,
    number,
    state,
    total,
)

Seeds = Callable[[Term], Term]
"""Gives the direction: the tangent of each `state`, `input`, `time` and `past` term."""

_CANCELLED = number(1e-8)
_VARIABLES = ("state", "input", "time", "past")
_SLOPES: dict[str, Callable[[Term, Term], Term]] = {
    "exp": lambda _, value: value,
    "log": lambda x, _: ONE / x,
    "sqrt": lambda _, value: ONE / (TWO * value),
    "sin": lambda x, _: apply("cos", x),
    "cos": lambda x, _: -apply("sin", x),
    "tanh": lambda _, value: ONE - value * value,
}


def tangents(roots: Sequence[Term], seeds: Seeds) -> list[Term]:
    """The derivative of each root along `seeds`; at a kink, the one-sided derivative."""
    slopes: dict[Term, Term] = {}
    for term in in_order(roots):
        changes = [slopes[arg] for arg in term.args]
        slopes[term] = seeds(term) if term.op in _VARIABLES else _ordinary(term, changes)
    return [slopes[root] for root in roots]


def secants(roots: Sequence[Term], seeds: Seeds, rows: Collection[int]) -> list[Term]:
    """Slopes per head: from where those compartments are empty to where they are.

    Along the compartments' own sizes each gives just what they add to its root, so beta I / (1 + I)
    has the slope beta / (1 + I). Where they are empty, these are the tangents.
    """
    empty, slopes = when_empty(roots, rows), {}
    for term, base in empty.items():
        if base is term:
            slopes[term] = ZERO
        elif term.op in _VARIABLES:
            slopes[term] = seeds(term)
        elif term.op in SWITCHES:
            slopes[term] = _shared_out(term - base, term, seeds, rows)
        else:
            changes, bases = [slopes[arg] for arg in term.args], [empty[arg] for arg in term.args]
            slopes[term] = _secant(term, changes, base, bases)
            if term.op == "if_zero" and bases[0] is not term.args[0]:
                jump = apply("if_zero", term.args[0], *bases[1:]) - base
                slopes[term] += _shared_out(jump, term.args[0], seeds, rows)
    return [slopes[root] for root in roots]


def _shared_out(jump: Term, switch: Term, seeds: Seeds, rows: Collection[int]) -> Term:
    heads = [state(row) for row in leaves([switch], "state") if row in rows]
    return _chained(jump, total(map(seeds, heads)) / total(heads))


def _secant(term: Term, changes: list[Term], base: Term, bases: list[Term]) -> Term:
    a, b, da, db = term.args[0], term.args[-1], changes[0], changes[-1]
    if term.op in ("+", "-", "neg", "if_zero", *ACROSS):
        return _ordinary(term, changes)
    if term.op == "*":
        return a * db if bases[1] is ZERO and bases[0] is not ZERO else da * b + bases[0] * db
    if term.op == "/":
        return (da - base * db) / b
    along = distance = ZERO
    for arg, start, change in zip(term.args, bases, changes, strict=True):
        if start is not arg:
            along += apply("if_less", arg, start, -change, change)
            distance += apply("abs", arg - start)
    rounding = _CANCELLED * (apply("abs", term) + apply("abs", base))
    secant, rise = along * ((term - base) / distance), apply("abs", term - base)
    return apply("if_less", rounding, rise, secant, _ordinary(term, changes))


def _chained(change: Term, slope: Term) -> Term:
    # An infinite slope, as of a root at 0, must not spoil directions that leave it alone.
    return apply("if_zero", change, ZERO, change * slope)


def _ordinary(term: Term, changes: list[Term]) -> Term:
    if term.op in SWITCHES or all(change is ZERO for change in changes):
        return ZERO
    a, b, da, db = term.args[0], term.args[-1], changes[0], changes[-1]
    if term.op in ACROSS:
        return apply(term.op, da, *term.args[1:])
    match term.op:
        case "if_zero":
            return apply("if_zero", a, *changes[1:])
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
