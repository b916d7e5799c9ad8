"""A model's terms in each cell of its groups."""

from collections.abc import Mapping, Sequence

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.errors import check_limit
from lazaretto.models.language import terms
from lazaretto.models.language.terms import ZERO, Term, number
from lazaretto.models.scenario.resolve import Setup
from lazaretto.schemas.limits import Limits

ByCell = list[Term]


def _matrix(setup: Setup, term: Term) -> tuple[int, Floats]:
    """The dimension that it mixes along, and how."""
    groups, which = setup.model.groups, term.args[1].index
    if term.op == terms.EVENLY:
        first, size = groups.tables.label_shares[which], groups.shape[which]
        return which, np.tile(setup.tables[first : first + size], (size, 1))
    axis, first = list(groups.layers.values())[which], groups.tables.layers[which]
    size = groups.shape[axis]
    return axis, setup.tables[first : first + size**2].reshape(size, size).T


class Cells:
    """Groups that are empty are left out: every term is 0 there."""

    def __init__(self, setup: Setup, limits: Limits) -> None:
        self._setup, self._limits, self._size = setup, limits, 0
        self.count = setup.model.groups.cells
        self.occupied: list[int] = np.flatnonzero(setup.shares).tolist()
        self.known: dict[Term, ByCell] = {}

    def of(self, values: Mapping[int, Term]) -> ByCell:
        return [values.get(cell, ZERO) for cell in range(self.count)]

    def _mixed(self, term: Term, values: Sequence[Term]) -> ByCell:
        axis, matrix = _matrix(self._setup, term)
        self.grow(2 * int(np.count_nonzero(matrix)) * self.count // len(matrix))
        lines = np.moveaxis(np.arange(self.count).reshape(self._setup.model.groups.shape), axis, -1)
        found = {
            cell: terms.total(number(row[at]) * values[line[at]] for at in np.flatnonzero(row))
            for line in lines.reshape(-1, len(matrix)).tolist()
            for cell, row in zip(line, matrix, strict=True)
        }
        return self.of(found)

    def grow(self, count: float) -> None:
        self._size += int(count)
        what, fix = "terms once its groups are written out", "Merge some labels"
        check_limit(
            self._size, self._limits.max_model_terms // 4, "max_model_terms", what, "/groups", fix
        )

    def __call__(self, root: Term) -> ByCell:
        for term in terms.in_order([root], self.known):
            if term in self.known:
                continue
            self.grow(self.count)
            args = [self.known[arg] for arg in term.args]
            if term.op in (terms.CONTACTS, terms.EVENLY):
                self.known[term] = self._mixed(term, args[0])
            elif args:
                own = {c: terms.apply(term.op, *(arg[c] for arg in args)) for c in self.occupied}
                self.known[term] = self.of(own)
            else:
                self.known[term] = [term] * self.count
        return self.known[root]
