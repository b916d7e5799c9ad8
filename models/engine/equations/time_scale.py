"""How long a step may be in a model that reads t, from the form of its terms.

A step's error is estimated from its stages, so it must not be long enough to hide a pulse between
them. A term's *pace* is one over the longest step in which that cannot happen. It is a term of the
parameters. A form that is not known here has an infinite pace, and so gets the shortest bound.
"""

import math
from collections.abc import Sequence
from functools import partial, reduce
from typing import NamedTuple

from lazaretto.models.language import terms
from lazaretto.models.language.terms import (
    ONE,
    READS_TIME,
    SWITCHES,
    TIME,
    ZERO,
    Term,
    apply,
    number,
)

_INFINITE = number(math.inf)
# In one step: radians of a wave, e-foldings of an exponential, and widths of a bell.
_RADIANS, _E_FOLDINGS, _WIDTHS = number(1.5), number(6), number(2)
_FOR_KINKS = number(4)
"""A kink is found from samples of its argument, which have no error estimate behind them."""
_KINKS, _CHOICES = ("min", "max", "abs"), ("if_less", "if_zero")
_MOST_DEGREE = 2


class _Shape(NamedTuple):
    """Bounds that hold at all times. One that is not known is infinite."""

    pace: Term = ZERO
    middle: Term = ZERO
    radius: Term = _INFINITE
    """It stays this close to `middle`."""
    speed: Term = _INFINITE
    """Of its change."""
    relative_speed: Term = _INFINITE
    degree: float = 0
    """Of its factors that are polynomials in t. They have no pace, since they turn so seldom."""
    leading: Term | None = None
    """The coefficient of t to that degree, if it is nothing but a polynomial."""

    @property
    def size(self) -> Term:
        return _plus(apply("abs", self.middle), self.radius)

    @property
    def least_size(self) -> Term:
        return apply("max", apply("abs", self.middle) - self.radius, ZERO)


_UNKNOWN = _Shape(_INFINITE)
_OF_STATE = _Shape()
"""The solver follows the state by itself."""


def _constant(term: Term) -> _Shape:
    return _Shape(ZERO, term, ZERO, ZERO, ZERO, 0, term)


def _larger(*bounds: Term) -> Term:
    found = [each for each in dict.fromkeys(bounds) if each is not ZERO] or [ZERO]
    return _INFINITE if _INFINITE in found else reduce(partial(apply, "max"), found)


def _plus(a: Term, b: Term) -> Term:
    return _INFINITE if _INFINITE in (a, b) else a + b


def _times(a: Term, b: Term) -> Term:
    return ZERO if ZERO in (a, b) else _INFINITE if _INFINITE in (a, b) else a * b


def _relative_speed(a: _Shape) -> Term:
    if a.relative_speed is not _INFINITE:
        return a.relative_speed
    return _times(a.speed, ONE / a.least_size)


def _sum(a: _Shape, b: _Shape, sign: Term) -> _Shape:
    degree, leading = max(a.degree, b.degree), None
    if a.leading is not None and b.leading is not None:
        leading = a.leading if a.degree == degree else ZERO
        leading += sign * b.leading if b.degree == degree else ZERO
    return _Shape(
        _larger(a.pace, b.pace),
        a.middle + sign * b.middle,
        _plus(a.radius, b.radius),
        _plus(a.speed, b.speed),
        # As in 1 + exp(-k t). If the signs differ there is a pole, which no step passes unseen.
        _larger(a.relative_speed, b.relative_speed),
        degree,
        leading,
    )


def _product(a: _Shape, b: _Shape) -> _Shape:
    return _Shape(
        _plus(a.pace, b.pace),
        a.middle * b.middle,
        _plus(_times(a.size, b.radius), _times(a.radius, apply("abs", b.middle))),
        _plus(_times(a.size, b.speed), _times(a.speed, b.size)),
        _plus(a.relative_speed, b.relative_speed),
        a.degree + b.degree,
        None if a.leading is None or b.leading is None else a.leading * b.leading,
    )


