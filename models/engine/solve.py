"""Solves a batch of runs that share a structure."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lazaretto.models.arrays import Floats, Mask
from lazaretto.models.context import Context
from lazaretto.models.engine.cells import NO_TABLES, with_scratch
from lazaretto.models.engine.codegen.jit import Code
from lazaretto.models.engine.driver import entry, layout
from lazaretto.models.engine.equations.campaigns import campaign_terms
from lazaretto.models.engine.equations.stays import row_owners
from lazaretto.models.engine.native import simd
from lazaretto.models.engine.native.structs import dtype_of, size_of
from lazaretto.models.engine.outputs import Outputs
from lazaretto.models.engine.plan import InterventionForm, Plan, campaigns_of, plan_for
from lazaretto.models.language.model import Model
from lazaretto.models.unstoppable import NotQuick

Records = NDArray[np.void]

SINGLE_TOLERANCE, BATCH_TOLERANCE = 1e-10, 1e-8
LANES = simd.WIDTH

_CANCELLING_TOLERANCE, _ROUGH_TOLERANCE, _LONG_DAYS = 1e-14, 1e-9, 730
_LOOSEST_FOR_GROUPS = 4e-8
_FIRST_ROOM, _MOST_CELLS_IN_LANES, STIFF_BYTES_AN_ENTRY = 256, 7, 56
_QUICK_WORK, _QUICK_EVENTS, _QUICK_TERMS, _QUICK_STIFF_ROWS = 2_000_000, 1_000, 4_000, 24
_OUTCOME, _TRACK, _TALLY = map(dtype_of, (layout.Outcome, layout.Track, layout.Tally))
_EVENT, _EVENT_WORDS = dtype_of(layout.Event), size_of(layout.Event)
NO_LEVELS, _NO_LOG = np.zeros(0), np.zeros((0, _EVENT_WORDS))


class Runs(NamedTuple):
    """Runs that differ only in their numbers."""

    model: Model
    interventions: tuple[InterventionForm, ...]
    numbers: Floats
    """One row a run: the inputs and the state in their cells' places, then the interventions."""
    times: Floats
    """The rows: ascending, from 0. A run ends at the last."""
    points: Floats = np.zeros((0, 2))
    """Of all schedules: a time and a value each."""
    tables: Floats = NO_TABLES
    """Of the groups."""


class Solution(NamedTuple):
    """A failed run's numbers mean nothing: read `solved` first."""

    tolerance: float
    table: Floats
    """By run, series of `Outputs.table`, and time."""
    reports: Floats
    log: Floats
    track_positions: dict[str, int]
    inexact_days: Floats | None = None
    """Once verified: for each run, the day from which it cannot be held to the promise, or NaN."""

    @property
    def outcomes(self) -> Records:
        """A `layout.Outcome` for each run."""
        return _outcomes(self.reports)

    @property
    def tracks(self) -> Records:
        """A `layout.Track` for each run and series. `track` finds a series."""
        return self.reports[:, entry.OUTCOME : _tallies_at(self.track_positions)].view(_TRACK)

    @property
    def tallies(self) -> Records:
        """A `layout.Tally` for each run and watch."""
        return self.reports[:, _tallies_at(self.track_positions) :].view(_TALLY)

    @property
    def events(self) -> Records:
        """Each `layout.Event` that took effect, if the batch is a single run."""
        return self.log[: self.outcomes["events"][0] if len(self.log) else 0].view(_EVENT)[:, 0]

    @property
    def solved(self) -> Mask:
        return np.asarray(self.outcomes["status"] == layout.SOLVED)

    def track(self, series: str) -> Records:
        return self.tracks[:, self.track_positions[series]]


def for_groups(tolerance: float, model: Model) -> float:
    """A step's error is summed over all cells, so this holds each about as tightly as one."""
    if not model.groups:
        return tolerance
    return max(tolerance, min(tolerance * model.groups.cells**0.5, _LOOSEST_FOR_GROUPS))


def _outcomes(reports: Floats) -> Records:
    return reports[:, : entry.OUTCOME].view(_OUTCOME)[:, 0]


def _tallies_at(tracks: dict[str, int]) -> int:
    return entry.OUTCOME + entry.TRACK * len(tracks)


def solve(
    runs: Runs,
    outputs: Outputs,
    context: Context,
    levels: Floats = NO_LEVELS,
    tolerance: float = BATCH_TOLERANCE,
    slack: float = 1.0,
) -> Solution:
    """Each run takes its own steps, so its neighbours do not change its result.

    `levels` has one value for each of `outputs.watches`. `slack` multiplies the error allowed.
    """
    return _Batch(runs, outputs, context, levels, tolerance, slack).solve()


