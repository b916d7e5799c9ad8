"""What Python calls."""

from lazaretto.models.engine.driver import layout
from lazaretto.models.engine.driver.easy_steps import (
    allow_easy_steps,
    count_easy_steps,
    take_easy_steps,
)
from lazaretto.models.engine.driver.layout import RUNNING
from lazaretto.models.engine.driver.pulses import must_retake
from lazaretto.models.engine.driver.radau import implicit_step
from lazaretto.models.engine.driver.run import accept_step, begin_run
from lazaretto.models.engine.driver.state import Batch, Implicit, Lane, Lanes, Step
from lazaretto.models.engine.driver.step_size import check_progress, judge_step, plan_step
from lazaretto.models.engine.driver.tableaus import STAGES
from lazaretto.models.engine.driver.workspace import as_events, share_out
from lazaretto.models.engine.native.arrays import (
    Array,
    address_of,
    aligned,
    allocate,
    length,
    release,
    row_of,
)
from lazaretto.models.engine.native.decorators import entry_point, hot, native
from lazaretto.models.engine.native.simd import lowest_bit
from lazaretto.models.engine.native.structs import (
    call,
    caster,
    size_of,
)

_as_plan = caster(layout.Plan)
_as_batch, _as_step, _as_lanes = caster(Batch), caster(Step), caster(Lane)
_as_implicit, _as_outcome = caster(Implicit), caster(layout.Outcome)
_as_tracks, _as_tallies = caster(layout.Track), caster(layout.Tally)
_as_all_lanes = caster(Lanes)
_BATCH_AT = size_of(Lane)
_STEP_AT = _BATCH_AT + size_of(Batch)
_IMPLICIT_AT = _STEP_AT + size_of(Step)
OUTCOME, TRACK, TALLY = size_of(layout.Outcome), size_of(layout.Track), size_of(layout.Tally)
HEAD = _IMPLICIT_AT + size_of(Implicit)
"""The words of the lanes and their batch, without its arrays."""


@native
def new_batch(head: int, plan_address: int, times: Array, points: Array, groups: Array) -> Batch:
    batch, plan = _as_batch(head + 8 * _BATCH_AT), _as_plan(plan_address)
    batch.plan, batch.step = plan, _as_step(head + 8 * _STEP_AT)
    batch.implicit, batch.lanes = (
        _as_implicit(head + 8 * _IMPLICIT_AT),
        _as_lanes(head),
    )
    batch.times, batch.time_count = row_of(times, 0), length(times)
    batch.days = batch.times[batch.time_count - 1]
    batch.rows_per_day = (batch.time_count - 1) / max(batch.days, 1e-300)
    batch.points, batch.step.groups = (
        row_of(points, 0),
        row_of(groups, 0),
    )
    batch.queue_room = 3 * plan.intervention_count + plan.breakpoint_count + plan.stay_count
    return batch


@hot
def give_run(
    batch: Batch, lane: Lane, numbers: Array, reports: Array, tables: Array, run: int
) -> None:
    report = address_of(reports, run)
    lane.outcome, lane.tracks = _as_outcome(report), _as_tracks(report + 8 * OUTCOME)
    lane.tallies = _as_tallies(report + 8 * (OUTCOME + TRACK * batch.plan.series_count))
    lane.numbers, lane.table = (
        row_of(numbers, run),
        row_of(tables, run),
    )


@native
def _drive(batch: Batch, lanes: Lanes, numbers: Array, reports: Array, tables: Array) -> None:
    """Steps all lanes together, each at its own pace. A lane that finishes takes the next run."""
    plan, waiting = batch.plan, 0
    # Bits, for the lanes that have a run and for those whose step was not an easy one.
    busy = singly = (1 << plan.width) - 1
    while True:
        while singly:
            lane, singly = batch.lanes[lowest_bit(singly)], singly & (singly - 1)
            if lane.busy:
                _finish_step(batch, lane)
            while not (lane.busy and lane.outcome.status == RUNNING) and waiting < length(numbers):
                give_run(batch, lane, numbers, reports, tables, waiting)
                lane.busy, waiting = True, waiting + 1
                begin_run(batch, lane)
            if lane.busy and lane.outcome.status == RUNNING:
                plan_step(batch, lane)
                if plan.has_easy_steps:
                    allow_easy_steps(batch, lane)
            else:
                busy, lane.last_easy_step = busy & ~(1 << lane.index), 0.0
        if not busy:
            return
        if batch.lanes.stiff:
            implicit_step(batch, batch.lanes)
        else:
            call(plan.kernel, (batch.step,))
        singly = busy & ~take_easy_steps(batch, lanes) if plan.has_easy_steps else busy


@hot
def _finish_step(batch: Batch, lane: Lane) -> None:
    if lane.outcome.status == RUNNING:
        if batch.plan.has_easy_steps:
            count_easy_steps(lane)
        lane.outcome.evaluations += 0 if lane.stiff else STAGES
        if judge_step(batch, lane) and not (batch.plan.inner_count and must_retake(batch, lane)):
            accept_step(batch, lane)
        check_progress(batch, lane)


@entry_point
def solve_batch(
    plan_address: int,
    numbers: Array,
    times: Array,
    points: Array,
    groups: Array,
    levels: Array,
    tolerance: float,
    step_factor: float,
    most_steps: int,
    most_events: int,
    room: int,
    may_be_stiff: bool,
    reports: Array,
    tables: Array,
    log: Array,
) -> int:
    """Solves each row of `numbers` into that row of `reports` and `tables`. Counts the failures."""
    plan = _as_plan(plan_address)
    head = allocate(HEAD)
    batch = new_batch(aligned(head), plan_address, times, points, groups)
    batch.levels, batch.step.tolerance = row_of(levels, 0), tolerance
    batch.step_factor = step_factor
    batch.most_steps, batch.most_events = most_steps, most_events
    batch.log, batch.log_room = as_events(address_of(log, 0)), length(log)
    batch.room, batch.may_be_stiff = room, may_be_stiff
    batch.queue_room += room if plan.past_count or plan.can_cut or plan.recurs else 0
    memory = allocate(share_out(batch, 0) // 8)
    share_out(batch, aligned(memory))
    _drive(batch, _as_all_lanes(aligned(head)), numbers, reports, tables)
    release(memory)
    release(head)
    failures = 0
    for run in range(length(reports)):
        failures += _as_outcome(address_of(reports, run)).status != layout.SOLVED
    return failures


@entry_point
def evaluate_batch(routine: int, states: Array, inputs: Array, groups: Array, out: Array) -> int:
    memory = row_of(groups, 0)
    for run in range(length(out)):
        state, given = row_of(states, run), row_of(inputs, run)
        call(routine, (0.0, state, given, row_of(out, run), memory))
    return 0
