"""R0 and the growth rate of a model whose rates repeat (Wang and Zhao, 2008).

The growth rate is the Floquet exponent of the infected, linearised. R0 is the number by which new
infections must be divided to bring that to 0. The linear model goes through the engine, so its
switches, delays and stays are treated as in any run.
"""

import functools
import itertools
from dataclasses import dataclass, replace

import numpy as np
import scipy

from lazaretto.models.arrays import Floats, Mask
from lazaretto.models.context import Context
from lazaretto.models.engine.cells import base_placement, in_cells, inputs_by_cell
from lazaretto.models.engine.next_generation.splitting import split_flows
from lazaretto.models.engine.next_generation.strains import transmission_cycles
from lazaretto.models.engine.next_generation.susceptibles import with_protection
from lazaretto.models.engine.outputs import Outputs
from lazaretto.models.engine.solve import SINGLE_TOLERANCE, Runs, solve
from lazaretto.models.language import terms
from lazaretto.models.language.emptying import seeing_a_trace, when_empty
from lazaretto.models.language.model import Flow, Model, per_model
from lazaretto.models.language.tangents import tangents
from lazaretto.models.language.terms import ONE, READS_PAST, READS_TIME, ZERO, Term, input_
from lazaretto.models.reproduction.disease_free import uninfected_flows

_LOG_SCALE, _SPREAD, _UNPROTECTED = "#log_scale", "#spread", "#unprotected"
_SAMPLES, _MOST_CHECKED, _ALIKE = 512, 128, 1e-5
_MOST_DAYS, _STRIDE, _MOST_STRIDES, _MOST_COLUMNS = 50_000, 1.0, 25, 64
_ROOT_TOLERANCE = 1e-11


def is_periodic(model: Model) -> bool:
    return model.definition.period is not None and model.reads_time


def can_be_linearised(model: Model) -> bool:
    """The engine's own fixed stays have no early exits, as one written out by hand may."""
    split = split_flows(model)
    return split.has_matrix and all(early is ZERO for _, _, early in split.stays.values())


@per_model
def _forcing(model: Model) -> list[Term]:
    """The largest terms that read t and no compartment."""
    every = terms.in_order(flow.rate for flow in model.flows)
    free = {term for term, read in zip(every, terms.read_by(every), strict=True) if not read}
    parts = [flow.rate for flow in model.flows] + [
        a for t in every if t not in free for a in t.args
    ]
    return [term for term in dict.fromkeys(parts) if term in free and term.reads & READS_TIME]


def keeps_its_period(model: Model, inputs: Floats, days: float) -> Mask:
    """Over those days, and over three periods at least."""
    forcing, period = _forcing(model), model.definition.period or 0.0
    last = max(2, min(days / period, 1e6))
    cycles = np.unique(np.linspace(0, last, _MOST_CHECKED).round())
    times = period * (cycles[:, None] + (np.arange(_SAMPLES) + 1 / np.pi) / _SAMPLES)
    runs, inputs = len(inputs), inputs_by_cell(model, inputs)
    read = inputs[:, terms.leaves(forcing, "input")]
    _, unlike, alike = np.unique(read, axis=0, return_index=True, return_inverse=True)

    def repeats(values: Floats) -> bool:
        return bool(np.abs(values - values[0]).max() <= _ALIKE * np.abs(values).max())

    with np.errstate(all="ignore"):
        found = [
            all(map(repeats, terms.values_at(forcing, None, inputs[run], times))) for run in unlike
        ]
    return np.asarray(np.array(found)[alike].reshape(runs, -1).all(axis=1))


def _linear_flows(model: Model, live: set[int]) -> list[Flow]:
    infected, first = set(model.infected), len(model.parameters) + 3
    flows = with_protection(model, input_(first - 1))
    flows = [flow for flow in flows if {flow.source, flow.target} & live]
    marks: dict[Term, Term] = {}

    def seed(term: Term) -> Term:
        """A stand-in, which emptying the infected leaves alone."""
        leaf = term.args[0] if term.op == "past" else term
        is_live = leaf.op == "state" and leaf.index in live
        return marks.setdefault(term, input_(first + len(marks))) if is_live else ZERO

    slopes = tangents(seeing_a_trace([flow.rate for flow in flows], infected), seed)
    emptied, seeds = when_empty(slopes, infected), {mark: term for term, mark in marks.items()}
    rates = terms.rewrite([emptied[slope] for slope in slopes], seeds.get)
    ends = [[end if end in live else None for end in (flow.source, flow.target)] for flow in flows]
    return [
        Flow(None, source, target, rate, flow.infection)
        for flow, (source, target), rate in zip(flows, ends, rates, strict=True)
    ]


