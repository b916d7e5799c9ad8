"""What Python calls."""

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.engine.driver import layout
from lazaretto.models.engine.driver.layout import RUNNING
from lazaretto.models.engine.driver.pulses import must_retake
from lazaretto.models.engine.driver.radau import implicit_step
from lazaretto.models.engine.driver.run import accept_step, begin_run
from lazaretto.models.engine.driver.state import Batch, Implicit, Lane, Step
from lazaretto.models.engine.driver.step_size import check_progress, judge_step, plan_step
from lazaretto.models.engine.driver.tableaus import STAGES
from lazaretto.models.engine.driver.workspace import as_events, share_out
from lazaretto.models.engine.native.arrays import address_of
from lazaretto.models.engine.native.decorators import entry_point, hot, native
from lazaretto.models.engine.native.structs import (
    as_doubles,
    call,
    caster,
    keep_until_here,
    size_of,
)

_as_plan = caster(layout.Plan)
_as_batch, _as_step, _as_lanes = caster(Batch), caster(Step), caster(Lane)
_as_implicit, _as_outcome = caster(Implicit), caster(layout.Outcome)
_as_tracks, _as_tallies = caster(layout.Track), caster(layout.Tally)
_STEP_AT = size_of(Batch)
_IMPLICIT_AT = _STEP_AT + size_of(Step)
_LANES_AT = _IMPLICIT_AT + size_of(Implicit)
_LANE = size_of(Lane)
OUTCOME, TRACK, TALLY = size_of(layout.Outcome), size_of(layout.Track), size_of(layout.Tally)
HEAD = _LANES_AT + _LANE
"""The words of a batch with one lane, before its arrays."""


@native
def new_batch(head: int, plan_address: int, times: Floats, points: Floats, groups: Floats) -> Batch:
    batch, plan = _as_batch(head), _as_plan(plan_address)
    batch.plan, batch.step = plan, _as_step(head + 8 * _STEP_AT)
    batch.implicit, batch.lanes = (
        _as_implicit(head + 8 * _IMPLICIT_AT),
        _as_lanes(head + 8 * _LANES_AT),
    )
    batch.times, batch.time_count = as_doubles(address_of(times, 0)), len(times)
    batch.days, batch.rows_per_day = times[-1], (len(times) - 1) / max(times[-1], 1e-300)
    batch.points, batch.step.groups = (
        as_doubles(address_of(points, 0)),
        as_doubles(address_of(groups, 0)),
    )
    batch.queue_room = 3 * plan.intervention_count + plan.breakpoint_count + plan.stay_count
    return batch


@hot
def give_run(
    batch: Batch, lane: Lane, numbers: Floats, reports: Floats, tables: Floats, run: int
) -> None:
    report = address_of(reports, run)
    lane.outcome, lane.tracks = _as_outcome(report), _as_tracks(report + 8 * OUTCOME)
    lane.tallies = _as_tallies(report + 8 * (OUTCOME + TRACK * batch.plan.series_count))
    lane.numbers, lane.table = (
        as_doubles(address_of(numbers, run)),
        as_doubles(address_of(tables, run)),
    )


@native
def _drive(batch: Batch, numbers: Floats, reports: Floats, tables: Floats) -> None:
    """Steps all lanes together, each at its own pace. A lane that finishes takes the next run."""
    plan, waiting = batch.plan, 0
    while True:
        busy = False
        for index in range(plan.width):
            lane = batch.lanes[index]
            while not (lane.busy and lane.outcome.status == RUNNING):
                lane.busy = waiting < len(numbers)
                if not lane.busy:
                    break
                give_run(batch, lane, numbers, reports, tables, waiting)
                waiting += 1
                begin_run(batch, lane)
            if lane.busy:
                busy = True
                plan_step(batch, lane)
        if not busy:
            return
        if batch.lanes.stiff:
            implicit_step(batch, batch.lanes)
        else:
            call(plan.kernel, (batch.step,))
        for index in range(plan.width):
            lane = batch.lanes[index]
            if lane.busy and lane.outcome.status == RUNNING:
                lane.outcome.evaluations += 0 if lane.stiff else STAGES
                if judge_step(batch, lane) and not (plan.inner_count and must_retake(batch, lane)):
                    accept_step(batch, lane)
                check_progress(batch, lane)


@entry_point
def solve_batch(
    plan_address: int,
    numbers: Floats,
    times: Floats,
    points: Floats,
    groups: Floats,
    levels: Floats,
    tolerance: float,
    step_factor: float,
    most_steps: int,
    most_events: int,
    room: int,
    may_be_stiff: bool,
    reports: Floats,
    tables: Floats,
    log: Floats,
) -> int:
    """Solves each row of `numbers` into that row of `reports` and `tables`. Counts the failures."""
    plan = _as_plan(plan_address)
    head = np.zeros(HEAD + (plan.width - 1) * _LANE)
    batch = new_batch(address_of(head, 0), plan_address, times, points, groups)
    batch.levels, batch.step.tolerance = as_doubles(address_of(levels, 0)), tolerance
    batch.longest_step = step_factor * plan.longest_step
    batch.most_steps, batch.most_events = most_steps, most_events
    batch.log, batch.log_room = as_events(address_of(log, 0)), len(log)
    batch.room, batch.may_be_stiff = room, may_be_stiff
    batch.queue_room += room if plan.past_count or plan.can_cut or plan.recurs else 0
    memory = np.zeros(share_out(batch, 0) // 8 + 8)
    share_out(batch, (address_of(memory, 0) + 63) // 64 * 64)
    _drive(batch, numbers, reports, tables)
    keep_until_here((head, memory))
    failures = 0
    for run in range(len(reports)):
        failures += _as_outcome(address_of(reports, run)).status != layout.SOLVED
    return failures


@entry_point
def evaluate_batch(
    routine: int, states: Floats, inputs: Floats, groups: Floats, out: Floats
) -> None:
    memory = as_doubles(address_of(groups, 0))
    for run in range(len(out)):
        state, given = as_doubles(address_of(states, run)), as_doubles(address_of(inputs, run))
        call(routine, (0.0, state, given, as_doubles(address_of(out, run)), memory))
