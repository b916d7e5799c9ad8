"""Where the scenario's own population settles without infection."""

import enum
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lazaretto.models.arrays import Floats, Mask
from lazaretto.models.context import Context
from lazaretto.models.engine.cells import (
    NO_TABLES,
    base_placement,
    in_cells,
    inputs_by_cell,
    states_by_cell,
    states_by_run,
)
from lazaretto.models.engine.codegen.jit import Code
from lazaretto.models.engine.codegen.routine import compile_routine
from lazaretto.models.engine.next_generation.susceptibles import susceptible_rows
from lazaretto.models.engine.next_generation.written_stays import written_stays
from lazaretto.models.engine.outputs import Outputs
from lazaretto.models.engine.solve import Runs, evaluate, solve
from lazaretto.models.language import terms
from lazaretto.models.language.emptying import when_empty
from lazaretto.models.language.groups import NO_GROUPS
from lazaretto.models.language.model import Flow, Model, per_model
from lazaretto.models.language.terms import READS_PAST, READS_TIME, TIME, ZERO, Term, apply
from lazaretto.models.reproduction.periodic_orbit import periodic_orbits
from lazaretto.models.reproduction.populations import populations, without_infection

_HORIZONS = 10.0 ** np.arange(2, 13, 2)
_TOLERANCE, _MOST_STEPS = 1e-12, 30_000
_AT_REST, _SETTLED, _ROUGHLY, _EMPTY = 1e-14, 1e-10, 1e-6, 1e-13


class Settling(enum.IntEnum):
    SETTLES = 0
    EMPTIES = 1
    NEVER_SETTLES = 2
    STATED_IN_MOTION = 3


@dataclass(frozen=True)
class DiseaseFree:
    states: Floats
    """By run and compartment. The starting state, for a run that does not settle."""
    settling: NDArray[np.int64]


@dataclass(frozen=True)
class _Uninfected:
    model: Model
    read: list[int]
    """The compartments that its flows read. The others only accumulate."""
    inputs_read: list[int]
    balance: Code
    """Each compartment's net rate, then the sum of its flows' sizes."""


@per_model
def uninfected_flows(model: Model) -> tuple[Flow, ...]:
    """Those that go on without infection, as they are then."""
    infected = set(model.infected)
    kept = [flow for flow in model.flows if not {flow.source, flow.target} & infected]
    emptied = when_empty([flow.rate for flow in kept], infected)
    flows = (replace(flow, name=None, rate=emptied[flow.rate]) for flow in kept)
    return tuple(flow for flow in flows if flow.rate is not ZERO)


def _alone(model: Model, rates: list[Term]) -> Model:
    flows = (replace(f, rate=rate) for f, rate in zip(uninfected_flows(model), rates, strict=True))
    moving = tuple(row for row in model.moving if row not in model.infected)
    return replace(
        model, flows=tuple(flows), infected=(), derived={}, constraints=(), stages={}, moving=moving
    )


def _steady_rates(model: Model) -> list[Term]:
    """Without delays. A fixed stay that is written with one must go on holding its people."""
    rates = [flow.rate for flow in uninfected_flows(model)]
    delayed = {flow.source for flow in uninfected_flows(model) if flow.rate.reads & READS_PAST}
    for stay in written_stays(
        _alone(model, rates), sorted(row for row in delayed if row is not None)
    ).values():
        for position, rate in stay.rates.items():
            rates[position] = rate
    return terms.without_delays(rates)


@per_model
def seasonal_model(model: Model) -> Model | None:
    """The model without infection, if that follows the model's period."""
    rates = _steady_rates(model)
    follows = model.definition.period and any(rate.reads & READS_TIME for rate in rates)
    return _alone(model, rates) if follows else None


@per_model
def _uninfected(model: Model) -> _Uninfected | None:
    """The model without infection and frozen at t = 0, or None if nothing moves in it."""
    if not (uninfected_flows(model) or set(model.moving) - set(model.infected)):
        return None
    steady = _steady_rates(model)
    rates = terms.rewrite(steady, {TIME: ZERO}.get)
    alone = _alone(model, rates)
    flows = [*alone.flows, *alone.moves]
    ends = [(end, apply("abs", flow.rate)) for flow in flows for end in (flow.source, flow.target)]
    sizes = alone.net_rates(replace(flows[0], source=None, target=end, rate=r) for end, r in ends)
    balance = compile_routine(alone.net_rates(flows) + sizes, placement := base_placement(model))
    read = in_cells(model, sorted({*terms.leaves(steady, "state"), *alone.moving}))
    inputs_read = np.unique(placement.places[terms.leaves(steady, "input")])
    return _Uninfected(alone, read.tolist(), inputs_read.tolist(), balance)


@per_model
def _one_cell(model: Model) -> Model | None:
    """Any one of its cells as a model, if without infection they do not act on each other.

    Its last parameter is the whole population.
    """
    found = terms.in_order(flow.rate for flow in uninfected_flows(model))
    if not model.groups or model.moving or any(term.op in terms.ACROSS for term in found):
        return None
    size, rates = terms.input_(len(model.parameters) + 1), [flow.rate for flow in model.flows]
    rates = terms.rewrite(rates, lambda term: size if term.op == terms.OWN_SIZE else None)
    return replace(
        model,
        parameters={**model.parameters, "#population": len(model.parameters)},
        flows=tuple(replace(f, rate=rate) for f, rate in zip(model.flows, rates, strict=True)),
        groups=NO_GROUPS,
    )