@per_model
def _linear_model(model: Model, seasonal: bool) -> Model:
    """It has two more parameters: the share left unprotected, and a multiplier of new infections.

    The uninfected stand still unless `seasonal`.
    """
    live = {row for own, _ in transmission_cycles(model) for row in own} or set(model.infected)
    flows = _linear_flows(model, live) + (list(uninfected_flows(model)) if seasonal else [])
    # N must stay the last input, so it changes places with the share.
    unprotected, spread, population = (input_(len(model.parameters) + at) for at in range(3))
    swapped = {unprotected: population, population: unprotected}
    rates, scaled = terms.rewrite([flow.rate for flow in flows], swapped.get), []
    for flow, rate in zip(flows, rates, strict=True):
        is_new = flow.infection and flow.target is not None
        scaled.append(Flow(None, flow.source, flow.target, spread * rate if is_new else rate))
        if is_new and flow.source is not None:
            scaled.append(Flow(None, flow.source, None, (ONE - spread) * rate))
    compartments = {**model.compartments, _LOG_SCALE: len(model.compartments)}
    stages = {**model.stages, **{row: stay[0] for row, stay in split_flows(model).stays.items()}}
    changes = {"compartments": list(compartments), "history": "initial"}
    return replace(
        model,
        definition=model.definition.model_copy(update=changes),
        compartments=compartments,
        parameters={**model.parameters, _UNPROTECTED: unprotected.index, _SPREAD: spread.index},
        infected=tuple(sorted(live)),
        derived={},
        flows=tuple(scaled),
        constraints=(),
        stages={row: n for row, n in stages.items() if any(f.source == row for f in scaled)},
        log_scale=len(model.compartments),
        moving=tuple(
            r for r in model.moving if r in live or (seasonal and r not in model.infected)
        ),
    )


