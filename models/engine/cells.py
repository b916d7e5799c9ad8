"""Where each cell's numbers lie.

Terms index compartments and inputs as if there were no groups. In arrays, a compartment takes one
place for each cell, and so does an input that is *local*. Any other input is shared, and takes one.
"""

import functools
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from lazaretto.models.arrays import Floats
from lazaretto.models.language import terms
from lazaretto.models.language.groups import NO_GROUPS, Groups
from lazaretto.models.language.model import Model, per_model
from lazaretto.models.language.terms import Term

Places = NDArray[np.int64]

NO_TABLES = np.zeros(0)


@dataclass(frozen=True)
class Placement:
    groups: Groups = NO_GROUPS
    local: tuple[bool, ...] = ()
    """For each input."""

    def then(self, local: Iterable[bool]) -> "Placement":
        """With more inputs."""
        return Placement(self.groups, (*self.local, *local))

    def width(self, local: bool) -> int:
        return self.groups.cells if local else 1

    def starts(self, local: Iterable[bool]) -> list[int]:
        """Of values that lie one after another. The last is their end."""
        return [0, *itertools.accumulate(map(self.width, local))]

    @functools.cached_property
    def offsets(self) -> list[int]:
        return self.starts(self.local)

    @property
    def size(self) -> int:
        return self.offsets[-1]

    @functools.cached_property
    def places(self) -> Places:
        """By input and cell."""
        steps = np.outer(self.local, np.arange(self.groups.cells))
        return np.asarray(np.array(self.offsets[:-1])[:, None] + steps, dtype=np.int64)

    def local_terms(self, roots: Iterable[Term]) -> set[Term]:
        """Those under the roots whose value may differ between cells."""
        found: set[Term] = set()
        for term in terms.in_order(roots) if self.groups else ():
            if term.op == "input":
                differs = self.local[term.index]
            elif term.op in (terms.SUMMED, terms.AT_CELL):
                differs = False
            else:
                differs = term.op in ("state", terms.OWN_SIZE, *terms.ACROSS)
                differs |= not found.isdisjoint(term.args)
            if differs:
                found.add(term)
        return found

    def are_local(self, roots: Sequence[Term]) -> list[bool]:
        found = self.local_terms(roots)
        return [root in found for root in roots]


@per_model
def base_placement(model: Model) -> Placement:
    """Of the parameters and the population."""
    varied = dict(model.groups.by_label)
    return Placement(model.groups, (*(name in varied for name in model.parameters), False))


def by_place(model: Model, roots: Sequence[Term]) -> list[tuple[int, int | None]]:
    """For each value that the roots have: which one's it is, and its cell if it has one."""
    local, cells = base_placement(model).are_local(roots), range(model.groups.cells)
    return [(at, cell) for at, own in enumerate(local) for cell in (cells if own else [None])]


def in_cells(model: Model, rows: Iterable[int]) -> Places:
    """The places of those compartments, in every cell."""
    cells = model.groups.cells
    return np.add.outer(np.fromiter(rows, np.int64) * cells, np.arange(cells)).ravel()


def states_by_cell(model: Model, states: Floats) -> Floats:
    """A row for each run and cell."""
    if not model.groups:
        return states
    cells = model.groups.cells
    whole = states.reshape(len(states), states.shape[1] // cells, cells)
    return whole.transpose(0, 2, 1).reshape(len(states) * cells, whole.shape[1])


def states_by_run(model: Model, by_cell: Floats) -> Floats:
    if not model.groups:
        return by_cell
    cells, size = model.groups.cells, by_cell.shape[1]
    return by_cell.reshape(-1, cells, size).transpose(0, 2, 1).reshape(-1, cells * size)


def inputs_by_cell(model: Model, inputs: Floats) -> Floats:
    if not model.groups:
        return inputs
    places = base_placement(model).places
    return inputs[:, places.T].reshape(-1, len(places))


class Moves(NamedTuple):
    sources: Places
    targets: Places
    rates: Floats

    def matrix(self, size: int) -> "scipy.sparse.csr_array":
        """From people to their rates of change."""
        ends = np.append(self.targets, self.sources), np.tile(self.sources, 2)
        return scipy.sparse.csr_array(
            (np.append(self.rates, -self.rates), ends), shape=(size, size)
        )


def moves_of(groups: Groups, tables: Floats, axis: int) -> Moves:
    """Between the labels of one dimension."""
    first, count = groups.tables.moves[axis], groups.dimensions[axis].moves
    sources, targets, rates = tables[first : first + 3 * count].reshape(count, 3).T
    return Moves(sources.astype(np.int64), targets.astype(np.int64), rates)


def moves_between_cells(groups: Groups, tables: Floats) -> Moves:
    found = []
    for axis, labels in enumerate(groups.shape):
        own = moves_of(groups, tables, axis)
        cells = np.moveaxis(np.arange(groups.cells).reshape(groups.shape), axis, 0)
        cells = cells.reshape(labels, -1)
        found.append((cells[own.sources], cells[own.targets], own.rates.repeat(cells.shape[1])))
    return Moves(*(np.concatenate(parts, axis=None) for parts in zip(*found, strict=True)))


def with_scratch(tables: Floats, size: int) -> Floats:
    """The groups' tables and room to work after them, starting on a cache line."""
    if not size:
        return tables
    if not len(tables):
        raise ValueError("Code for groups needs their tables.")
    memory = np.zeros(size + 8)
    memory = memory[-memory.ctypes.data % 64 // 8 :]
    memory[: len(tables)] = tables
    return memory