def _cell_by_cell(
    model: Model, one: Model, inputs: Floats, initial: Floats, tables: Floats, context: Context
) -> DiseaseFree:
    sizes = np.outer(inputs[:, -1], tables[: model.groups.cells]).ravel()
    given, occupied = np.column_stack([inputs_by_cell(model, inputs), sizes]), sizes > 0
    start = states_by_cell(model, initial)
    free = disease_free_states(one, given[occupied], start[occupied], NO_TABLES, None, context)
    states, settling = without_infection(model, start), np.zeros(len(sizes), dtype=np.int64)
    settling[occupied] = free.settling
    settling = settling.reshape(len(inputs), model.groups.cells).max(axis=1)
    settled = (settling == Settling.SETTLES).repeat(model.groups.cells)
    states[occupied & settled] = free.states[settled[occupied]]
    return DiseaseFree(states_by_run(model, states), settling)


def uninfected_model(model: Model) -> Model | None:
    """The flows that shape the disease-free state, or None if there are none."""
    alone = _uninfected(model)
    return None if alone is None else alone.model


def disease_free_states(
    model: Model,
    inputs: Floats,
    initial: Floats,
    tables: Floats,
    stated: Floats | None,
    context: Context,
) -> DiseaseFree:
    """`inputs` has the parameters and N of each run."""
    settling, alone = np.zeros(len(inputs), dtype=np.int64), _uninfected(model)
    if stated is not None:
        if alone:
            restless = _moving(alone, stated, inputs, tables, _ROUGHLY)[:, alone.read]
            settling[restless.any(axis=1)] = Settling.STATED_IN_MOTION
        return DiseaseFree(stated, settling)
    if alone and (one := _one_cell(model)):
        return _cell_by_cell(model, one, inputs, initial, tables, context)
    start = states_by_run(model, without_infection(model, states_by_cell(model, initial)))
    if alone is None:
        return DiseaseFree(start, settling)
    seasonal = seasonal_model(model)
    restless = _moving(alone, start, inputs, tables, _AT_REST)
    moving = np.flatnonzero(restless.any(axis=1) | bool(seasonal))
    if not len(moving):
        return DiseaseFree(start, settling)
    # The runs of a study seldom differ in what shapes this state.
    shaping = np.hstack([start[moving], inputs[moving][:, alone.inputs_read]])
    _, unlike, alike = np.unique(shaping, axis=0, return_index=True, return_inverse=True)
    runs, states = moving[unlike], start.copy()
    if seasonal:
        ends = periodic_orbits(seasonal, alone.read, start[runs], inputs[runs], tables, context)
        outcomes = np.where(np.isnan(ends).any(axis=1), Settling.NEVER_SETTLES, Settling.SETTLES)
    else:
        ends, outcomes = _settle(alone, start[runs], inputs[runs], tables, context)
    states[moving], settling[moving] = ends[alike], outcomes[alike]
    # If everyone ends up dead or immune, R0 there would be 0 whatever the outbreak does.
    susceptible, labels = np.array(susceptible_rows(model), dtype=int), populations(model)
    for label in np.unique(labels[susceptible]):
        own = susceptible[labels[susceptible] == label]
        after, before = (states_by_cell(model, x)[:, own].any(axis=1) for x in (states, start))
        nobody = (before & ~after).reshape(len(inputs), -1).any(axis=1)
        settling[nobody & (settling == Settling.SETTLES)] = Settling.EMPTIES
    return DiseaseFree(np.where(settling[:, None] == Settling.SETTLES, states, start), settling)


def _moving(
    alone: _Uninfected, states: Floats, inputs: Floats, tables: Floats, share: float
) -> Mask:
    n = states.shape[1]
    balance = evaluate(alone.balance, 2 * n, states, inputs, tables)
    return np.asarray(~(np.abs(balance[:, :n]) <= share * balance[:, n:]))


def _settle(
    alone: _Uninfected, states: Floats, inputs: Floats, tables: Floats, context: Context
) -> tuple[Floats, NDArray[np.int64]]:
    """Runs over ever longer spans, so that quick models need few steps and slow ones get there."""
    limits = context.limits.model_copy(update={"max_steps": _MOST_STEPS})
    context = replace(context, limits=limits)
    outputs = Outputs(finals=tuple(alone.model.cell_names(alone.model.compartments.values())))
    settling = np.full(len(states), Settling.NEVER_SETTLES, dtype=np.int64)
    waiting = np.arange(len(states))
    for horizon in _HORIZONS:
        numbers = np.hstack([inputs[waiting], states[waiting]])
        runs = Runs(alone.model, (), numbers, np.array([0, horizon]), tables=tables)
        solution = solve(runs, outputs, context, tolerance=_TOLERANCE)
        waiting, ends = waiting[solution.solved], solution.tracks["final"][solution.solved]
        states[waiting] = ends
        ends[np.abs(ends) < _EMPTY * inputs[waiting, -1:]] = 0
        moving = _moving(alone, ends, inputs[waiting], tables, _SETTLED)
        # A count of natural deaths grows for ever, and does not keep the living from settling.
        accumulating = moving.copy()
        accumulating[:, alone.read] = False
        done = ~moving[:, alone.read].any(axis=1) & (bool(alone.read) | ~moving.any(axis=1))
        ends[accumulating] = 0
        states[waiting[done]] = ends[done]
        settling[waiting[done]] = np.where(
            ends[done].any(axis=1), Settling.SETTLES, Settling.EMPTIES
        )
        waiting = waiting[~done]
        if not len(waiting):
            break
    return states, settling
