"""A fit as a function from points of the unit cube to the model's means at the observations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.engine.outputs import Outputs
from lazaretto.models.inference.cube import Cube
from lazaretto.models.inference.observing.likelihoods import Guide, Likelihood
from lazaretto.models.inference.observing.observer import Observer
from lazaretto.models.inference.observing.points import Points
from lazaretto.models.inference.priors import Prior
from lazaretto.models.scenario.targets import numbers_with
from lazaretto.models.scenario.trials import try_runs
from lazaretto.models.studies.batch import Study
from lazaretto.schemas.limits import Limits

_MOST_TRIAL_STEPS = 200_000
NUMBERS_AT_ONCE = 2_000_000


def trial_context(limits: Limits) -> Context:
    """A search may try values that no run can afford."""
    budget = min(limits.max_steps, _MOST_TRIAL_STEPS)
    return Context(limits.model_copy(update={"max_steps": budget}))


@dataclass(frozen=True)
class Problem:
    """It can be sent to another process."""

    study: Study
    cube: Cube
    observer: Observer
    priors: dict[int, Prior]
    """By the target's place."""

    def with_points(self, points: Sequence[Points]) -> "Problem":
        return replace(self, observer=self.observer.with_points(points))

    def means(self, places: Floats, tolerance: float) -> Floats:
        """By run and point. A run that fails is NaN."""
        return self.means_at(self.cube.values(places), tolerance)

    def means_at(self, values: Floats, tolerance: float) -> Floats:
        observer, setup = self.observer, self.study.setup
        means = np.full((len(values), observer.parts[-1].stop), np.nan)
        context = trial_context(self.study.limits)
        numbers = numbers_with(setup, self.study.targets, values)
        outputs = Outputs(table=observer.series)
        at_once = 1 + NUMBERS_AT_ONCE // (
            len(observer.series) * len(observer.times) + setup.run_size
        )
        for first in range(0, len(values), at_once):
            some = slice(first, first + at_once)
            trials = try_runs(setup, numbers[some], observer.times, outputs, context, tolerance)
            table, solved = trials.solution.table[trials.solution.solved], trials.solved
            means[some][solved] = observer.means(table, values[some][solved])
        return means

    def prior_residuals(self, places: Floats) -> Floats:
        """By run and prior."""
        values = self.cube.values(places) if self.priors else places
        found = [prior.residuals(values[:, at]) for at, prior in self.priors.items()]
        return np.reshape(found, (len(found), len(places))).T

    def residuals(self, measure: Likelihood | Guide, means: Floats, places: Floats) -> Floats:
        """Those of the points, then those of the priors."""
        return np.hstack([measure.residuals(means), self.prior_residuals(places)])

    def log_posterior(self, likelihood: Likelihood, means: Floats, place: Floats) -> float:
        """Up to a constant."""
        squares = float((self.prior_residuals(place[None]) ** 2).sum())
        return likelihood.log_posterior(means) - squares / 2
