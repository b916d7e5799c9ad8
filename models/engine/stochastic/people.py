"""Whole people at the start, and in transfers."""

import numpy as np

from lazaretto.models.engine.driver.event_queue import BREAKPOINT, schedule
from lazaretto.models.engine.driver.layout import AMOUNT, MOVE_FRACTION, Intervention
from lazaretto.models.engine.driver.stays import stay_in
from lazaretto.models.engine.native.decorators import hot, native
from lazaretto.models.engine.native.structs import Doubles
from lazaretto.models.engine.stochastic.cohorts import admit, withdraw
from lazaretto.models.engine.stochastic.layout import Walk
from lazaretto.models.engine.stochastic.sampling import binomial, hypergeometric, uniform


@hot
def _rounded(count: float, carried: float) -> tuple[float, float]:
    """What one count is rounded down by is carried to the next, so that their total is kept."""
    nearest = np.rint(count)
    if abs(count - nearest) <= 1e-9 + 1e-14 * count:
        return nearest, carried
    carried += count - np.floor(count)
    return np.floor(count) + np.floor(carried), carried - np.floor(carried)


@native
def _leaves_room(walk: Walk, given: Doubles) -> bool:
    """Whether the remainder of every cell can make up for the rounding of all its other rows."""
    chain, cells, room = walk.chain, walk.batch.plan.cells, True
    for cell in range(cells):
        remainder, others = given[chain.people[0] * cells + cell], 0.0
        for position in range(1, chain.people_count):
            others += given[chain.people[position] * cells + cell]
        room &= remainder > chain.people_count or others == 0
    return room


@native
def place_people(walk: Walk) -> None:
    """Each count keeps its mean. Whole totals stay: everyone's, each cell's, each compartment's."""
    plan, chain, stream, whole = walk.batch.plan, walk.chain, walk.stream, walk.trial
    given, cells, carried = walk.lane.numbers + plan.base_inputs, plan.cells, uniform(stream)
    for row in range(plan.declared):
        if row // cells != chain.people[0]:
            whole[row], carried = _rounded(given[row], carried)
    carried, has_room = uniform(stream), _leaves_room(walk, given)
    for cell in range(cells):
        size, placed = 0.0, 0.0
        for position in range(chain.people_count):
            row = chain.people[position] * cells + cell
            if has_room:
                size, placed = size + given[row], placed + (whole[row] if position else 0.0)
            else:
                whole[row], carried = _rounded(given[row], carried)
        if has_room:
            size, carried = _rounded(size, carried)
            whole[chain.people[0] * cells + cell] = size - placed
    for row in range(plan.declared):
        _bring(walk, row, whole[row])


@native
def _bring(walk: Walk, row: int, people: float) -> None:
    batch, lane, fixed = walk.batch, walk.lane, walk.chain.fixed_stay_of_row[row]
    walk.states[row] += people
    if fixed >= 0 and people > 0:
        admit(walk, fixed, people, lane.t, lane.t)
        schedule(batch, lane, lane.t + lane.lags[walk.chain.stays[fixed].lag], BREAKPOINT, 0)
    elif fixed < 0 and stay_in(batch, row) >= 0:
        walk.states[batch.plan.stays[stay_in(batch, row)].first] += people


@native
def _take(walk: Walk, row: int, people: float) -> None:
    batch, present, fixed = walk.batch, walk.states[row], walk.chain.fixed_stay_of_row[row]
    walk.states[row] -= people
    if fixed >= 0:
        withdraw(walk, fixed, present, people)
    elif stay_in(batch, row) >= 0:
        stay = batch.plan.stays[stay_in(batch, row)]
        for stage in range(stay.stages):
            own = stay.first + stage * batch.plan.cells
            taken = hypergeometric(walk.stream, walk.states[own], present, people)
            present, people = present - walk.states[own], people - taken
            walk.states[own] -= taken


@native
def _weight(walk: Walk, transfer: Intervention, cell: int) -> float:
    if not transfer.acts_in[cell]:
        return 0.0
    if transfer.source >= 0:
        return walk.states[transfer.source + cell]
    return walk.batch.step.groups[cell] if transfer.span > 1 else 1.0


@native
def transfer_people(walk: Walk, transfer: Intervention) -> None:
    amount, stream, left = walk.lane.numbers[transfer.column + AMOUNT], walk.stream, 0.0
    wanted, _ = _rounded(amount, uniform(stream))
    for cell in range(transfer.span):
        left += _weight(walk, transfer, cell)
    for cell in range(transfer.span):
        weight = _weight(walk, transfer, cell)
        if not weight > 0:
            continue
        if transfer.kind == MOVE_FRACTION:
            people = binomial(stream, weight, amount)
        elif transfer.source >= 0:
            people = hypergeometric(stream, weight, left, wanted)
        else:
            people = binomial(stream, wanted, 1.0 if weight > left - 1e-12 else weight / left)
        wanted, left = wanted - people, left - weight
        if transfer.source >= 0:
            _take(walk, transfer.source + cell, people)
        if transfer.target >= 0:
            _bring(walk, transfer.target + cell, people)
