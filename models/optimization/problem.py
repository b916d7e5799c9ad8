"""A checked request: the adjusted targets as a unit cube, and the runs at its points."""

import math
from dataclasses import dataclass, replace

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.errors import Refusal, check_limit, quoted, within
from lazaretto.models.optimization.goal import Goal, read_goal
from lazaretto.models.scenario.labelled_targets import target_in_order
from lazaretto.models.scenario.resolve import resolve
from lazaretto.models.scenario.targets import numbers_with
from lazaretto.models.studies.batch import Study
from lazaretto.models.studies.draws import Draws, optional_draws, prepare_with
from lazaretto.models.studies.metrics import outputs_for, read_metrics
from lazaretto.schemas.optimization import OptimizationRequest
from lazaretto.schemas.studies import StudyRequest

_USUAL_CONFIDENCE = 0.95
_LOGARITHMIC_FROM = 1000
_MOST_RUNS_A_CHUNK, _MOST_NUMBERS_A_CHUNK = 256, 200_000


@dataclass(frozen=True)
class Problem:
    study: Study
    """Its targets are the adjusted ones, then the drawn."""
    goal: Goal
    lower: Floats
    upper: Floats
    draws: Draws | None
    confidence: float

    @property
    def names(self) -> list[str]:
        return [target.name for target in self.study.targets[: len(self.lower)]]

    def values(self, points: Floats) -> Floats:
        """Bounds that span three decades are searched on the logarithmic scale."""
        lower, upper = self.lower, self.upper
        values = lower + points * (upper - lower)
        if (wide := (lower > 0) & (upper / _LOGARITHMIC_FROM >= lower)).any():
            low, high = np.log(lower[wide]), np.log(upper[wide])
            values[..., wide] = np.exp(low + points[..., wide] * (high - low))
        return np.where(points == 0, lower, np.where(points == 1, upper, values))

    def point(self, values: Floats) -> Floats:
        """The nearest in the cube."""
        lower, upper, values = self.lower, self.upper, values.clip(self.lower, self.upper)
        with np.errstate(all="ignore"):
            on_logs = np.log(values / lower) / np.log(upper / lower)
        wide = (lower > 0) & (upper / _LOGARITHMIC_FROM >= lower)
        return np.where(wide, on_logs, (values - lower) / (upper - lower))

    def runs_at(self, points: Floats, draws: Floats) -> Floats:
        """The study's values for each point with each draw, which changes fastest."""
        adjusted = np.repeat(self.values(points), len(draws), axis=0)
        return np.hstack([adjusted, np.tile(draws, (len(points), 1))])

    def read(self, values: Floats, metrics: Floats) -> Floats:
        """From the metrics of the runs at those values, what a `Runner` gives for each."""
        setup = self.study.setup
        numbers = numbers_with(setup, self.study.targets, values)
        found = self.goal.read(setup, values, numbers, metrics)
        return np.column_stack([found, ~np.isfinite(found).all(axis=1)])


class Runner:
    """Makes the search's runs, and counts them."""

    def __init__(self, problem: Problem, context: Context) -> None:
        self.problem, self.context, self.runs = problem, context, 0
        self._setup, self._outputs = problem.study.setup, outputs_for(problem.goal.metrics)
        size = self._setup.run_size + len(self._setup.points)
        self._chunk = max(1, min(_MOST_RUNS_A_CHUNK, _MOST_NUMBERS_A_CHUNK // size))

    def __call__(self, points: Floats, draws: Floats) -> Floats:
        """By point and draw: what `Goal.read` gives, then the run's faults, 0 if it has none."""
        parts: list[Floats] = []
        step = max(1, 64 * self._chunk // len(draws))
        for first in range(0, len(points), step):
            values = self.problem.runs_at(points[first : first + step], draws)
            chunks = [values[at : at + self._chunk] for at in range(0, len(values), self._chunk)]
            parts += self.context.threads(self._run, chunks) if chunks[1:] else [self._run(values)]
        self.runs += len(points) * len(draws)
        return np.vstack(parts).reshape(len(points), len(draws), -1)

    def _run(self, values: Floats) -> Floats:
        setup, goal = self._setup, self.problem.goal
        trials = self.problem.study.trials(values, setup.times, self._outputs)
        metrics, numbers = np.full((len(goal.metrics), len(values)), np.nan), trials.numbers
        metrics[:, trials.valid], _ = read_metrics(
            setup,
            goal.metrics,
            numbers[trials.valid],
            trials.solution,
            Context(self.context.limits),
        )
        found = goal.read(setup, values, numbers, metrics)
        failed = ~(trials.solved & np.isfinite(found).all(axis=1))
        found[failed] = np.nan
        # Counting the broken rules leads the search to values that break none.
        return np.column_stack([found, sum(trials.broken.values(), failed.astype(float))])

    def seconds_a_run(self, points: Floats, draws: Floats) -> float:
        values, outputs = self.problem.runs_at(points, draws), self._outputs
        return self.problem.study.trials(values, self._setup.times, outputs).seconds_a_run(outputs)


def check_problem(request: OptimizationRequest, context: Context) -> Problem:
    for position, each in enumerate(request.adjust):
        if not 0 < each.upper - each.lower < math.inf:
            detail = "'upper' must be above 'lower'. To fix a number, give it in the scenario."
            raise Refusal("invalid_request", f"/adjust/{position}/upper", detail)
    most = context.limits.max_runs
    check_limit(request.search_runs or 0, most, "max_runs", "runs", "/search_runs")
    adjusted = [(each.target, f"/adjust/{at}/target") for at, each in enumerate(request.adjust)]
    if draws := optional_draws(request):
        _check_apart(request, adjusted, draws, context)
    elif request.confidence is not None:
        detail = "Nothing is uncertain. Add 'uncertain' or 'draws', or leave 'confidence' out."
        raise Refusal("invalid_request", "/confidence", detail)
    plain = StudyRequest(scenario=request.scenario, metrics=[])
    study, used = prepare_with(plain, draws or Draws("", [], 1), [], context, adjusted)
    goal = read_goal(request, study, context)
    study = replace(study, metrics=goal.metrics)
    if draws:
        working = draws.runs * 8 * (len(study.targets) + 2 * len(goal.inequalities) + 2)
        study.check_size(draws.runs, draws.runs_at, 0, working)
    lower, upper = np.array([(each.lower, each.upper) for each in request.adjust]).T
    confidence = request.confidence or _USUAL_CONFIDENCE
    return Problem(study, goal, lower, upper, used if draws else None, confidence)


def _check_apart(
    request: OptimizationRequest, adjusted: list[tuple[str, str]], draws: Draws, context: Context
) -> None:
    with within("/scenario"):
        setup = resolve(request.scenario, context)
    drawn = {target_in_order(setup, name, at) for name, at in draws.named}
    for name, at in adjusted:
        if target_in_order(setup, name, at) in drawn:
            detail = (
                f"{quoted(name)} is also in {quoted(draws.at[1:])}, and a number cannot be both "
                "chosen and uncertain. Take it out of one, or adjust the factor of a 'scale' "
                "intervention on it."
            )
            raise Refusal("invalid_target", at, detail)
