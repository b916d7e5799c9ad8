"""The course of one run: its start, each accepted step, the stops between steps, and its end."""

import math

from lazaretto.models.engine.driver import event_queue
from lazaretto.models.engine.driver.conditions import (
    begin_conditions,
    first_switch,
    update_conditions,
)
from lazaretto.models.engine.driver.dense_output import cut_short, hold_still
from lazaretto.models.engine.driver.event_queue import fail
from lazaretto.models.engine.driver.history import begin_history, write_segment
from lazaretto.models.engine.driver.inputs import begin_inputs, publish_inputs, renew_parameters
from lazaretto.models.engine.driver.interventions import (
    apply_due,
    flip_trigger,
    schedule_interventions,
)
from lazaretto.models.engine.driver.layout import (
    CHATTER,
    LARGEST,
    NEGLIGIBLE,
    RUNNING,
    SOLVED,
)
from lazaretto.models.engine.driver.monitors import begin_monitors, keep_in_range, monitor_step
from lazaretto.models.engine.driver.observe import begin_observing, finish_observing, observe_step
from lazaretto.models.engine.driver.state import Batch, Lane
from lazaretto.models.engine.driver.stays import (
    begin_stays,
    empty_out,
    recount_stays,
    set_arrival_tolerances,
)
from lazaretto.models.engine.driver.step_size import (
    begin_control,
    bound_steps,
    give_up,
    review_method,
)
from lazaretto.models.engine.driver.tolerances import (
    begin_tolerances,
    reset_tolerances,
    update_tolerances,
)
from lazaretto.models.engine.driver.triggers import (
    first_cut,
    flip_passed_triggers,
    mark_empty_sources,
)
from lazaretto.models.engine.native.decorators import hot, native
from lazaretto.models.engine.native.simd import WIDTH, as_bits, load, store


@native
def begin_run(batch: Batch, lane: Lane) -> None:
    plan, outcome = batch.plan, lane.outcome
    outcome.status, outcome.negative_row = RUNNING, -1
    outcome.underflow_day = math.nan
    lane.t, lane.h, lane.queue_length, lane.ramping = 0.0, 0.0, 0, False
    for row in range(plan.size):
        initial = lane.numbers[plan.base_inputs + row] if row < plan.declared else 0.0
        lane.states[row * plan.width] = initial
    if not begin_inputs(batch, lane):
        return
    begin_history(batch, lane, batch.values)
    begin_stays(batch, lane)
    begin_conditions(batch, lane)
    begin_monitors(batch, lane)
    begin_observing(batch, lane)
    begin_tolerances(batch, lane)
    begin_control(batch, lane)
    schedule_interventions(batch, lane)
    publish_inputs(batch, lane)
    _arrive(batch, lane, event_queue.propagation_depth(batch))


@hot
def accept_step(batch: Batch, lane: Lane) -> None:
    plan, outcome = batch.plan, lane.outcome
    fraction, cause = first_cut(batch, lane) if plan.can_cut else (2.0, 0)
    switch = first_switch(batch, lane) if plan.condition_count else 2.0
    if min(fraction, switch) < 1:
        cut_short(batch, lane, min(fraction, switch))
    observe_step(batch, lane, False)
    monitor_step(batch, lane)
    if plan.past_count:
        write_segment(batch, lane)
        lane.segments, lane.sweeps = lane.segments + 1, 0
    lane.t = lane.until
    if not _advance(batch, lane):
        _note_unusual_values(batch, lane)
    if plan.stay_count:
        recount_stays(batch, lane)
    if fraction <= min(switch, 1.0):
        if cause >= 0:
            flip_trigger(batch, lane, cause)
        else:
            empty_out(batch, lane, plan.series[plan.drains[-1 - cause].series])
            reset_tolerances(batch, lane)
    if plan.log_scale >= 0:
        keep_in_range(batch, lane)
    update_tolerances(batch, lane)
    if outcome.steps >= lane.review_step:
        review_method(batch, lane)
    if plan.can_cut or plan.stay_count or event_queue.is_due(lane) or _is_over(batch, lane):
        _arrive(batch, lane, 0)


@hot
def _advance(batch: Batch, lane: Lane) -> bool:
    """Says whether all values are as usual."""
    plan, states, changes, unusual = batch.plan, lane.states, lane.changes, 0
    if plan.width == 1:
        # By vectors, as the kernel reads them: it would otherwise wait for each single store.
        for row in range(0, plan.carried[plan.carried_count - 1] + 1, WIDTH):
            values = load(states + row) + load(changes + row)
            store(states + row, values)
            unusual |= as_bits(~((values >= -NEGLIGIBLE) & (values < LARGEST)))
        return unusual == 0
    for position in range(plan.carried_count):
        at = plan.carried[position] * WIDTH
        value = states[at] = states[at] + changes[at]
        unusual |= not ((value >= -NEGLIGIBLE) & (value < LARGEST))
    return unusual == 0


@native
def _note_unusual_values(batch: Batch, lane: Lane) -> None:
    plan, outcome = batch.plan, lane.outcome
    for position in range(plan.carried_count):
        row = plan.carried[position]
        value = lane.states[row * plan.width]
        if not abs(value) < LARGEST:
            give_up(batch, lane)
        elif value < -NEGLIGIBLE and row < plan.declared and outcome.negative_row < 0:
            outcome.negative_row, outcome.negative_day = row, lane.t


@hot
def _is_over(batch: Batch, lane: Lane) -> bool:
    return lane.t >= batch.days - 1e-12 * batch.days


@native
def _arrive(batch: Batch, lane: Lane, depth: int) -> None:
    """Makes every switch that is due at this instant, and those that they set off."""
    plan, switched, rounds = batch.plan, False, 0
    while lane.outcome.status == RUNNING:
        if event_queue.is_due(lane):
            depth, switched = max(depth, apply_due(batch, lane)), True
            renew_parameters(batch, lane)
        flipped = flip_passed_triggers(batch, lane) if plan.can_cut else -1
        rounds += 1
        if flipped >= 0 and rounds > 2 * plan.intervention_count + 2:
            fail(lane, CHATTER, flipped)
        if not event_queue.is_due(lane):
            break
    changed = mark_empty_sources(batch, lane)
    if (plan.condition_count and update_conditions(batch, lane)) or changed:
        depth, switched = event_queue.propagation_depth(batch), True
    set_arrival_tolerances(batch, lane)
    if switched:
        lane.stops += 1
        bound_steps(batch, lane)
        publish_inputs(batch, lane)
    event_queue.propagate_discontinuity(batch, lane, depth)
    if lane.outcome.status == RUNNING and _is_over(batch, lane):
        lane.t, lane.until, lane.h = batch.days, batch.days, 0.0
        hold_still(batch, lane)
        finish_observing(batch, lane)
        outcome = lane.outcome
        is_dated = not (math.isnan(outcome.underflow_day) and math.isnan(outcome.regrowth_day))
        outcome.status, outcome.has_warning = SOLVED, is_dated or outcome.negative_row >= 0
