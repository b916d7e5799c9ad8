"""Takes the steps of all lanes at once, where nothing happens in them but moving on.

Each test here asks whether the code for a single lane would do more than that. If so, that code
gets the step. Either way the numbers are the same.
"""

from lazaretto.models.engine.driver.event_queue import instant
from lazaretto.models.engine.driver.history import write_segment
from lazaretto.models.engine.driver.layout import LARGEST, NEGLIGIBLE, RUNNING
from lazaretto.models.engine.driver.monitors import LONG_RUN, ONE_PERSON, has_moved
from lazaretto.models.engine.driver.observe import observe_step
from lazaretto.models.engine.driver.stage_inputs import set_stage_inputs
from lazaretto.models.engine.driver.state import Batch, Lane, Lanes
from lazaretto.models.engine.driver.step_size import SAFETY, least_step, next_length, step_end
from lazaretto.models.engine.driver.tableaus import STAGES
from lazaretto.models.engine.driver.tolerances import NO_TOLERANCE, UNDERFLOW
from lazaretto.models.engine.native.decorators import hot
from lazaretto.models.engine.native.simd import (
    WIDTH,
    Truths,
    as_bits,
    lesser,
    load,
    lowest_bit,
    store,
    where,
)


@hot
def allow_easy_steps(batch: Batch, lane: Lane) -> None:
    """After a step has been planned for this lane alone."""
    outcome, lane.steps = lane.outcome, lane.outcome.steps
    last = min(lane.review_step - 1, batch.most_steps - outcome.rejected_steps)
    lane.last_easy_step = 0 if lane.ramping or lane.longest_step > lane.shortest_lag else last


@hot
def count_easy_steps(lane: Lane) -> None:
    """Before the lane is looked at alone."""
    lane.outcome.evaluations += STAGES * (int(lane.steps) - lane.outcome.steps)
    lane.outcome.steps = int(lane.steps)


@hot
def take_easy_steps(batch: Batch, lanes: Lanes) -> int:
    """Plans their next ones too. Gives a bit for each lane that it has moved on."""
    step, until, stop = batch.step, lanes.until, lanes.stop
    proposed = next_length(lanes.h, SAFETY * load(step.growth), lanes.proposed)
    easy = (load(step.error) <= 1.0) & (lanes.steps < lanes.last_easy_step)
    easy = easy & (until < stop - 4.0 * instant(stop)) & (proposed >= least_step(until))
    easy = _with_usual_values(batch, _with_the_same_strains(batch, easy))
    easy = _without_turns(batch, easy, lanes.steps >= float(LONG_RUN))
    waiting = moved = as_bits(easy)
    while waiting:
        lane, waiting = batch.lanes[lowest_bit(waiting)], waiting & (waiting - 1)
        observe_step(batch, lane, False)
        if batch.plan.past_count:
            _remember(batch, lane)
    _advance(batch, easy)
    following = step_end(until, lesser(proposed, lanes.longest_step), stop)
    lanes.t, lanes.until = where(easy, until, lanes.t), where(easy, following, until)
    lanes.h = where(easy, following - until, lanes.h)
    lanes.proposed = where(easy, proposed, lanes.proposed)
    lanes.steps = where(easy, lanes.steps + 1.0, lanes.steps)
    store(step.t, lanes.t)
    store(step.h, lanes.h)
    waiting = moved if batch.plan.past_count else 0
    while waiting:
        set_stage_inputs(batch, batch.lanes[lowest_bit(waiting)])
        waiting &= waiting - 1
    return moved


@hot
def _remember(batch: Batch, lane: Lane) -> None:
    write_segment(batch, lane)
    lane.segments += 1
    if lane.outcome.status != RUNNING:
        lane.last_easy_step = 0.0


@hot
def _with_usual_values(batch: Batch, easy: Truths) -> Truths:
    plan, states, changes = batch.plan, batch.step.states, batch.step.changes
    for position in range(plan.carried_count):
        at = WIDTH * plan.carried[position]
        value = load(states + at) + load(changes + at)
        easy = easy & (value >= -NEGLIGIBLE) & (value < LARGEST)
    for position in range(plan.guarded_count):
        at = WIDTH * plan.guarded[position]
        value = load(states + at) + load(changes + at)
        is_relative = load(batch.step.atol + at) <= NO_TOLERANCE
        easy = easy & ((is_relative & (value >= UNDERFLOW)) | (~is_relative & (abs(value) <= 0.0)))
    return easy


@hot
def _with_the_same_strains(batch: Batch, easy: Truths) -> Truths:
    plan, states, changes = batch.plan, batch.step.states, batch.step.changes
    for index in range(plan.strain_count):
        rows = plan.strains[index].rows
        before, change = load(states + WIDTH * rows[0]), load(changes + WIDTH * rows[0])
        for position in range(1, plan.strains[index].rows_count):
            before = before + load(states + WIDTH * rows[position])
            change = change + load(changes + WIDTH * rows[position])
        easy = easy & ~((before >= ONE_PERSON) ^ (before + change >= ONE_PERSON))
    return easy


@hot
def _without_turns(batch: Batch, easy: Truths, is_counting: Truths) -> Truths:
    """A row that has turned keeps its last change, for the lane's own code to find."""
    states, changes, lasts = batch.step.states, batch.step.changes, batch.last_changes
    for row in range(batch.plan.declared if as_bits(easy & is_counting) else 0):
        change, last = load(changes + WIDTH * row), load(lasts + WIDTH * row)
        counts = easy & is_counting & has_moved(load(states + WIDTH * row), change)
        turns = counts & (abs(last) > 0.0) & ((change > 0.0) ^ (last > 0.0))
        store(lasts + WIDTH * row, where(counts & ~turns, change, last))
        easy = easy & ~turns
    return easy


@hot
def _advance(batch: Batch, easy: Truths) -> None:
    carried, states, changes = batch.plan.carried, batch.step.states, batch.step.changes
    for position in range(batch.plan.carried_count):
        at = WIDTH * carried[position]
        store(states + at, where(easy, load(states + at) + load(changes + at), load(states + at)))
    for index in range(batch.plan.stay_count):
        stay = batch.plan.stays[index]
        people = load(states + WIDTH * stay.first)
        for stage in range(1, stay.stages):
            people = people + load(states + WIDTH * (stay.first + stage * batch.plan.cells))
        store(states + WIDTH * stay.row, where(easy, people, load(states + WIDTH * stay.row)))
