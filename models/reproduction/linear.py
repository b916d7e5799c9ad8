"""Reproduction numbers and growth rates from F and V, for many runs at once."""

import functools

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.engine.cells import base_placement, in_cells, with_scratch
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
from lazaretto.models.reproduction.guess import Guess

MOST_DENSE_ROWS = 128
"""With groups. Beyond this many infected rows, F and V are not written out."""
_MOST_NUMBERS_AT_ONCE = 4_000_000


def _whole(model: Model, states: Floats, inputs: Floats, at_rest: bool) -> tuple[Floats, Floats]:
    if staged_susceptibles(model):
        states = with_stages(model, states, inputs, at_rest)
    return np.ascontiguousarray(states), np.ascontiguousarray(inputs)


def reproduction_numbers(
    model: Model,
    states: Floats,
    inputs: Floats,
    tables: Floats,
    unprotected: Floats | None = None,
    at_rest: bool = True,
    guess: Guess | None = None,
) -> Floats:
    """At each row of states and of inputs (the parameters, then N). NaN where there is none."""
    out = np.empty(len(inputs))
    states, inputs = _whole(model, states, inputs, at_rest)
    shares = np.ones(len(out)) if unprotected is None else np.ascontiguousarray(unprotected)
    if _is_large(model) and split_flows(model).has_matrix:
        from lazaretto.models.reproduction.matrix_free import Linearisation

        runs, guess = zip(states, inputs, shares, strict=True), guess or Guess()
        return np.array(
            [Linearisation(model, x, p, tables, guess, u).reproduction_number() for x, p, u in runs]
        )
    packed, code = for_reproduction(model)  # Named, so that its code outlives the call.
    entry.reproduction_batch(
        packed.address, states, inputs, with_scratch(tables, code.memory), shares, out
    )
    return out


def _is_large(model: Model) -> bool:
    return bool(model.groups) and len(model.infected) * model.groups.cells > MOST_DENSE_ROWS


@per_model
def weight_count(model: Model) -> int:
    slopes = slopes_of(model)
    return slopes.placement.starts(slopes.weight_is_local)[-1]


@per_model
def _timings(model: Model) -> Code:
    delays = [(0.0, lag, ZERO) for lag in [ZERO, *slopes_of(model).lags]]
    every = [*delays, *split_flows(model).stays.values()]
    roots = [term for stages, *others in every for term in (number(stages), *others)]
    return compile_routine(terms.without_delays(roots), base_placement(model))


def _timings_at(model: Model, states: Floats, inputs: Floats, tables: Floats) -> Floats:
    """By run, weight and TIMING."""
    local, cells = slopes_of(model).weight_is_local, model.groups.cells
    if len(local) == 1:
        return np.zeros((len(inputs), 1, TIMING))
    found = evaluate(_timings(model), len(local) * TIMING * cells, states, inputs, tables)
    found = found.reshape(len(inputs), len(local), TIMING, cells).swapaxes(2, 3)
    # One that all cells share is read from a cell that is not empty.
    is_read = np.arange(cells) == (tables[:cells].argmax() if model.groups else 0)
    return np.ascontiguousarray(found[:, np.array(local)[:, None] | is_read])


def linear_parts(
    model: Model, states: Floats, inputs: Floats, tables: Floats
) -> tuple[Floats, Floats]:
    """F and V as `[run, weight, 0 or 1, row, column]`, and `[run, weight, TIMING]`.

    The weights are the present, each lag, and the exits of each stay.
    """
    (packed, code), count = linearised(model), weight_count(model)
    k = len(model.infected) * model.groups.cells
    states, inputs = _whole(model, states, inputs, at_rest=True)
    parts = np.empty((len(inputs), count, 2 * k * k))
    entry.linearise_batch(packed.address, states, inputs, with_scratch(tables, code.memory), parts)
    return parts.reshape(len(inputs), count, 2, k, k), _timings_at(model, states, inputs, tables)


def weights_at(timings: Floats, growth: float) -> Floats:
    """Of one run's parts, while the infected grow at that rate."""
    weights = np.empty(len(timings))
    entry.weights_batch(np.ascontiguousarray(timings), growth, weights)
    return weights


def growth_rates(
    model: Model,
    states: Floats,
    inputs: Floats,
    tables: Floats,
    context: Context,
    guess: Guess | None = None,
) -> Floats:
    """The rightmost characteristic root of new infections. NaN where there is none."""
    k, out = len(model.infected) * model.groups.cells, np.empty(len(inputs))
    if _is_large(model):
        from lazaretto.models.reproduction.matrix_free import Linearisation

        guess = guess or Guess()
        for run, (state, given) in enumerate(
            zip(*_whole(model, states, inputs, True), strict=True)
        ):
            timings = _timings_at(model, state[None], given[None], tables)[0]
            weights = functools.partial(weights_at, timings)
            out[run] = Linearisation(model, state, given, tables, guess).growth_rate(weights)
        return out if split_flows(model).has_matrix else out * np.nan
    at_once = max(1, _MOST_NUMBERS_AT_ONCE // (2 * k * k * weight_count(model)))
    for first in range(0, len(out), at_once):
        chosen = slice(first, first + at_once)
        parts, timings = linear_parts(model, states[chosen], inputs[chosen], tables)
        live = np.empty((len(parts), k))
        entry.growth_batch(parts.reshape(*timings.shape[:2], -1), timings, live, out[chosen])
        for run in np.isnan(out[chosen]).nonzero()[0].tolist():
            if np.isfinite(parts[run]).all() and not np.isnan(timings[run]).any():
                context.require_small(len(timings[run]), 1)
                out[first + run] = _rightmost(model, parts[run], timings[run], live[run] > 0)
    return out


def _rightmost(model: Model, parts: Floats, timings: Floats, live: np.ndarray) -> float:
    """Where one compartment takes from another, as in contact tracing, it may be complex."""
    matrices, split = (parts[:, 0] - parts[:, 1])[:, live][..., live], split_flows(model)
    rows, staying = in_cells(model, model.infected)[live].tolist(), in_cells(model, split.stays)
    delays = len(timings) - len(staying)
    stays = [
        LinearStay(rows.index(row), stages, days, early, matrix[:, rows.index(row)])
        for row, (stages, days, early), matrix in zip(
            staying, timings[delays:], matrices[delays:], strict=True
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
