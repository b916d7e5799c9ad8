"""A scenario run with many sets of numbers, some of which may break a rule or fail."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lazaretto.models.arrays import Floats, Mask
from lazaretto.models.context import Context
from lazaretto.models.engine.outputs import Outputs
from lazaretto.models.engine.plan import plan_for
from lazaretto.models.engine.solve import BATCH_TOLERANCE, LANES, Solution, for_groups, solve
from lazaretto.models.engine.verification import solve_verified
from lazaretto.models.errors import Refusal
from lazaretto.models.language.model import R_EFFECTIVE
from lazaretto.models.scenario.failures import explain
from lazaretto.models.scenario.resolve import Setup
from lazaretto.models.scenario.targets import broken_rules

_SECONDS_A_TERM, _SECONDS_A_RUN, _EIGENVALUE_COST = 0.4e-9, 5e-6, 5


class Failure(NamedTuple):
    cause: str
    runs: Mask
    refusal: Refusal
    """For the first of those runs."""


@dataclass(frozen=True)
class Trials:
    setup: Setup
    numbers: Floats
    broken: dict[str, Mask]
    valid: Mask
    """The runs that break no rule. Only they are in `solution`."""
    solution: Solution

    @property
    def solved(self) -> Mask:
        return self._among_all(self.solution.solved)

    def seconds_a_run(self, outputs: Outputs) -> float:
        """Roughly. From the solver's counts and not a clock, so that one seed gives one result."""
        model, outcomes = self.setup.model, self.solution.outcomes
        cost = plan_for(model, self.setup.forms, outputs, LANES, False).step_cost
        if R_EFFECTIVE in outputs.peaks and model.groups.cells < LANES:
            cost *= _EIGENVALUE_COST
        evaluations = float(outcomes["evaluations"].mean()) if len(outcomes) else 2000.0
        return _SECONDS_A_RUN + _SECONDS_A_TERM * cost * evaluations

    def _among_all(self, chosen: Mask) -> Mask:
        runs = self.valid.copy()
        runs[self.valid] = chosen
        return runs

    def failures(self, context: Context) -> Iterator[Failure]:
        """Each failed run is in one."""
        left = ~self.valid
        for rule, runs in self.broken.items():
            if (runs & left).any():
                yield Failure(rule, runs & left, Refusal("invalid_target", "", f"{rule}."))
            left &= ~runs
        outcomes = self.solution.outcomes
        causes = outcomes["status"] + 16 * outcomes["culprit"]
        for cause in np.unique(causes[~self.solution.solved]):
            run, runs = int((causes == cause).argmax()), self._among_all(causes == cause)
            refusal = explain(self.setup, self.solution, context, run, self.numbers[runs.argmax()])
            yield Failure(str(cause), runs, refusal)


def valid_runs(setup: Setup, numbers: Floats) -> tuple[dict[str, Mask], Mask]:
    """The rules that some runs break, and the runs that break none."""
    broken, valid = broken_rules(setup, numbers), np.ones(len(numbers), bool)
    for runs in broken.values():
        valid &= ~runs
    return broken, valid


def try_runs(
    setup: Setup,
    numbers: Floats,
    times: Floats,
    outputs: Outputs,
    context: Context,
    tolerance: float = BATCH_TOLERANCE,
    verify: bool = False,
) -> Trials:
    broken, valid = valid_runs(setup, numbers)
    solver = solve_verified if verify else solve
    tolerance = for_groups(tolerance, setup.model)
    solution = solver(setup.runs(numbers[valid], times), outputs, context, tolerance=tolerance)
    return Trials(setup, numbers, broken, valid, solution)
