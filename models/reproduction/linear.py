"""Reproduction numbers and growth rates from F and V, for many runs at once."""

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.engine.codegen.jit import Code
from lazaretto.models.engine.codegen.routine import compile_routine
from lazaretto.models.engine.equations.stays import with_stages
from lazaretto.models.engine.next_generation import entry
from lazaretto.models.engine.next_generation.linearisation import (
    for_reproduction,
    linearised,
    slopes_of,
)
from lazaretto.models.engine.next_generation.perron_root import TIMING
from lazaretto.models.engine.next_generation.splitting import split_flows
from lazaretto.models.engine.next_generation.susceptibles import staged_susceptibles
from lazaretto.models.engine.solve import evaluate
from lazaretto.models.language import terms
from lazaretto.models.language.model import Model, per_model
from lazaretto.models.language.terms import ZERO, number
from lazaretto.models.reproduction.characteristic_roots import LinearStay, roots_with_stays

_MOST_NUMBERS_AT_ONCE = 4_000_000


def _whole(model: Model, states: Floats, inputs: Floats, at_rest: bool) -> tuple[Floats, Floats]:
    if staged_susceptibles(model):
        states = with_stages(model, states, inputs, at_rest)
    return np.ascontiguousarray(states), np.ascontiguousarray(inputs)


def reproduction_numbers(
    model: Model,
    states: Floats,
    inputs: Floats,
    unprotected: Floats | None = None,
    at_rest: bool = True,
) -> Floats:
    """At each row of states and of inputs (the parameters, then N). NaN where there is none."""
    out = np.empty(len(inputs))
    states, inputs = _whole(model, states, inputs, at_rest)
    shares = np.ones(len(out)) if unprotected is None else np.ascontiguousarray(unprotected)
    packed = for_reproduction(model)  # Named, so that its code outlives the call.
    entry.reproduction_batch(packed.address, states, inputs, shares, out)
    return out


def _weight_count(model: Model) -> int:
    return 1 + len(slopes_of(model).lags) + len(split_flows(model).stays)


@per_model
def _timings(model: Model) -> Code:
    delays = [(0.0, lag, ZERO) for lag in [ZERO, *slopes_of(model).lags]]
    every = [*delays, *split_flows(model).stays.values()]
    roots = [term for stages, *others in every for term in (number(stages), *others)]
    return compile_routine(terms.without_delays(roots))


def linear_parts(model: Model, states: Floats, inputs: Floats) -> tuple[Floats, Floats]:
    """F and V as `[run, weight, 0 or 1, row, column]`, and `[run, weight, TIMING]`.

    The weights are the present, each lag, and the exits of each stay.
    """
    packed, k, count = linearised(model), len(model.infected), _weight_count(model)
    states, inputs = _whole(model, states, inputs, at_rest=True)
    parts, timings = np.empty((len(inputs), count, 2 * k * k)), np.zeros((len(inputs), TIMING))
    entry.linearise_batch(packed.address, states, inputs, parts)
    if count > 1:
        timings = evaluate(_timings(model), count * TIMING, states, inputs)
    return parts.reshape(len(inputs), count, 2, k, k), timings.reshape(len(inputs), count, TIMING)


def weights_at(timings: Floats, growth: float) -> Floats:
    """Of one run's parts, while the infected grow at that rate."""
    weights = np.empty(len(timings))
    entry.weights_batch(np.ascontiguousarray(timings), growth, weights)
    return weights


def growth_rates(model: Model, states: Floats, inputs: Floats, context: Context) -> Floats:
    """The rightmost characteristic root of new infections. NaN where there is none."""
    k, out = len(model.infected), np.empty(len(inputs))
    at_once = max(1, _MOST_NUMBERS_AT_ONCE // (2 * k * k * _weight_count(model)))
    for first in range(0, len(out), at_once):
        chosen = slice(first, first + at_once)
        parts, timings = linear_parts(model, states[chosen], inputs[chosen])
        live = np.empty((len(parts), k))
        entry.growth_batch(parts.reshape(*timings.shape[:2], -1), timings, live, out[chosen])
        for run in np.isnan(out[chosen]).nonzero()[0]:
            if np.isfinite(parts[run]).all() and not np.isnan(timings[run]).any():
                context.require_small(len(timings[run]), 1)
                out[first + run] = _rightmost(model, parts[run], timings[run], live[run] > 0)
    return out


def _rightmost(model: Model, parts: Floats, timings: Floats, live: np.ndarray) -> float:
    """Where one compartment takes from another, as in contact tracing, it may be complex."""
    matrices, split = (parts[:, 0] - parts[:, 1])[:, live][..., live], split_flows(model)
    rows, delays = np.array(model.infected)[live].tolist(), len(timings) - len(split.stays)
    stays = [
        LinearStay(rows.index(row), stages, days, early, matrix[:, rows.index(row)])
        for row, (stages, days, early), matrix in zip(
            split.stays, timings[delays:], matrices[delays:], strict=True
        )
        if row in rows
    ]
    matrices[0] += matrices[delays:].sum(axis=0)
    roots = roots_with_stays(matrices[:delays], timings[:delays, 1], stays)
    is_zero = np.abs(roots) <= 1e-11 * np.abs(parts).max()
    if not split.has_matrix and is_zero.any():
        # An outflow that repeats the inflow leaves any constant number there: that is no growth.
        roots = np.delete(roots, is_zero.argmax())
    if not len(roots):
        return float("nan")
    return float(roots[0].real) if abs(roots[0].real) > 1e-12 * np.abs(parts).max() else 0.0
