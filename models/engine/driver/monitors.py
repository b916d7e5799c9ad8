"""What is watched at the end of each step: strains that die out, oscillation, and overflow."""

import math
from typing import Any

from lazaretto.models.engine.driver.history import scale_past
from lazaretto.models.engine.driver.state import Batch, Lane
from lazaretto.models.engine.driver.stays import scale_stay
from lazaretto.models.engine.driver.tolerances import reset_tolerances
from lazaretto.models.engine.native.decorators import hot, native
from lazaretto.models.engine.native.simd import Real

ONE_PERSON = 1 - 1e-9
LONG_RUN, _RIPPLE = 60, 1e-7
_RANGE = 1e20


@native
def begin_monitors(batch: Batch, lane: Lane) -> None:
    lane.outcome.regrowth_day = math.nan
    for index in range(batch.plan.strain_count):
        lane.strains_seen[index] = 0
    for row in range(batch.plan.declared):
        lane.last_changes[row * batch.plan.width] = 0.0
    for cell in range(batch.plan.cells):
        lane.turns[cell] = 0


@hot
def monitor_step(batch: Batch, lane: Lane) -> None:
    """Before the state is moved on."""
    plan, width = batch.plan, batch.plan.width
    for index in range(plan.strain_count):
        strain, before, change = plan.strains[index], 0.0, 0.0
        for position in range(strain.rows_count):
            before += lane.states[strain.rows[position] * width]
            change += lane.changes[strain.rows[position] * width]
        if before >= ONE_PERSON:
            lane.strains_seen[index] = 1
        elif before + change >= ONE_PERSON and lane.strains_seen[index]:
            _note_regrowth(lane, before, before + change)
    # A turn of an oscillation takes many steps, so a run that has no lanes need not look at each.
    if lane.outcome.steps > LONG_RUN and not (width == 1 and lane.outcome.steps & 3):
        _count_turns(batch, lane)


@native
def _note_regrowth(lane: Lane, before: float, after: float) -> None:
    if math.isnan(lane.outcome.regrowth_day):
        share = math.log(before) / math.log(before / after) if before > 0 else 1 / after
        lane.outcome.regrowth_day = lane.t + lane.h * share


@hot
def has_moved(state: Real, change: Real) -> Any:
    return abs(change) > _RIPPLE * abs(state)


@hot
def _count_turns(batch: Batch, lane: Lane) -> None:
    for row in range(batch.plan.declared):
        change = lane.changes[row * batch.plan.width]
        if has_moved(lane.states[row * batch.plan.width], change):
            last = lane.last_changes[row * batch.plan.width]
            if last != 0 and (change > 0) != (last > 0):
                cell = row % batch.plan.cells
                lane.turns[cell] += 1
                lane.outcome.turns = max(lane.outcome.turns, lane.turns[cell])
            lane.last_changes[row * batch.plan.width] = change


@native
def keep_in_range(batch: Batch, lane: Lane) -> None:
    """Changes the unit of the infected in a linear model, where they may grow without end."""
    plan, width, largest = batch.plan, batch.plan.width, 0.0
    for row in range(plan.declared):
        if plan.is_infected[row]:
            largest = max(largest, abs(lane.states[row * width]))
    if largest == 0 or 1 / _RANGE < largest < _RANGE:
        return
    for row in range(plan.declared):
        if plan.is_infected[row]:
            lane.states[row * width] /= largest
    for index in range(plan.stay_count):
        if plan.is_infected[plan.stays[index].row]:
            scale_stay(batch, lane, index, 1 / largest)
    for position in range(plan.remembered_count):
        row = plan.remembered[position]
        if 0 <= row < plan.declared and plan.is_infected[row]:
            scale_past(batch, lane, position, 1 / largest)
    lane.states[plan.log_scale * width] += math.log(largest)
    batch.implicit.factored_step = 0.0
    reset_tolerances(batch, lane)
