"""Shares one block of memory out among the driver's arrays."""

from lazaretto.models.engine.driver.history import segment_size
from lazaretto.models.engine.driver.layout import Event
from lazaretto.models.engine.driver.series import KNOTS
from lazaretto.models.engine.driver.state import (
    Batch,
    ConditionState,
    InterventionState,
    Lane,
    StayState,
)
from lazaretto.models.engine.driver.tableaus import COEFFICIENTS, RADAU_STAGES, STAGES
from lazaretto.models.engine.native.decorators import native
from lazaretto.models.engine.native.structs import (
    Doubles,
    as_complexes,
    as_doubles,
    as_integers,
    caster,
    size_of,
)
from lazaretto.models.engine.next_generation.reproduction_number import work_size

as_events, _as_interventions = caster(Event), caster(InterventionState)
_EVENT, _INTERVENTION = size_of(Event), size_of(InterventionState)
_as_conditions, _CONDITION = caster(ConditionState), size_of(ConditionState)
_as_stays, _STAY = caster(StayState), size_of(StayState)


@native
def take(batch: Batch, words: int) -> int:
    address = batch.next_address
    batch.next_address += (8 * words + 63) // 64 * 64
    return address


@native
def take_doubles(batch: Batch, count: int) -> Doubles:
    return as_doubles(take(batch, count))


@native
def share_out(batch: Batch, address: int) -> int:
    """Returns the bytes needed. It touches none of them, so a first call may only measure."""
    plan, step = batch.plan, batch.step
    width, rows = plan.width, plan.size * plan.width
    batch.next_address = address
    step.t, step.h = take_doubles(batch, width), take_doubles(batch, width)
    step.error, step.growth = take_doubles(batch, plan.block), take_doubles(batch, plan.block)
    step.states, step.trial = take_doubles(batch, rows), take_doubles(batch, rows)
    step.atol, step.changes = take_doubles(batch, rows), take_doubles(batch, rows)
    step.slopes = take_doubles(batch, STAGES * rows)
    step.curves = take_doubles(batch, COEFFICIENTS * rows)
    step.input_stride = plan.inputs * width if plan.varying else 0
    step.inputs = take_doubles(batch, (STAGES if plan.varying else 1) * plan.inputs * width)
    step.state_blocks, step.rates, step.shares = plan.state_blocks, plan.lane_rates, plan.shares
    step.coefficients = plan.coefficients
    step.carried, step.carried_count = plan.carried_blocks, plan.carried_blocks_count
    step.dense, step.dense_count = plan.dense_blocks, plan.dense_blocks_count
    batch.probe, batch.curve = take_doubles(batch, plan.size), take_doubles(batch, COEFFICIENTS)
    batch.last_changes = take_doubles(batch, plan.declared * width)
    batch.stage_values = take_doubles(batch, STAGES)
    batch.values = take_doubles(batch, max(plan.constant_count, plan.derived_count))
    batch.knots, batch.heights = take_doubles(batch, KNOTS), take_doubles(batch, KNOTS)
    batch.inner_samples = take_doubles(batch, KNOTS * plan.inner_count)
    batch.next_generation_work = take_doubles(batch, work_size(plan.next_generation))
    for index in range(width):
        _share_lane(batch, batch.lanes[index], index)
    if batch.may_be_stiff:
        _share_implicit(batch)
    return batch.next_address - address


@native
def _share_lane(batch: Batch, lane: Lane, index: int) -> None:
    plan, step = batch.plan, batch.step
    lane.index = index
    lane.states, lane.changes = step.states + index, step.changes + index
    lane.atol = step.atol + index
    lane.stage_inputs, lane.inputs = step.inputs + index, take_doubles(batch, plan.inputs)
    lane.interventions = _as_interventions(take(batch, _INTERVENTION * plan.intervention_count))
    lane.conditions = _as_conditions(take(batch, _CONDITION * plan.condition_count))
    lane.stays = _as_stays(take(batch, _STAY * plan.stay_count))
    lane.strains_seen = as_integers(take(batch, plan.strain_count))
    lane.last_changes = batch.last_changes + index
    lane.turns = as_integers(take(batch, plan.cells))
    lane.queue = as_events(take(batch, _EVENT * batch.queue_room))
    if plan.past_count:
        lane.lags = take_doubles(batch, plan.lag_count)
        lane.cursors = as_integers(take(batch, plan.lag_count))
        lane.before = take_doubles(batch, plan.remembered_count)
        lane.swept_changes = take_doubles(batch, plan.compartments)
        lane.history = take_doubles(batch, batch.room * segment_size(plan))


@native
def _share_implicit(batch: Batch) -> None:
    implicit, n = batch.implicit, batch.plan.compartments
    implicit.slopes = take_doubles(batch, (RADAU_STAGES + 2) * batch.plan.size)
    implicit.jacobian = take_doubles(batch, n * n)
    implicit.factors = as_complexes(take(batch, 6 * n * n))
    implicit.pivots = as_integers(take(batch, 3 * n))
    implicit.modes = as_complexes(take(batch, 6 * n))
    implicit.scales, implicit.factored_scales = take_doubles(batch, n), take_doubles(batch, n)
    implicit.changes = take_doubles(batch, RADAU_STAGES * batch.plan.size)