@dataclass(frozen=True)
class Floquet:
    """Runs of one model, each from its disease-free state. NaN is a figure that was not found."""

    original: Model
    seasonal: bool
    states: Floats
    inputs: Floats
    tables: Floats
    context: Context
    unprotected: float = 1.0

    @functools.cached_property
    def growth_rates(self) -> Floats:
        return self._exponents(np.ones(len(self.inputs)), np.arange(len(self.inputs)))

    def reproduction_numbers(self) -> Floats:
        """One over the multiplier of new infections at which they neither grow nor die out."""
        growth = self.growth_rates
        toward, r0 = np.exp(-np.sign(growth) * _STRIDE), np.where(growth == 0, 1.0, np.nan)
        spreads, rates = np.ones((2, len(growth))), np.tile(growth, (2, 1))
        runs = np.flatnonzero(np.abs(growth) > 0)
        for _ in range(_MOST_STRIDES):
            if not len(runs):
                break
            spreads[0, runs], rates[0, runs] = spreads[1, runs], rates[1, runs]
            spreads[1, runs] *= toward[runs]
            rates[1, runs] = self._exponents(spreads[1, runs], runs)
            runs = runs[np.sign(rates[1, runs]) == np.sign(growth[runs])]
        r0[runs[growth[runs] < 0]] = 0.0
        if len(runs := np.flatnonzero((np.sign(rates[1]) * growth <= 0) & (growth != 0))):
            r0[runs] = 1 / self._between(spreads[:, runs], rates[:, runs], runs)
        return r0

    def _between(self, spreads: Floats, rates: Floats, runs: np.ndarray) -> Floats:
        if len(runs) > 1:
            from scipy.optimize.elementwise import find_root

            sides, tolerances = np.sort(spreads, axis=0), {"xrtol": _ROOT_TOLERANCE}
            root = find_root(self._exponents, sides, args=(runs,), tolerances=tolerances)
            return np.where(root.success, root.x, np.nan)
        # For one run, find_root's own work would outlast the solver's.
        known = dict(zip(spreads[:, 0].tolist(), rates[:, 0].tolist(), strict=True))

        def rate(spread: float) -> float:
            if spread not in known:
                known[spread] = self._exponents(np.array([spread]), runs)[0]
            return float(known[spread])

        try:
            return np.array(
                [scipy.optimize.brentq(rate, *spreads[:, 0], xtol=1e-300, rtol=_ROOT_TOLERANCE)]
            )
        except (ValueError, RuntimeError):  # A run failed, or it did not converge.
            return np.array([np.nan])

    @property
    def _model(self) -> Model:
        return _linear_model(self.original, self.seasonal)

    @property
    def _period(self) -> float:
        return self.original.definition.period or 0.0

    def _exponents(self, spreads: Floats, runs: np.ndarray) -> Floats:
        inputs, states = self.inputs[runs.astype(int)], self.states[runs.astype(int)]
        numbers = np.column_stack(
            [
                inputs[:, :-1],
                np.full(len(runs), self.unprotected),
                spreads,
                inputs[:, -1],
                states,
                np.zeros((len(runs), self.original.groups.cells)),
            ]
        )
        model = self._model
        has_memory = model.stages or any(flow.rate.reads & READS_PAST for flow in model.flows)
        is_large = model.groups and len(model.infected) * model.groups.cells > _MOST_COLUMNS
        with np.errstate(all="ignore"):
            return (
                self._by_iterating(numbers)
                if has_memory or is_large
                else self._by_monodromy(numbers)
            )

    def _solved(self, numbers: Floats, seeds: Floats, periods: list[int]) -> tuple[Floats, Floats]:
        """By run, infected compartment and period; and the log of their unit, by run and period."""
        model = self._model
        occupied = self.tables[: model.groups.cells] > 0 if model.groups else np.ones(1)
        columns = base_placement(model).size + in_cells(model, model.infected)
        numbers[:, columns] = seeds * np.tile(occupied, len(model.infected))
        runs = Runs(
            model, (), numbers, self._period * np.array([0.0, *periods]), tables=self.tables
        )
        outputs = Outputs(table=(*model.cell_names(model.infected), _LOG_SCALE))
        solution = solve(runs, outputs, self.context, tolerance=SINGLE_TOLERANCE)
        table = np.where(solution.solved[:, None, None], solution.table[..., 1:], np.nan)
        return table[:, :-1], table[:, -1]

    def _by_monodromy(self, numbers: Floats) -> Floats:
        k = len(self._model.infected) * self._model.groups.cells
        ends, units = self._solved(
            numbers.repeat(k, axis=0), np.tile(np.eye(k), (len(numbers), 1)), [1]
        )
        matrices, units = ends.reshape(-1, k, k), units.reshape(-1, k, 1)
        largest = units.max(axis=1, keepdims=True)
        matrices = matrices * np.exp(units - largest)
        values = matrices[:, 0] if k == 1 else np.linalg.eigvals(np.nan_to_num(matrices))
        radii = np.abs(values).max(axis=1)
        return np.asarray((np.log(radii) + largest[:, 0, 0]) / self._period)

    def _by_iterating(self, numbers: Floats) -> Floats:
        """A past is no vector, so one seed is run until it gains alike in each period."""
        found, waiting = np.full(len(numbers), np.nan), np.arange(len(numbers))
        fewest = max(2, round(50 / self._period))
        for half in (fewest * 3**power for power in itertools.count()):
            periods = [half - 1, half, 2 * half - 1, 2 * half]
            sizes, units = self._solved(numbers[waiting], np.ones(1), periods)
            gains = np.diff(np.log(sizes) + units[:, None])[..., ::2]
            earlier, later = np.fmax.reduce(gains, axis=1).T / self._period
            done = np.abs(later - earlier) <= 1e-9 + 1e-7 * np.abs(later)
            found[waiting[done]] = later[done]
            waiting = waiting[~done & ~np.isnan(later)]
            if not len(waiting) or half * self._period > _MOST_DAYS / 6:
                break
        return found
