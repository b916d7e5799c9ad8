"""Interval arithmetic: the least and the most that terms can be while time and some inputs vary."""

import functools
import math
from collections.abc import Mapping, Sequence

from lazaretto.models.language import terms
from lazaretto.models.language.terms import ACROSS, ONE, TWO, ZERO, Term, apply, number

Range = tuple[Term, Term]

_RISING = ("exp", "log", "sqrt", "tanh", "floor", "+", "min", "max", *ACROSS)
_INFINITY = number(math.inf)


def ranges_of(roots: Sequence[Term], leaves: Mapping[Term, Range]) -> list[Range]:
    """They may be NaN or infinite over a wide range, and close in on the value as it narrows."""
    found = dict(leaves)
    for term in terms.in_order(roots):
        args = [found[arg] for arg in term.args]
        if term not in found:
            is_fixed = all(low is high for low, high in args)
            found[term] = (term, term) if is_fixed else _range(term.op, args)
    return [found[root] for root in roots]


def _hull(values: Sequence[Term]) -> Range:
    own = list(dict.fromkeys(values))
    low, high = (functools.reduce(functools.partial(apply, op), own) for op in ("min", "max"))
    return low, high


def _if_apart_from_zero(a: Range, then: Term, otherwise: Term) -> Term:
    return apply("if_less", ZERO, a[0], then, apply("if_less", a[1], ZERO, then, otherwise))


def _range(op: str, args: list[Range]) -> Range:
    a, b = args[0], args[-1]
    if op in _RISING:
        return apply(op, *(low for low, _ in args)), apply(op, *(high for _, high in args))
    if op in ("*", "/", "^"):
        return _by_corners(op, a, b)
    match op:
        case "-":
            return a[0] - b[1], a[1] - b[0]
        case "neg":
            return -a[1], -a[0]
        case "abs":
            return apply("max", ZERO, apply("max", a[0], -a[1])), apply("max", -a[0], a[1])
        case "sin" | "cos":
            middle, reach = apply(op, (a[0] + a[1]) / TWO), (a[1] - a[0]) / TWO
            return apply("max", middle - reach, -ONE), apply("min", middle + reach, ONE)
        case "<" | "<=":
            return apply(op, a[1], b[0]), apply(op, a[0], b[1])
        case "if_zero":
            size, either = apply("max", -a[0], a[1]), _hull([*args[1], *b])
            low, high = (
                apply(op, size, then, _if_apart_from_zero(a, otherwise, both))
                for then, otherwise, both in zip(args[1], b, either, strict=True)
            )
            return low, high
    (_, most), (least, _), then = a, args[1], args[2]
    low, high = (
        apply(op, most, least, own, apply(op, a[0], args[1][1], both, otherwise))
        for own, otherwise, both in zip(then, b, _hull([*then, *b]), strict=True)
    )
    return low, high


def _by_corners(op: str, a: Range, b: Range) -> Range:
    corners = [apply(op, x, y) for x in a for y in b]
    if op == "^" and a[0] is not a[1]:
        nearest_zero = apply("max", a[0], apply("min", a[1], ZERO))
        corners += [nearest_zero**y for y in b]
    low, high = _hull(corners)
    if op == "^" and a[0] is not a[1] and not (b[0].op == "number" and b[0].value >= 0):
        # An odd negative power falls without end just below 0.
        near_a_pole = apply(
            "if_less", a[1], ZERO, low, apply("if_less", b[0], ZERO, -_INFINITY, low)
        )
        low = apply("if_less", a[0], ZERO, near_a_pole, low)
    if op == "/" and b[0] is not b[1]:
        return _if_apart_from_zero(b, low, -_INFINITY), _if_apart_from_zero(b, high, _INFINITY)
    return low, high
