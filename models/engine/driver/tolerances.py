"""Absolute tolerances.

An error in a tiny infected count grows with the next wave, so a *guarded* row is held to a
relative tolerance alone. That cannot work at zero: there it has a small `atol` until it has risen.
"""

import math

from lazaretto.models.engine.driver.dense_output import first_slope
from lazaretto.models.engine.driver.layout import NEGLIGIBLE
from lazaretto.models.engine.driver.state import Batch, Lane
from lazaretto.models.engine.native.decorators import hot, native

NO_TOLERANCE = 1e-250
_RISING = 1e-8
UNDERFLOW, _FLUSHED_WITH_IT = 1e-220, 1e-170


@native
def _person(batch: Batch, lane: Lane) -> float:
    """One, unless the population is so small that it must be a share."""
    return min(1.0, max(1e-6 * lane.numbers[batch.plan.base_inputs - 1], 1e-200))


@native
def begin_tolerances(batch: Batch, lane: Lane) -> None:
    plan = batch.plan
    # A row that nobody asked for may share a block with one that counts.
    for row in range(plan.size):
        lane.atol[row * plan.width] = math.inf
    for position in range(plan.carried_count):
        lane.atol[plan.carried[position] * plan.width] = batch.step.tolerance * _person(batch, lane)
    reset_tolerances(batch, lane)


@native
def reset_tolerances(batch: Batch, lane: Lane) -> None:
    """For use when the state has jumped."""
    plan, smallest = batch.plan, _person(batch, lane)
    for position in range(plan.guarded_count):
        value = abs(lane.states[plan.guarded[position] * plan.width])
        if value > 0:
            smallest = min(smallest, value)
    rising = max(2 * NO_TOLERANCE, _RISING * batch.step.tolerance * smallest)
    for position in range(plan.guarded_count):
        at = plan.guarded[position] * plan.width
        lane.atol[at] = NO_TOLERANCE if lane.states[at] != 0 else rising


@native
def _any_near_zero(batch: Batch, lane: Lane) -> bool:
    """Of a single run. It goes by vectors over the whole state, which is quicker than a list."""
    states, atol, is_guarded, count = lane.states, lane.atol, batch.plan.is_guarded, 0
    for row in range(batch.plan.compartments):
        count += is_guarded[row] & ((atol[row] != NO_TOLERANCE) | (abs(states[row]) < UNDERFLOW))
    return count > 0


@hot
def update_tolerances(batch: Batch, lane: Lane) -> None:
    plan, states, atol = batch.plan, lane.states, lane.atol
    if plan.is_wide and not _any_near_zero(batch, lane):
        return
    for position in range(plan.guarded_count):
        at = plan.guarded[position] * plan.width
        if atol[at] == NO_TOLERANCE:
            if abs(states[at]) < UNDERFLOW:
                _flush(batch, lane)
        elif abs(states[at]) * batch.step.tolerance > atol[at]:
            atol[at] = NO_TOLERANCE
        elif -100 * atol[at] < states[at] < 0:
            states[at] = 0.0


@native
def _flush(batch: Batch, lane: Lane) -> None:
    """Ends a dying chain of infection as a whole, so that no wave regrows from rounding."""
    plan = batch.plan
    for position in range(plan.guarded_count):
        at = plan.guarded[position] * plan.width
        if abs(lane.states[at]) < _FLUSHED_WITH_IT:
            if lane.states[at] != 0 and math.isnan(lane.outcome.underflow_day):
                lane.outcome.underflow_day = lane.t
            lane.states[at] = 0.0
            lane.atol[at] = _RISING * batch.step.tolerance * _person(batch, lane)


@native
def loosen_tolerances(batch: Batch, lane: Lane) -> bool:
    """For rows that reach or leave zero in finite time. Says whether there were any."""
    plan, found = batch.plan, False
    loose = 1e-4 * NEGLIGIBLE * _person(batch, lane)
    for row in range(plan.size):
        at = row * plan.width
        value, slope = abs(lane.states[at]), abs(first_slope(batch, lane, row))
        at_zero = lane.atol[at] != NO_TOLERANCE or value < 1e-6 * slope
        if value < NEGLIGIBLE and at_zero and lane.atol[at] < loose:
            lane.atol[at], found = loose, True
    return found