class _Batch:
    def __init__(
        self,
        runs: Runs,
        outputs: Outputs,
        context: Context,
        levels: Floats,
        tolerance: float,
        slack: float,
    ) -> None:
        self.runs, self.outputs, self.context, self.levels = runs, outputs, context, levels
        model, interventions, numbers, times, _, _ = runs
        self.numbers, count = np.ascontiguousarray(numbers), len(numbers)
        # Many cells fill the vectors by themselves.
        self.width = 1 if count == 1 or model.groups.cells > _MOST_CELLS_IN_LANES else LANES
        if context.quick:
            context.require_small(
                model.size + campaign_terms(campaigns_of(interventions)), _QUICK_TERMS
            )
        self.plan = plan = plan_for(model, interventions, outputs, self.width, False)
        if plan.cancels:
            tolerance = min(tolerance, _CANCELLING_TOLERANCE)
        elif tolerance > _ROUGH_TOLERANCE and (plan.rough or times[-1] > _LONG_DAYS):
            tolerance = _ROUGH_TOLERANCE
        self.tolerance, self.step_factor = slack * tolerance, slack ** (1 / 8)
        self.most_steps, self.most_events = context.limits.max_steps, context.limits.max_events
        if context.quick:
            context.require_small(count * len(times) * plan.step_cost, 10 * _QUICK_WORK)
            self.most_steps = min(self.most_steps, _QUICK_WORK // (plan.step_cost * max(count, 1)))
            self.most_events = min(self.most_events, _QUICK_EVENTS)
        self.reports = np.zeros((count, plan.report_words))
        self.tables = np.empty((count, len(outputs.table), len(times)))
        most_events = self.most_events if plan.recurs else 2 * len(interventions)
        self.log = np.empty((most_events, _EVENT_WORDS)) if most_events and count == 1 else _NO_LOG

    def solve(self) -> Solution:
        if self.drive(self.plan, self.numbers, self.reports, self.tables, _FIRST_ROOM, False):
            self.go_on_with_failures()
        return Solution(self.tolerance, self.tables, self.reports, self.log, self.plan.tracks)

    def go_on_with_failures(self) -> None:
        context, status = self.context, _outcomes(self.reports)["status"]
        self.repeat(status == layout.NEEDS_ROOM, 8 * _FIRST_ROOM, stiff=False)
        if (status == layout.NEEDS_STIFF).any():
            rows = len(row_owners(self.runs.model)) * self.runs.model.groups.cells
            context.require_small(rows, _QUICK_STIFF_ROWS)
            if STIFF_BYTES_AN_ENTRY * rows**2 <= context.limits.max_working_bytes:
                self.repeat(status == layout.NEEDS_STIFF, _FIRST_ROOM, stiff=True)
        if self.most_steps < context.limits.max_steps and (status == layout.OUT_OF_STEPS).any():
            raise NotQuick
        if self.most_events < context.limits.max_events and (status == layout.OUT_OF_EVENTS).any():
            raise NotQuick

    def repeat(self, chosen: Mask, room: int, stiff: bool) -> None:
        runs, width = self.runs, 1 if stiff else self.width
        while chosen.any():
            plan = plan_for(runs.model, runs.interventions, self.outputs, width, stiff)
            self.context.require_small(room * plan.segment_bytes, 10 * _QUICK_WORK)
            if room * plan.segment_bytes > self.context.limits.max_working_bytes:
                return
            reports, tables = np.zeros_like(self.reports[chosen]), self.tables[chosen]
            self.drive(plan, self.numbers[chosen], reports, tables, room, stiff)
            self.reports[chosen], self.tables[chosen] = reports, tables
            chosen, room = (
                chosen & (_outcomes(self.reports)["status"] == layout.NEEDS_ROOM),
                4 * room,
            )

    def drive(
        self, plan: Plan, numbers: Floats, reports: Floats, tables: Floats, room: int, stiff: bool
    ) -> int:
        return entry.solve_batch(
            plan.packed.address,
            numbers,
            self.runs.times,
            self.runs.points,
            with_scratch(self.runs.tables, plan.memory),
            self.levels,
            self.tolerance,
            self.step_factor,
            self.most_steps,
            self.most_events,
            room,
            stiff,
            reports,
            tables,
            self.log,
        )


def evaluate(routine: Code, count: int, states: Floats, inputs: Floats, tables: Floats) -> Floats:
    """The `count` results of a compiled routine, for each row of `states` and `inputs`."""
    out = np.empty((len(inputs), count))
    states, inputs = np.ascontiguousarray(states), np.ascontiguousarray(inputs)
    entry.evaluate_batch(routine.address, states, inputs, with_scratch(tables, routine.memory), out)
    return out
