"""The inputs that change within a step, for each of its stages. Eight stages go at once.

`inputs.py` and `history.py` give the same values for one instant.
"""

from lazaretto.models.engine.driver.amounts import amount_at
from lazaretto.models.engine.driver.dense_output import gradient, height
from lazaretto.models.engine.driver.history import inside_step, segment_at, segment_of
from lazaretto.models.engine.driver.inputs import copy_to_stage, set_inputs
from lazaretto.models.engine.driver.layout import SCALE, SET, Past
from lazaretto.models.engine.driver.state import Batch, Lane
from lazaretto.models.engine.driver.tableaus import COEFFICIENTS, RADAU_NODES, STAGES
from lazaretto.models.engine.native.decorators import hot, native
from lazaretto.models.engine.native.simd import WIDTH, Vector, greater, lesser, load, store, where
from lazaretto.models.engine.native.structs import Doubles


@native
def set_stage_inputs(batch: Batch, lane: Lane) -> None:
    plan = batch.plan
    if lane.stiff:
        for stage in range(len(RADAU_NODES)):
            set_inputs(batch, lane, RADAU_NODES[stage])
            copy_to_stage(batch, lane, stage)
        return
    for index in range(plan.intervention_count if lane.ramping else 0):
        intervention, state = plan.interventions[index], lane.interventions[index]
        if (
            state.active
            and state.ramping
            and (intervention.kind == SET or intervention.kind == SCALE)
        ):
            for cell in range(intervention.span):
                for stage in range(0, STAGES, WIDTH):
                    times = lane.t + load(plan.coefficients + stage) * lane.h
                    values = _parameter(batch, lane, intervention.input, cell, times)
                    store(batch.stage_values + stage, values)
                _share_among_stages(batch, lane, intervention.input + cell)
    if plan.past_count:
        _look_back(batch, lane)


@hot
def _share_among_stages(batch: Batch, lane: Lane, index: int) -> None:
    values, target = batch.stage_values, lane.stage_inputs + index * batch.plan.width
    stride = batch.step.input_stride
    for stage in range(STAGES):
        target[stage * stride] = values[stage]


@hot
def _parameter(batch: Batch, lane: Lane, first: int, cell: int, times: Vector) -> Vector:
    values = 0.0 * times + lane.numbers[first + cell]
    for kind in (SET, SCALE):
        for index in range(batch.plan.intervention_count):
            own, state = batch.plan.interventions[index], lane.interventions[index]
            if state.active and own.kind == kind and own.input == first and own.acts_in[cell]:
                values = (
                    amount_at(state, times) if kind == SET else values * amount_at(state, times)
                )
    return values


@hot
def _look_back(batch: Batch, lane: Lane) -> None:
    plan, last = batch.plan, lane.segments - (0 if lane.sweeps else 1)
    early, late = load(plan.coefficients), load(plan.coefficients + WIDTH)
    sooner, later = early * lane.h, late * lane.h
    early, late = inside_step(lane, early), inside_step(lane, late)
    begin, end, lag, first, final = inside_step(lane, 0.0), inside_step(lane, 1.0), -1, 0, -1
    for position in range(plan.past_count):
        past = plan.pasts[position]
        then = lane.t - lane.lags[past.lag]
        if past.lag != lag:
            lag, first, final = past.lag, 0, -1
            if last >= 0 and lane.lags[lag] > 0:
                first = segment_at(batch, lane, lag, then + begin)
                final = segment_at(batch, lane, lag, then + end)
        low = high = 0.0 * early + lane.before[past.remembered]
        for number in range(first, final + 1):
            segment = segment_of(batch, lane, number)
            since = segment[0] if number > first else 0.0
            low = where(then + early >= since, _read(segment, past, then, sooner), low)
            high = where(then + late >= since, _read(segment, past, then, later), high)
        store(batch.stage_values, low)
        store(batch.stage_values + WIDTH, high)
        _share_among_stages(batch, lane, plan.first_past + position)


@hot
def _read(segment: Doubles, past: Past, then: float, elapsed: Vector) -> Vector:
    curve = segment + (2 + COEFFICIENTS * past.remembered)
    x = lesser(greater((then - segment[0] + elapsed) * segment[1], 0.0), 1.0)
    return gradient(curve, x) * segment[1] if past.slope else height(curve, 1, x)
