"""Where a model settles without infection, starting with everyone in the first compartment."""

import enum
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lazaretto.models.arrays import Floats, Mask
from lazaretto.models.context import Context
from lazaretto.models.engine.codegen.jit import Code
from lazaretto.models.engine.codegen.routine import compile_routine
from lazaretto.models.engine.plan import Outputs
from lazaretto.models.engine.solve import Runs, evaluate, solve
from lazaretto.models.language import terms
from lazaretto.models.language.model import Model, per_model
from lazaretto.models.language.tangents import vanishing
from lazaretto.models.language.terms import TIME, ZERO, Term, apply
from lazaretto.models.reproduction.linear import susceptible_rows

_HORIZONS = 10.0 ** np.arange(2, 13, 2)
_TOLERANCE, _MOST_STEPS = 1e-12, 30_000
_AT_REST, _SETTLED, _EMPTY = 1e-14, 1e-10, 1e-13


class Settling(enum.IntEnum):
    SETTLES = 0
    EMPTIES = 1
    NEVER_SETTLES = 2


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
    balance: Code
    """Each compartment's net rate, then the sum of its flows' sizes."""


@per_model
def _uninfected(model: Model) -> _Uninfected | None:
    """The model without infection and frozen at t = 0, or None if nothing moves in it."""
    infected = set(model.infected)
    zero = vanishing([flow.rate for flow in model.flows], infected)
    kept = [f for f in model.flows if f.rate not in zero and not {f.source, f.target} & infected]

    def frozen(term: Term) -> Term | None:
        return ZERO if term is TIME or (term.op == "state" and term.index in infected) else None

    if not kept:
        return None
    rates = terms.rewrite(terms.without_delays([flow.rate for flow in kept]), frozen)
    flows = tuple(replace(f, name=None, rate=rate) for f, rate in zip(kept, rates, strict=True))
    alone = replace(model, flows=flows, infected=(), derived={}, constraints=())
    ends = [(end, apply("abs", flow.rate)) for flow in flows for end in (flow.source, flow.target)]
    sizes = alone.net_rates(replace(flows[0], source=None, target=end, rate=r) for end, r in ends)
    balance = compile_routine(alone.net_rates() + sizes)
    return _Uninfected(alone, terms.leaves(rates, "state"), balance)


def uninfected_model(model: Model) -> Model | None:
    """The flows that shape the disease-free state, or None if there are none."""
    alone = _uninfected(model)
    return None if alone is None else alone.model


def disease_free_states(model: Model, inputs: Floats, context: Context) -> DiseaseFree:
    """`inputs` has the parameters and N of each run."""
    start = np.zeros((len(inputs), len(model.compartments)))
    uninfected_first = next(
        (row for row in range(start.shape[1]) if row not in model.infected), None
    )
    if uninfected_first is not None:
        start[:, uninfected_first] = inputs[:, -1]
    settling = np.zeros(len(inputs), dtype=np.int64)
    alone = _uninfected(model)
    if alone is None:
        return DiseaseFree(start, settling)
    moving = np.flatnonzero(_moving(alone, start, inputs, _AT_REST).any(axis=1))
    if not len(moving):
        return DiseaseFree(start, settling)
    states = start.copy()
    states[moving], settling[moving] = _settle(alone, start[moving], inputs[moving], context)
    # If everyone ends up dead or immune, R0 there would be 0 whatever the outbreak does.
    if susceptible := susceptible_rows(model):
        nobody = (settling == Settling.SETTLES) & ~states[:, susceptible].any(axis=1)
        settling[nobody & start[:, susceptible].any(axis=1)] = Settling.EMPTIES
    return DiseaseFree(np.where(settling[:, None] == Settling.SETTLES, states, start), settling)


def _moving(alone: _Uninfected, states: Floats, inputs: Floats, share: float) -> Mask:
    n = states.shape[1]
    balance = evaluate(alone.balance, 2 * n, states, inputs)
    return np.asarray(~(np.abs(balance[:, :n]) <= share * balance[:, n:]))


def _settle(
    alone: _Uninfected, states: Floats, inputs: Floats, context: Context
) -> tuple[Floats, NDArray[np.int64]]:
    """Runs over ever longer spans, so that quick models need few steps and slow ones get there."""
    limits = context.limits.model_copy(update={"max_steps": _MOST_STEPS})
    context = replace(context, limits=limits)
    outputs = Outputs(finals=tuple(alone.model.compartments))
    settling = np.full(len(states), Settling.NEVER_SETTLES, dtype=np.int64)
    waiting = np.arange(len(states))
    for horizon in _HORIZONS:
        numbers = np.hstack([inputs[waiting], states[waiting]])
        runs = Runs(alone.model, (), numbers, np.array([0, horizon]))
        solution = solve(runs, outputs, context, tolerance=_TOLERANCE)
        waiting, ends = waiting[solution.solved], solution.tracks["final"][solution.solved]
        states[waiting] = ends
        ends[np.abs(ends) < _EMPTY * inputs[waiting, -1:]] = 0
        moving = _moving(alone, ends, inputs[waiting], _SETTLED)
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
