"""Makes a batch of stochastic runs that share a structure."""

from typing import NamedTuple

import numpy as np

from lazaretto.models.engine.cells import Places, with_scratch
from lazaretto.models.engine.driver import layout
from lazaretto.models.engine.outputs import Outputs
from lazaretto.models.engine.plan import plan_for
from lazaretto.models.engine.solve import Runs, Solution
from lazaretto.models.engine.stochastic import entry
from lazaretto.models.engine.stochastic.chain import Levels, chain_for
from lazaretto.schemas.limits import Limits

_FIRST_ROOM = 4096


class Walked(NamedTuple):
    solution: Solution
    stopped: int | None
    """A run that failed, after which no others were made. A broken constraint does not count."""
    flow: int | None = None
    """The flow that its culprit stands for, if that is a channel."""


def walk(
    runs: Runs,
    outputs: Outputs,
    levels: Levels,
    seed: int,
    streams: Places,
    may_leap: bool,
    limits: Limits,
) -> Walked:
    """A run depends on the seed and the number of its stream, and not on its neighbours."""
    numbers, forms = np.ascontiguousarray(runs.numbers), runs.interventions
    plan = plan_for(runs.model, forms, outputs, 1, False)
    own = numbers[:, numbers.shape[1] - layout.INTERVENTION_NUMBERS * len(forms) :]
    ramps = bool(own[:, layout.RAMP :: layout.INTERVENTION_NUMBERS].any())
    chain = chain_for(
        runs, plan, outputs, levels, ramps or any(f.points == layout.LINES for f in forms)
    )
    reports, groups = (
        np.zeros((len(numbers), plan.report_words)),
        with_scratch(runs.tables, chain.memory),
    )
    tables = np.empty((len(numbers), len(outputs.table), len(runs.times)))
    solution, first, room = (
        Solution(0.0, tables, reports, np.empty((0, 4)), plan.tracks),
        0,
        _FIRST_ROOM,
    )
    while True:
        failed = entry.walk_batch(
            plan.packed.address,
            chain.packed.address,
            numbers[first:],
            streams[first:].astype(np.float64),
            runs.times,
            runs.points,
            groups,
            seed,
            may_leap,
            limits.max_steps,
            limits.max_events,
            limits.max_exact_events,
            room,
            reports[first:],
            tables[first:],
        )
        if failed < 0:
            return Walked(solution, None)
        first, room = first + failed, 8 * room
        outcome = solution.outcomes[first]
        if (
            outcome["status"] != layout.NEEDS_ROOM
            or 8 * entry.COHORT * room > limits.max_working_bytes
        ):
            flows = dict(enumerate(chain.flows))
            return Walked(solution, first, flows.get(outcome["culprit"] // runs.model.groups.cells))
        reports[first] = 0
