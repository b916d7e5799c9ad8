"""From a scenario's own numbers, such as `I` and `gamma[65+]`, to those of every cell."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.engine.cells import Places, base_placement
from lazaretto.models.errors import Refusal, pointer, quoted, unknown
from lazaretto.models.language import terms
from lazaretto.models.language.groups import labelled, split_labels
from lazaretto.models.language.model import Model
from lazaretto.models.language.terms import OWN_SIZE, Term


class Portion(NamedTuple):
    """People of one compartment, spread over some cells by size."""

    name: str
    row: int
    cells: Places
    weights: Floats
    share: float
    """Of the population, in those cells."""


def spelt_in_order(model: Model, name: str, at: str) -> str:
    """A compartment, with or without labels."""
    base, labels = split_labels(name)
    if base not in model.compartments:
        raise unknown("compartment", base, model.compartments, at)
    model.groups.check(labels, at)
    return labelled(base, sorted(set(labels), key=model.groups.places.__getitem__))


def portions(model: Model, shares: Floats, names: Sequence[str], field: str) -> list[Portion]:
    """The widest first, so that a narrower one replaces it in its own cells."""
    found = []
    for name in names:
        base, labels = split_labels(name)
        cells = model.groups.chosen(labels)
        share = float(shares[cells].sum()) if labels else 1.0
        weights = shares[cells] / share if share else np.full(len(cells), 1 / len(cells))
        found.append(Portion(name, model.compartments[base], cells, weights, share))
    found.sort(key=lambda each: (-len(each.cells), each.name.count("[")))
    owners = np.full((len(model.compartments), len(shares)), -1)
    for position, each in enumerate(found):
        before = owners[each.row, each.cells]
        if (before != before[0]).any():
            detail = (
                f"{quoted(each.name)} and {quoted(found[before.max()].name)} share some groups but "
                "not all. Name each combination of labels on its own."
            )
            raise Refusal("invalid_scenario", pointer(field, each.name), detail)
        owners[each.row, each.cells] = position
    return found


def remainders(model: Model, states: Floats, sizes: Floats) -> Floats:
    """By run and cell, from states by run, compartment and cell. Negative if too many are given."""
    with np.errstate(all="ignore"):
        left = sizes - states[:, model.people[1:]].sum(axis=1)
        return np.asarray(left * (abs(left) > 16 * sys.float_info.epsilon * sizes) + 0.0)


@dataclass(frozen=True)
class Spreading:
    model: Model
    tables: Floats
    columns: dict[str, int]
    """Of the targets that name labels. They follow the initial counts among a run's numbers."""
    initial: list[Portion]
    """Those with labels, and those that follow an expression."""
    expressions: Mapping[str, Term]
    sources: Places
    """For each input of the engine, the number that it takes."""

    @classmethod
    def of(
        cls,
        model: Model,
        tables: Floats,
        parameters: Sequence[str],
        initial: list[Portion],
        expressions: Mapping[str, Term],
    ) -> "Spreading":
        """`parameters` are those by label."""
        placement, first = base_placement(model), len(model.parameters) + 1
        by_label = [f"initial.{p.name}" for p in initial if p.name not in model.compartments]
        names = [*parameters, *by_label]
        columns = {name: at for at, name in enumerate(names, first + len(model.compartments))}
        sources = np.repeat(np.arange(first), np.diff(placement.offsets))
        for name in parameters:
            base, labels = split_labels(name)
            places = placement.offsets[model.parameters[base]] + model.groups.chosen(labels)
            sources[places] = columns[name]
        kept = [p for p in initial if p.name in expressions or p.name not in model.compartments]
        return cls(model, tables, columns, kept, expressions, sources)

    @property
    def shares(self) -> Floats:
        return self.tables[: self.model.groups.cells]

    def counts(self, numbers: Floats) -> Floats:
        """By run, compartment and cell, before the remainder is filled in."""
        first = len(self.model.parameters) + 1
        with np.errstate(all="ignore"):
            states = numbers[:, first : first + len(self.model.compartments), None] * self.shares
            for each in self.initial:
                if each.name in self.expressions:
                    people = self._followed(each, numbers)
                else:
                    people = numbers[:, [self.columns[f"initial.{each.name}"]]]
                states[:, each.row, each.cells] = people * each.weights
        return states

    def _followed(self, portion: Portion, numbers: Floats) -> Floats:
        """Each cell takes its part of what the expression gives with that cell's parameters."""
        term, places = self.expressions[portion.name], base_placement(self.model).places
        size = numbers[:, [len(places) - 1]] * portion.share
        own_size = terms.input_(len(places))
        (term,) = terms.rewrite([term], lambda each: own_size if each.op == OWN_SIZE else None)
        inputs = {
            at: size if at == len(places) else numbers[:, self.sources[places[at, portion.cells]]]
            for at in terms.leaves([term], "input")
        }
        found = terms.values_at([term], None, inputs)[0]
        return np.where(portion.share > 0, found, np.zeros_like(size))

    def in_cells(self, numbers: Floats) -> Floats:
        """As the engine takes them."""
        model, first = self.model, len(self.model.parameters) + 1
        states = self.counts(numbers)
        states[:, model.people[0]] = remainders(
            model, states, numbers[:, [first - 1]] * self.shares
        )
        flat = states.reshape(len(numbers), states.shape[1] * states.shape[2])
        interventions = numbers[:, first + len(model.compartments) + len(self.columns) :]
        return np.hstack([numbers[:, self.sources], flat, interventions])