def _one_of(op: str, args: list[_Shape]) -> _Shape:
    pace, degree = _larger(*(each.pace for each in args)), max(each.degree for each in args)
    if op not in (*_KINKS, *_CHOICES):
        return _Shape(_FOR_KINKS * pace if op in SWITCHES else pace, degree=degree)
    pace, args = (_FOR_KINKS * pace, args) if op in _KINKS else (pace, args[-2:])
    size, speed = _larger(*(each.size for each in args)), _larger(*(each.speed for each in args))
    return _Shape(pace, ZERO, size, speed, degree=degree)


def _power(a: _Shape, exponent: Term) -> _Shape:
    if exponent is number(2):
        return _product(a, a)
    steepness = apply("max", apply("abs", exponent), ONE)
    if a.leading is not None:
        # A power of a line is monotone on each side of its zero, where the driver stops.
        is_gentle = a.degree == 1 and exponent.op == "number"
        return _Shape(degree=abs(exponent.value)) if is_gentle else _UNKNOWN
    if a.degree:
        return _UNKNOWN
    near_a_pole = apply("if_less", exponent, ZERO, _relative_speed(a) / _E_FOLDINGS, ZERO)
    return _Shape(steepness * (a.pace + near_a_pole))


def _exponential(a: _Shape, op: str) -> _Shape:
    if a.leading is not None and a.degree == _MOST_DEGREE:
        return _Shape(apply("sqrt", apply("abs", a.leading)) / _WIDTHS)
    pace = a.pace + a.speed / _E_FOLDINGS
    if op == "tanh":
        return _Shape(pace + a.speed / _E_FOLDINGS, ZERO, ONE, a.speed)
    return _Shape(pace, relative_speed=a.speed)


def _shape(term: Term, args: list[_Shape]) -> _Shape:
    op, a, b = term.op, args[0], args[-1]
    if op in ("+", "-"):
        return _sum(a, b, ONE if op == "+" else -ONE)
    if op == "neg":
        return _sum(_constant(ZERO), a, -ONE)
    if op == "*":
        return _product(a, b)
    if op == "/" and not term.args[1].reads & READS_TIME:
        return _product(a, _OF_STATE if term.args[1].reads else _constant(ONE / term.args[1]))
    if op == "/":
        return _product(a, _power(b, -ONE))
    if op == "^" and not term.args[1].reads:
        return _power(a, term.args[1])
    if op == "^" and not term.args[0].reads:
        return _exponential(_product(b, _constant(apply("log", term.args[0]))), "exp")
    if op == "sqrt":
        return _power(a, number(0.5))
    if op in ("sin", "cos"):
        return _Shape(a.pace + a.speed / _RADIANS, ZERO, ONE, a.speed)
    if op in ("exp", "tanh"):
        return _exponential(a, op)
    if op == "log" and a.leading is not None and a.degree == 1:
        return _Shape(degree=1)
    return _one_of(op, args) if op in (*_KINKS, *_CHOICES, *SWITCHES, *terms.ACROSS) else _UNKNOWN


def pace_of(integrated: Sequence[Term], searched: Sequence[Term]) -> Term:
    """The greatest, of rates and of terms whose turns and crossings are to be found."""
    shapes = {TIME: _Shape(speed=ONE, degree=1, leading=ONE)}
    timed = [
        [root for root in roots if root.reads & READS_TIME] for roots in (integrated, searched)
    ]
    for term in terms.in_order([*timed[0], *timed[1]]):
        if not term.reads & READS_TIME:
            shapes[term] = _OF_STATE if term.reads else _constant(term)
        elif term is not TIME:
            shape = _shape(term, [shapes[arg] for arg in term.args])
            shapes[term] = shape if shape.degree <= _MOST_DEGREE else _UNKNOWN
    own, finer = (_larger(*(shapes[root].pace for root in roots)) for roots in timed)
    return _larger(own, _FOR_KINKS * finer)
