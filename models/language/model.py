"""The one frozen form of a checked model, which the engine and the analyses read."""

import functools
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

from lazaretto.models.language import terms
from lazaretto.models.language.groups import NO_GROUPS, Groups, labelled, unlabelled
from lazaretto.models.language.terms import READS_TIME, ZERO, Term, apply, number, total
from lazaretto.models.unstoppable import may_build
from lazaretto.schemas.definition import ModelDefinition

R_EFFECTIVE = "r_effective"

F = TypeVar("F", bound=Callable[..., Any])


@dataclass(frozen=True)
class Flow:
    name: str | None
    source: int | None
    target: int | None
    rate: Term
    infection: bool = False


@dataclass(frozen=True)
class Constraint:
    """Holds while `margin` is at least 0, or above 0 if `strict`."""

    text: str
    margin: Term
    strict: bool


@dataclass(frozen=True, eq=False)
class Model:
    definition: ModelDefinition
    compartments: Mapping[str, int]
    parameters: Mapping[str, int]
    """Name to input index. The whole population is the input after the last parameter."""
    infected: tuple[int, ...]
    derived: Mapping[str, Term]
    flows: tuple[Flow, ...]
    constraints: tuple[Constraint, ...]
    lag_inputs: frozenset[int]
    """The inputs that set a delay."""
    conditions: Mapping[Term, str]
    """Each switch, as its author wrote it."""
    not_people: frozenset[int]
    stages: Mapping[int, float]
    """For each compartment whose stay is not exponential. A fixed stay has infinitely many.

    The flows are those of an exponential stay with the same mean, which has the same R0 and the
    same steady states.
    """
    size: int
    """A count of terms, as a measure of the cost to compile and to keep."""
    log_scale: int | None = None
    """For a model that is linear in the infected: the row that holds the log of their unit."""
    groups: Groups = NO_GROUPS
    moving: tuple[int, ...] = ()
    """The compartments that the groups' moves act on."""
    met: tuple[Term, ...] = ()
    """The arguments of `meet`, if there are groups."""
    population: Term | None = None
    """The default, if it is an expression."""
    memo: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @functools.cached_property
    def flow_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(flow.name for flow in self.flows if flow.name is not None))

    @functools.cached_property
    def people(self) -> list[int]:
        """The first takes the remainder of the population."""
        return [row for row in range(len(self.compartments)) if row not in self.not_people]

    @functools.cached_property
    def infected_people(self) -> list[int]:
        return [row for row in self.infected if row not in self.not_people]

    @functools.cached_property
    def reads_time(self) -> bool:
        return any(flow.rate.reads & READS_TIME for flow in self.flows)

    def is_increment(self, series: str) -> bool:
        return series.startswith("new_") and unlabelled(series)[4:] in self.flow_names

    def names(self, rows: Iterable[int]) -> list[str]:
        return [self.definition.compartments[row] for row in rows]

    def cell_names(self, rows: Iterable[int]) -> list[str]:
        """Each of those compartments in each cell."""
        cells = list(self.groups.cell_labels())
        return [labelled(name, labels) for name in self.names(rows) for labels in cells]

    def moved(self, people: Term) -> tuple[Term, Term]:
        """How many of them arrive in a cell each day by the groups' moves, and how many leave."""
        axes = [number(axis) for axis in self.groups.moving_axes]
        arriving = total(apply(terms.MOVED_IN, people, axis) for axis in axes)
        return arriving, total(apply(terms.MOVED_OUT, people, axis) for axis in axes)

    @functools.cached_property
    def moves(self) -> tuple[Flow, ...]:
        """Into and out of each compartment. They are not among `flows`, as they end no stay."""
        found = []
        for row in self.moving:
            arriving, leaving = self.moved(terms.state(row))
            found += [Flow(None, None, row, arriving), Flow(None, row, None, leaving)]
        return tuple(found)

    @functools.cached_property
    def has_infection(self) -> bool:
        return bool(self.infected) and any(flow.infection for flow in self.flows)

    @functools.cached_property
    def series(self) -> Mapping[str, None]:
        """Every series name, in order."""
        counts = [f"{kind}_{name}" for name in self.flow_names for kind in ("total", "new")]
        last = [R_EFFECTIVE] if self.has_infection else []
        return dict.fromkeys([*self.compartments, *self.derived, *counts, *last])

    def net_rates(self, flows: Iterable[Flow] | None = None) -> list[Term]:
        """Each compartment's rate of change, from the given flows or from all."""
        gains: list[list[Term]] = [[] for _ in self.compartments]
        losses: list[list[Term]] = [[] for _ in self.compartments]
        for flow in self.flows if flows is None else flows:
            if flow.target is not None:
                gains[flow.target].append(flow.rate)
            if flow.source is not None:
                losses[flow.source].append(flow.rate)
        return [total(gain) - total(loss) for gain, loss in zip(gains, losses, strict=True)]

    def named_rates(self, flows: Iterable[Flow]) -> list[Term]:
        """The summed rate of each of `flow_names`."""
        rates = dict.fromkeys(self.flow_names, ZERO)
        for flow in flows:
            if flow.name is not None:
                rates[flow.name] += flow.rate
        return list(rates.values())


_MISSING = object()


def per_model(function: F) -> F:
    """Remembers `function(model, *hashable)` on the model, so that both are freed together.

    The arguments must have few values. Those that a request chooses need `per_variant`.
    """

    @functools.wraps(function)
    def remembered(model: Model, *args: Hashable) -> Any:
        key = (function, *args)
        value = model.memo.get(key, _MISSING)
        if value is _MISSING:
            may_build()
            value = model.memo.setdefault(key, function(model, *args))
        return value

    return cast(F, remembered)
