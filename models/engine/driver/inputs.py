"""The values that the rates read beside the state: parameters under interventions, and the past."""

from lazaretto.models.engine.driver.amounts import amount_at
from lazaretto.models.engine.driver.event_queue import BREAKPOINT, fail, schedule
from lazaretto.models.engine.driver.history import look_back
from lazaretto.models.engine.driver.layout import (
    BROKEN_CONSTRAINT,
    CAMPAIGN,
    SCALE,
    SET,
    Intervention,
)
from lazaretto.models.engine.driver.state import Batch, Lane
from lazaretto.models.engine.driver.tableaus import STAGES
from lazaretto.models.engine.native.decorators import hot, native
from lazaretto.models.engine.native.structs import Doubles, call


@hot
def _change(intervention: Intervention, inputs: Doubles, factor: float, added: float) -> None:
    own = inputs + intervention.input
    for cell in range(intervention.span):
        if intervention.acts_in[cell]:
            own[cell] = own[cell] * factor + added


@native
def set_parameters(batch: Batch, lane: Lane, time: float) -> None:
    plan, inputs = batch.plan, lane.inputs
    for index in range(plan.base_inputs):
        inputs[index] = lane.numbers[index]
    for index in range(plan.base_inputs, plan.base_inputs + plan.campaign_count):
        inputs[index] = 0.0
    for index in range(plan.intervention_count):
        intervention, state = plan.interventions[index], lane.interventions[index]
        if state.active and intervention.kind == SET:
            _change(intervention, inputs, 0.0, amount_at(state, time))
    for index in range(plan.intervention_count):
        intervention, state = plan.interventions[index], lane.interventions[index]
        if state.active and intervention.kind == CAMPAIGN:
            _change(intervention, inputs, 1.0, state.last)
        elif state.active and intervention.kind == SCALE:
            _change(intervention, inputs, amount_at(state, time), 0.0)


@native
def set_inputs(batch: Batch, lane: Lane, fraction: float) -> None:
    """Brings `lane.inputs` to that fraction of the step."""
    if lane.ramping:
        set_parameters(batch, lane, lane.t + fraction * lane.h)
    if batch.plan.past_count:
        look_back(batch, lane, fraction)


@hot
def copy_to_stage(batch: Batch, lane: Lane, stage: int) -> None:
    count, width = batch.plan.inputs, batch.plan.width
    source, target = lane.inputs, lane.stage_inputs + stage * count * width
    for index in range(count):
        target[index * width] = source[index]


@native
def publish_inputs(batch: Batch, lane: Lane) -> None:
    """Gives every stage the inputs as they are now."""
    for stage in range(STAGES if batch.plan.varying else 1):
        copy_to_stage(batch, lane, stage)


@native
def broken_constraint(batch: Batch, lane: Lane) -> int:
    """The first that `lane.inputs` break, or -1. It leaves the constants in `batch.values`."""
    plan = batch.plan
    call(plan.constants, (0.0, batch.probe, lane.inputs, batch.values, batch.step.groups))
    margins = batch.values + (plan.lag_count + plan.breakpoint_count)
    for index in range(plan.constraint_count):
        if not (margins[index] > 0 or (margins[index] == 0 and not plan.strict[index])):
            return index
    return -1


@native
def renew_parameters(batch: Batch, lane: Lane) -> None:
    """After a switch. A broken constraint ends the run."""
    set_parameters(batch, lane, lane.t)
    broken = broken_constraint(batch, lane)
    if broken >= 0:
        fail(lane, BROKEN_CONSTRAINT, broken)


@native
def begin_inputs(batch: Batch, lane: Lane) -> bool:
    """Queues the breakpoints, and leaves the lags in `batch.values`. False if the run fails."""
    plan = batch.plan
    for index in range(plan.inputs):
        lane.inputs[index] = lane.numbers[index] if index < plan.base_inputs else 0.0
    broken = broken_constraint(batch, lane)
    if broken >= 0:
        fail(lane, BROKEN_CONSTRAINT, broken)
        return False
    for index in range(plan.lag_count, plan.lag_count + plan.breakpoint_count):
        if batch.values[index] > 0:
            schedule(batch, lane, batch.values[index], BREAKPOINT, 0)
    return True
