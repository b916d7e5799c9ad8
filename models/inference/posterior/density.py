"""The posterior of constant targets and of the noise, as the sampler sees it.

A *point* has the normal score of each one's place in the unit cube, which rounds off the bounds.
Targets that form a ridge keep their places, as the score would hook its ends out of reach.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from lazaretto.models.arrays import Floats, Mask
from lazaretto.models.context import Executor
from lazaretto.models.errors import quoted
from lazaretto.models.inference.cube import Cube
from lazaretto.models.inference.fitting import Fitting, noise_estimates
from lazaretto.models.inference.observing.likelihoods import Likelihood
from lazaretto.models.inference.observing.noise import Noise
from lazaretto.models.inference.priors import Prior
from lazaretto.models.inference.problem import Problem
from lazaretto.models.inference.profile.surface import Surface
from lazaretto.schemas.distributions import Distribution, MomentDistribution, RangeDistribution

_FARTHEST = 8.0
"""Beyond it, a normal score cannot be told from its bound."""
_WIDTH, _TIED = 12**0.5, 0.3


def _usual_prior(noise: Noise, lower: float, upper: float) -> tuple[Distribution, str]:
    if noise.kind == "least_squares":
        given = RangeDistribution(kind="loguniform", lower=lower, upper=upper)
        return given, "is uniform on the log scale"
    if noise.kind == "lognormal":
        return MomentDistribution(kind="normal", mean=0, sd=1), "is half-normal, with a scale of 1"
    squared = MomentDistribution(kind="gamma", mean=1, sd=2**0.5)
    return squared, "makes its root half-normal, with a scale of 1"


@dataclass(frozen=True)
class JointPrior:
    cube: Cube
    priors: dict[int, Prior]
    """By coordinate. The others are uniform."""
    straight: Mask
    """The coordinates that keep their places, scaled to the same variance."""

    def values(self, points: Floats) -> Floats:
        """By point and coordinate."""
        places = np.where(self.straight, 0.5 + points.T / _WIDTH, special.ndtr(points.T))
        return self.cube.values(places.clip(0, 1))

    def points(self, places: Floats) -> Floats:
        scores = special.ndtri(places).clip(-_FARTHEST, _FARTHEST)
        return np.where(self.straight, (places - 0.5) * _WIDTH, scores).T

    def quantiles(self, shares: Floats) -> Floats:
        """By point and coordinate, as the shares are."""
        values = self.cube.lower + shares * (self.cube.upper - self.cube.lower)
        for at, prior in self.priors.items():
            values[:, at] = prior.marginal.values(shares[:, at])
        return values

    def shares(self, values: Floats) -> Floats:
        """Undoes `quantiles`."""
        shares = (values - self.cube.lower) / (self.cube.upper - self.cube.lower)
        for at, prior in self.priors.items():
            shares[:, at] = prior.shares(values[:, at])
        return shares

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        values = self.quantiles(random.random((count, len(self.straight))))
        return self.points(self.cube.places(values))

    def log_of_values(self, values: Floats) -> Floats:
        found = (prior.log_density(values[:, at]) for at, prior in self.priors.items())
        return sum(found, np.zeros(len(values)))

    def log_stretch(self, points: Floats, values: Floats) -> Floats:
        """What the density of points has over that of values."""
        logs = np.log(np.where(np.isnan(self.cube.shift), 1, values + self.cube.shift)).sum(axis=1)
        logs -= ~self.straight @ (points * points) / 2
        is_inside = np.abs(points.T) <= np.where(self.straight, _WIDTH / 2, _FARTHEST)
        return np.where(is_inside.all(axis=1), logs, -np.inf)

    def log_density(self, points: Floats) -> Floats:
        values = self.values(points)
        return self.log_of_values(values) + self.log_stretch(points, values)


@dataclass(frozen=True)
class Density:
    problem: Problem
    likelihood: Likelihood
    prior: JointPrior
    names: list[str]
    """The problem's targets, then each noise that is estimated."""
    choices: list[str]
    tolerance: float = 1e-6

    @classmethod
    def of(cls, fitting: Fitting) -> "Density":
        problem, likelihood = fitting.problem, fitting.likelihood
        estimates, priors, choices = list(fitting.estimates), dict(problem.priors), []
        sized = (noise for noise in likelihood.noises if noise.bounds)
        for estimate, noise in zip(
            noise_estimates(fitting.reports, likelihood), sized, strict=True
        ):
            name, prior = estimate.target, noise.prior
            if name not in fitting.noise_targets:
                usual, words = _usual_prior(noise, estimate.lower, estimate.upper)
                prior = Prior.of(estimate.model_copy(update={"prior": usual}))
                choices.append(f"{quoted(name)} is estimated too, with a prior that {words}.")
            priors |= {len(estimates): prior} if prior else {}
            estimates.append(estimate)
        joint = JointPrior(Cube.of(estimates), priors, np.zeros(len(estimates), bool))
        return cls(problem, likelihood, joint, [each.target for each in estimates], choices)

    @property
    def targets(self) -> int:
        return len(self.problem.study.targets)

    def along_ridges(self, precision: Floats) -> "Density":
        """From the targets' precision at the optimum. A ridge is where the others fix a target."""
        straight = np.zeros(len(self.names), bool)
        ratios = precision.diagonal() * np.linalg.pinv(precision, hermitian=True).diagonal()
        straight[: self.targets] = ratios > _TIED**-2
        return replace(self, prior=replace(self.prior, straight=straight))

    def surface(self, likelihood: Likelihood, threads: Executor) -> Surface:
        cube, noises = self.prior.cube, slice(self.targets, None)
        own = Cube(cube.lower[noises], cube.upper[noises], cube.shift[noises])
        return Surface(self.problem, likelihood, own, threads)

    def noisy(self, values: Floats) -> Likelihood:
        """With a column of sizes, one for each row of values."""
        return self.likelihood.sized(values[:, self.targets :])

    def log_likelihood(self, values: Floats) -> Floats:
        means = self.problem.means_at(values[:, : self.targets], self.tolerance)
        with np.errstate(all="ignore"):
            found = self.noisy(values).log_likelihood(means)
        return np.where(found < np.inf, found, -np.inf)

    def __call__(self, points: Floats) -> Floats:
        values = self.prior.values(points)
        found = self.prior.log_of_values(values) + self.prior.log_stretch(points, values)
        inside = found > -np.inf
        found[inside] += self.log_likelihood(values[inside])
        return found
