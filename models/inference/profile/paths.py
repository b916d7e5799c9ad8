"""A fit with drift, laid out for profiles. Each path keeps the pace that the fit learnt."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from lazaretto.models.arrays import Floats
from lazaretto.models.inference.cube import Cube
from lazaretto.models.inference.drift.problem import DriftProblem

_SPAN = 20.0
"""Of the other unknowns, which are normal scores and logarithms."""


@dataclass(frozen=True)
class PathProblem:
    """A place has the named targets, any starting values that were added, and the knots."""

    problem: DriftProblem
    cube: Cube
    root: Floats
    """Of the prior precision of all but the named targets."""

    @classmethod
    def of(cls, problem: DriftProblem, cube: Cube, paces: Floats) -> "PathProblem":
        others = slice(len(cube.lower), None)
        precision = problem.precision(paces[None])[0, others, others]
        return cls(problem, cube, np.asarray(np.linalg.cholesky(precision), dtype=float))

    def place_of(self, unknowns: Floats) -> Floats:
        count = len(self.cube.lower)
        named = self.cube.places(self.problem.values(unknowns[None])[0, :count])
        return np.append(named, 0.5 + unknowns[count:] / _SPAN)

    def _unknowns(self, places: Floats) -> Floats:
        count = len(self.cube.lower)
        return np.hstack([special.ndtri(places[:, :count]), _SPAN * (places[:, count:] - 0.5)])

    def means(self, places: Floats, _: float) -> Floats:
        problem, unknowns, count = self.problem, self._unknowns(places), len(self.cube.lower)
        values = problem.values(unknowns)
        values[:, :count] = self.cube.values(places[:, :count])
        given = values, problem.knots.times, problem.logs(unknowns)
        return problem.observe(problem.observer, *given, None)[0]

    def prior_residuals(self, places: Floats) -> Floats:
        return self._unknowns(places)[:, len(self.cube.lower) :] @ self.root
