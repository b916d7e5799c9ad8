"""What Python calls."""

from lazaretto.models.engine.driver import layout
from lazaretto.models.engine.driver.entry import HEAD, give_run, new_batch
from lazaretto.models.engine.driver.workspace import share_out, take, take_doubles
from lazaretto.models.engine.native.arrays import Array, aligned, allocate, length, release, row_of
from lazaretto.models.engine.native.decorators import entry_point, native
from lazaretto.models.engine.native.structs import as_integers, caster, size_of
from lazaretto.models.engine.stochastic.layout import (
    DRAWS,
    SPARE_ROWS,
    Burst,
    Chain,
    Cohort,
    Walk,
    Watched,
)
from lazaretto.models.engine.stochastic.run import run
from lazaretto.models.engine.stochastic.sampling import Stream, seed_stream

_as_walk, _as_chain = caster(Walk), caster(Chain)
_as_stream, _as_cohorts = caster(Stream), caster(Cohort)
_as_burst, _as_watched = caster(Burst), caster(Watched)
_BURST, _WATCHED = size_of(Burst), size_of(Watched)
_WALK, _STREAM, COHORT = size_of(Walk), size_of(Stream), size_of(Cohort)


@native
def _share_out(walk: Walk, address: int) -> int:
    batch, lane, plan, count = walk.batch, walk.lane, walk.batch.plan, walk.chain.count + 3
    share_out(batch, address)
    rows = plan.size + SPARE_ROWS
    walk.stream, walk.side_stream = (
        _as_stream(take(batch, _STREAM)),
        _as_stream(take(batch, _STREAM)),
    )
    batch.probe = walk.states = take_doubles(batch, rows)
    lane.inputs = take_doubles(batch, plan.inputs + 2 * plan.base_inputs + 1)
    walk.trial, walk.paces = take_doubles(batch, rows), take_doubles(batch, rows)
    walk.gains, walk.losses = take_doubles(batch, rows), take_doubles(batch, rows)
    walk.is_few, walk.is_leapt = as_integers(take(batch, rows)), as_integers(take(batch, rows))
    walk.rates, walk.sums = take_doubles(batch, count), take_doubles(batch, count)
    walk.exact, walk.counts = take_doubles(batch, count), take_doubles(batch, count)
    walk.ones = take_doubles(batch, count)
    walk.is_pinned = as_integers(take(batch, count))
    walk.gaps = take_doubles(batch, 5 * walk.chain.boundary_count)
    walk.stage_rates = take_doubles(batch, 5 * count)
    walk.before = take_doubles(batch, walk.chain.followed_count)
    walk.burst = _as_burst(take(batch, _BURST))
    walk.cohorts = _as_cohorts(take(batch, COHORT * walk.cohort_room))
    draws, watched = (
        take_doubles(batch, 2 * DRAWS + 2),
        take(batch, _WATCHED * walk.chain.watched_count),
    )
    if address:
        walk.burst.draws, walk.burst.watched = draws, _as_watched(watched)
        for index in range(walk.chain.count):
            walk.ones[index] = 1.0
    return batch.next_address - address


@entry_point
def walk_batch(
    plan_address: int,
    chain_address: int,
    numbers: Array,
    streams: Array,
    times: Array,
    points: Array,
    groups: Array,
    seed: int,
    may_leap: bool,
    most_steps: int,
    most_switches: int,
    most_events: int,
    room: int,
    reports: Array,
    tables: Array,
) -> int:
    """As `solve_batch`, but a run that fails, unless by a constraint, ends it. Gives that."""
    head = allocate(HEAD + _WALK)
    batch = new_batch(aligned(head), plan_address, times, points, groups)
    batch.most_steps, batch.most_events, batch.moves_whole_people = most_steps, most_switches, True
    batch.queue_room += room // 16
    walk = _as_walk(aligned(head) + 8 * HEAD)
    walk.batch, walk.lane, walk.chain = batch, batch.lanes, _as_chain(chain_address)
    walk.may_leap, walk.most_events = may_leap, most_events
    walk.cohort_room = room if walk.chain.stay_count else 0
    memory, failed = allocate(_share_out(walk, 0) // 8), -1
    _share_out(walk, aligned(memory))
    for index in range(length(numbers)):
        give_run(batch, walk.lane, numbers, reports, tables, index)
        stream = 2 * int(row_of(streams, index)[0])
        seed_stream(walk.stream, seed, stream)
        seed_stream(walk.side_stream, seed, stream + 1)
        run(walk)
        if walk.lane.outcome.status not in (layout.SOLVED, layout.BROKEN_CONSTRAINT):
            failed = index
            break
    release(memory)
    release(head)
    return failed
