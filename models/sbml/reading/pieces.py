"""An expression as a sum of pieces, each a constant coefficient times a *core* that varies."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from lazaretto.models.language import terms
from lazaretto.models.language.terms import ONE, Term, number

_MOST_PIECES, _MOST_TERMS = 32, 2000

Powers = frozenset[tuple[Term, int]]
Polynomial = dict[Powers, float]


class Piece(NamedTuple):
    sign: int
    factors: tuple[tuple[Term, int], ...]
    """As written, each with the power 1 or -1."""

    def times(self, other: "Piece") -> "Piece":
        return Piece(self.sign * other.sign, self.factors + other.factors)

    def only(self, chosen: Collection[Term], inside: bool = True) -> "Piece":
        return Piece(1, tuple(each for each in self.factors if (each[0] in chosen) == inside))

    @property
    def size(self) -> Term:
        """Without its sign."""
        ordered, found = sorted(self.factors, key=lambda each: -each[1]), ONE
        for factor, power in ordered:
            found = found * factor if power > 0 else found / factor
        return found

    @property
    def powers(self) -> Powers:
        counts = Counter[Term]()
        for factor, power in self.factors:
            counts[factor] += power
        return frozenset(each for each in counts.items() if each[1])


def varying_terms(roots: Iterable[Term], symbols: Collection[Term]) -> set[Term]:
    found: set[Term] = set()
    for term in terms.in_order(roots):
        if term in symbols or not found.isdisjoint(term.args):
            found.add(term)
    return found


def _negative(pieces: list[Piece]) -> list[Piece]:
    return [each._replace(sign=-each.sign) for each in pieces]


def pieces_of(root: Term, opened: Collection[Term] | None) -> list[Piece]:
    """Only the sums in `opened` are multiplied out, or all if it is None."""
    found: dict[Term, list[Piece]] = {}
    for term in terms.in_order([root]):
        whole = [Piece(1, ((term, 1),))]
        a, b = (found[term.args[at]] for at in (0, -1)) if term.args else (whole, whole)
        if term.op == "number":
            own = [Piece(-1 if term.value < 0 else 1, ((number(abs(term.value)), 1),))]
        elif term.op == "neg":
            own = _negative(a)
        elif term.op in ("+", "-") and (opened is None or term in opened):
            own = a + (b if term.op == "+" else _negative(b))
        elif term.op == "*" and len(a) * len(b) <= _MOST_PIECES:
            own = [first.times(second) for first in a for second in b]
        elif term.op == "/":
            below = b[0] if len(b) == 1 else Piece(1, ((term.args[1], 1),))
            inverse = Piece(below.sign, tuple((factor, -power) for factor, power in below.factors))
            own = [each.times(inverse) for each in a]
        else:
            own = whole
        found[term] = own if sum(len(each.factors) for each in own) <= _MOST_TERMS else whole
    return found[root]


def polynomial_of(root: Term) -> Polynomial:
    found: Polynomial = {}
    for piece in pieces_of(root, None):
        numbers = {factor for factor, _ in piece.factors if factor.op == "number"}
        powers = piece.only(numbers, inside=False).powers
        found[powers] = found.get(powers, 0) + piece.sign * piece.only(numbers).size.value
    return found


def less(whole: Polynomial, parts: Iterable[Mapping[Powers, float]]) -> Polynomial | None:
    """What is left of it, if each monomial of their sum is a share of one of its own."""
    parts, left = list(parts), dict(whole)
    for powers in {powers for part in parts for powers in part}:
        taken, size = math.fsum(part.get(powers, 0) for part in parts), whole.get(powers, 0)
        if taken and not (size and 0 < taken / size <= 1 + 1e-14):
            return None
        left[powers] = 0 if math.isclose(taken, size, rel_tol=1e-14) else size - taken
    return {powers: size for powers, size in left.items() if size}


def term_of(polynomial: Polynomial, order: Mapping[Term, int]) -> Term:
    found = terms.ZERO
    for powers, size in sorted(polynomial.items(), key=lambda each: each[1] < 0):
        ordered = sorted(powers, key=lambda each: order[each[0]])
        factors = [(factor, 1 if n > 0 else -1) for factor, n in ordered for _ in range(abs(n))]
        product = Piece(1, ((number(abs(size)), 1), *factors)).size
        found = found + product if size > 0 else found - product
    return found
