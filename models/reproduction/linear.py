"""R0 and the early growth rate, for many runs at once."""

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.engine.codegen.jit import Code
from lazaretto.models.engine.codegen.routine import compile_routine
from lazaretto.models.engine.equations.dependencies import states_read
from lazaretto.models.engine.next_generation import entry
from lazaretto.models.engine.next_generation.linearisation import (
    for_reproduction,
    infection_flows,
    linearised,
)
from lazaretto.models.engine.solve import evaluate
from lazaretto.models.language.model import Model, per_model
from lazaretto.models.language.tangents import vanishing
from lazaretto.models.language.terms import ZERO
from lazaretto.models.reproduction.characteristic_roots import characteristic_roots

_MOST_NUMBERS_AT_ONCE = 4_000_000
MOST_QUICK_INFECTED = 40


def reproduction_numbers(model: Model, states: Floats, inputs: Floats) -> Floats:
    """At each row of states and of inputs (the parameters, then N). NaN where there is none."""
    out = np.empty(len(inputs))
    states, inputs = np.ascontiguousarray(states), np.ascontiguousarray(inputs)
    generation = for_reproduction(model)  # Named, so that its code outlives the call.
    entry.reproduction_batch(generation.address, states, inputs, out)
    return out


@per_model
def _lags(model: Model) -> Code:
    return compile_routine([ZERO, *linearised(model).lags])


def linear_parts(model: Model, states: Floats, inputs: Floats) -> tuple[Floats, Floats]:
    """F and V as `[run, lag, 0 or 1, row, column]`, and `[run, lag]`. Lag 0 is the present."""
    linear, k = linearised(model), len(model.infected)
    count = len(linear.lags) + 1
    states, inputs = np.ascontiguousarray(states), np.ascontiguousarray(inputs)
    parts = np.empty((len(inputs), count, 2 * k * k))
    entry.linearise_batch(linear.packed.address, states, inputs, parts)
    lags = (
        evaluate(_lags(model), count, states, inputs) if linear.lags else np.zeros((len(inputs), 1))
    )
    return parts.reshape(len(inputs), count, 2, k, k), lags


def growth_rates(model: Model, states: Floats, inputs: Floats, context: Context) -> Floats:
    """The rightmost characteristic root of the infected compartments. NaN where there is none."""
    k, out = len(model.infected), np.empty(len(inputs))
    context.require_small(k, MOST_QUICK_INFECTED)
    at_once = max(1, _MOST_NUMBERS_AT_ONCE // (2 * k * k * (len(linearised(model).lags) + 1)))
    for first in range(0, len(out), at_once):
        chosen = slice(first, first + at_once)
        parts, lags = linear_parts(model, states[chosen], inputs[chosen])
        entry.growth_batch(parts.reshape(*lags.shape, -1), lags, k, out[chosen])
        for run in np.isnan(out[chosen]).nonzero()[0]:
            if np.isfinite(parts[run]).all() and np.isfinite(lags[run]).all():
                context.require_small(len(lags[run]), 1)
                roots = characteristic_roots(parts[run, :, 0] - parts[run, :, 1], lags[run])
                rounding = 1e-12 * np.abs(parts[run]).max()
                out[first + run] = roots[0].real if abs(roots[0].real) > rounding else 0.0
    return out


@per_model
def susceptible_rows(model: Model) -> list[int]:
    """The compartments that infection draws on, also when a delay lies between."""
    flows = infection_flows(model) or model.flows
    rates = [flow.rate for flow in flows]
    needs_infection = vanishing(rates, set(model.infected))
    exposed = {flow.source for flow in flows if flow.rate in needs_infection}
    rows: set[int] = set()
    for flow, read in zip(flows, states_read(rates), strict=True):
        if flow.infection:
            direct = flow.source is not None and flow.source in read
            rows |= {row for row in read if (row == flow.source if direct else row in exposed)}
    return sorted(rows - set(model.infected))
