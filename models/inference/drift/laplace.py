"""The posterior near a place, with the logarithms of the means taken as linear in the unknowns.

That makes it cheap to weigh other *scales*: the pace of each path and the size of each noise.
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.inference.drift.problem import DriftProblem
from lazaretto.models.inference.observing.likelihoods import Likelihood
from lazaretto.models.inference.observing.noise import LEAST_MEAN, Noise
from lazaretto.models.inference.observing.reports import OF_COUNTS

_PACE = (0.07, 0.8)
_NOISES = {"negative_binomial": (0.02, 1.3), "lognormal": (0.2, 1.0), "least_squares": (1.0, 2.0)}
"""Medians, and standard deviations of logarithms. That of least squares is of its first guess."""
_PACES = (1e-3, 2.0)
_LONGEST_PULL, _PROBE, _LONGEST_MOVE, _CASES_AT_ONCE = 3.0, 0.4, 1.2, 8


class Linearised(NamedTuple):
    place: Floats
    logs: Floats
    slopes: Floats
    """By unknown and point."""


class Gaussian(NamedTuple):
    """Each field is by case."""

    centre: Floats
    precision: Floats
    weights: Floats
    """Of the points."""


@dataclass(frozen=True)
class Posterior:
    """Scales are logarithms: of each path's pace, then of each noise that is estimated."""

    problem: DriftProblem
    likelihood: Likelihood

    @functools.cached_property
    def units(self) -> Floats:
        """Below its unit, a point's scale turns from logarithmic to linear."""
        units = np.full(len(self.likelihood.observed), LEAST_MEAN)
        for noise, part in zip(self.likelihood.noises, self.likelihood.parts, strict=True):
            values = self.likelihood.observed[part]
            if noise.kind not in OF_COUNTS and values.any():
                sizes = np.abs(values[values != 0])
                units[part] = sizes.mean() / 10 if values.min() < 0 else LEAST_MEAN * sizes.min()
        return units

    def logs_of(self, means: Floats) -> Floats:
        return np.asarray(np.arcsinh(means / self.units))

    def means_of(self, logs: Floats) -> Floats:
        return np.asarray(self.units * np.sinh(logs.clip(-300, 300)))

    @functools.cached_property
    def _estimated(self) -> list[Noise]:
        return [noise for noise in self.likelihood.noises if noise.bounds]

    @functools.cached_property
    def _priors(self) -> Floats:
        """A row for each scale: its mean, sd, least and most."""
        rows = [(np.log(_PACE[0]), _PACE[1], *np.log(_PACES))] * len(self.problem.paths)
        for noise in self._estimated:
            median, sd = _NOISES[noise.kind]
            median *= float(noise.size) if noise.kind == "least_squares" else 1.0
            rows.append((np.log(median), 10.0 if noise.prior else sd, *np.log(noise.bounds or ())))
        return np.array(rows)

    @property
    def first_scales(self) -> Floats:
        return self.bounded(self._priors[:, 0])

    def bounded(self, scales: Floats) -> Floats:
        return scales.clip(self._priors[:, 2], self._priors[:, 3])

    def paces(self, scales: Floats) -> Floats:
        return np.exp(scales[..., : len(self.problem.paths)])

    def noisy(self, scales: Floats) -> Likelihood:
        """For one case, or with a column of sizes for many."""
        return self.likelihood.sized(np.exp(scales[..., len(self.problem.paths) :]))

    def working(self, likelihood: Likelihood, logs: Floats) -> tuple[Floats, Floats]:
        """Fisher's weights, and the log-likelihood's slopes by the logs."""
        means, rises = self.means_of(logs), self.units * np.cosh(logs.clip(-300, 300))
        shares = rises / likelihood.variances(means)
        scores = shares * likelihood.departures(means)
        # Where the model is far too low, Fisher's weight is tiny and the step would be huge.
        return np.maximum(shares * rises, np.abs(scores) / _LONGEST_PULL), scores

    def near(self, linear: Linearised, scales: Floats) -> Gaussian:
        """One step of Fisher's scoring for each row of scales."""
        shape = len(scales), len(linear.logs)
        weights, scores = (
            np.broadcast_to(each, shape) for each in self.working(self.noisy(scales), linear.logs)
        )
        prior = self.problem.precision(self.paces(scales))
        precision = prior + (linear.slopes * weights[:, None]) @ linear.slopes.T
        pulls = scores @ linear.slopes.T - prior @ linear.place
        moves = np.linalg.solve(precision, pulls[..., None])[..., 0]
        return Gaussian(linear.place + moves, precision, weights)

    def evidence(self, linear: Linearised, scales: Floats) -> Floats:
        """Laplace's approximation to the log density of each row of scales."""
        gaussian, paces = self.near(linear, scales), self.paces(scales)
        logs = linear.logs + (gaussian.centre - linear.place) @ linear.slopes
        found = self.noisy(scales).log_likelihood(self.means_of(logs))
        paths, first = self.problem.logs(gaussian.centre), len(self.problem.unknowns)
        roughness = ((paths @ self.problem.path_precision) * paths).sum(axis=2) / paces**2
        found = found - (roughness / 2 + paths.shape[2] * np.log(paces)).sum(axis=1)
        found -= (gaussian.centre[:, :first] ** 2).sum(axis=1) / 2
        found -= np.linalg.slogdet(gaussian.precision)[1] / 2
        return np.asarray(found + self.log_priors(scales).sum(axis=1))

    def log_priors(self, scales: Floats) -> Floats:
        """By case and scale, up to a constant."""
        found: Floats = -(((scales - self._priors[:, 0]) / self._priors[:, 1]) ** 2) / 2
        for at, noise in enumerate(self._estimated, len(self.problem.paths)):
            if noise.prior:
                found[:, at] += noise.prior.log_density(np.exp(scales[:, at])) + scales[:, at]
        return found

    def better_scales(self, linear: Linearised, scales: Floats) -> tuple[Floats, Floats]:
        """After a step of Newton's method along each, and their standard deviations."""
        sides = _PROBE * np.eye(len(scales))
        cases = np.vstack([scales, scales + sides, scales - sides])
        chunks = np.split(cases, range(_CASES_AT_ONCE, len(cases), _CASES_AT_ONCE))
        heights = np.concatenate([self.evidence(linear, chunk) for chunk in chunks])
        up, down = np.nan_to_num(heights[1:] - heights[0], nan=-1e6).reshape(2, -1)
        curvatures = np.maximum(-(up + down) / _PROBE**2, self._priors[:, 1] ** -2)
        moves = ((up - down) / (2 * _PROBE) / curvatures).clip(-_LONGEST_MOVE, _LONGEST_MOVE)
        return self.bounded(scales + moves), curvatures**-0.5
