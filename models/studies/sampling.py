"""From points of the unit cube to values of the uncertain targets."""

import math
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from lazaretto.models.arrays import Floats
from lazaretto.models.errors import Refusal, within
from lazaretto.schemas.distributions import (
    Distribution,
    MomentDistribution,
    TriangularDistribution,
    Uncertain,
)

_EDGE = 2.0**-53


@dataclass(frozen=True)
class Marginal:
    law: Any
    lower: float
    upper: float

    def values(self, shares: Floats) -> Floats:
        shares = shares.clip(_EDGE, 1 - _EDGE)
        with np.errstate(all="ignore"):
            # Far up the tail, only the probability of exceeding keeps its digits.
            upper_tail = self.law.cdf(self.lower) > 0.5
            forward, back = (
                (self.law.sf, self.law.isf) if upper_tail else (self.law.cdf, self.law.ppf)
            )
            first, last = forward([self.lower, self.upper])
            values = back(first + shares * (last - first)) if first != last else shares * math.nan
        return np.asarray(np.clip(values, self.lower, self.upper))


def seed_or_new(seed: int | None) -> int:
    return secrets.randbelow(2**31) if seed is None else seed


def named_targets(uncertain: Sequence[Uncertain]) -> list[tuple[str, str]]:
    return [(each.target, f"/uncertain/{index}/target") for index, each in enumerate(uncertain)]


def marginals(uncertain: Sequence[Uncertain]) -> list[Marginal]:
    found = []
    for position, each in enumerate(uncertain):
        with within(f"/uncertain/{position}/distribution"):
            found.append(marginal_of(each.distribution))
    return found


def drawn(laws: Sequence[Marginal], cube: Floats) -> Floats:
    """Overwrites the cube, which has a column for each law."""
    for column, law in enumerate(laws):
        cube[:, column] = law.values(cube[:, column])
    return cube


def latin_hypercube(laws: Sequence[Marginal], count: int, seed: int) -> Floats:
    return drawn(laws, stats.qmc.LatinHypercube(len(laws), rng=seed).random(count))


def _require(holds: bool, at: str, detail: str) -> None:
    if not holds:
        raise Refusal("invalid_distribution", at, detail)


def marginal_of(given: Distribution) -> Marginal:
    lower = -math.inf if given.lower is None else given.lower
    upper = math.inf if given.upper is None else given.upper
    _require(lower < upper, "/upper", "'upper' must be above 'lower'.")
    with np.errstate(all="ignore"):
        if isinstance(given, MomentDistribution):
            law = _by_moments(given.kind, np.float64(given.mean), np.float64(given.sd))
        elif isinstance(given, TriangularDistribution):
            _require(lower <= given.mode <= upper, "/mode", "'mode' must lie between the two ends.")
            law = stats.triang((given.mode - lower) / (upper - lower), lower, upper - lower)
        elif given.kind == "loguniform":
            _require(lower > 0, "/lower", "A loguniform distribution needs 'lower' above 0.")
            law = stats.loguniform(lower, upper)
        else:
            law = stats.uniform(lower, upper - lower)
    marginal = Marginal(law, lower, upper)
    _require(
        bool(np.isfinite(marginal.values(np.array([0.0, 0.5, 1.0]))).all()),
        "",
        "No values can be drawn from this. Check that 'lower' and 'upper' enclose some of the "
        "distribution, and that its numbers are of a usable size.",
    )
    return marginal


def _by_moments(kind: str, mean: np.float64, sd: np.float64) -> Any:
    if kind == "normal":
        return stats.norm(mean, sd)
    _require(bool(mean > 0), "/mean", f"A {kind} distribution needs a mean above 0.")
    relative_variance = (sd / mean) ** 2
    if kind == "lognormal":
        spread = np.sqrt(np.log1p(relative_variance))
        return stats.lognorm(spread, scale=mean / np.sqrt(1 + relative_variance))
    if kind == "gamma":
        return stats.gamma(1 / relative_variance, scale=mean * relative_variance)
    _require(bool(mean < 1), "/mean", "A beta distribution needs a mean below 1.")
    most = math.sqrt(mean * (1 - mean))
    _require(
        bool(sd < most), "/sd", f"With this mean, a beta distribution needs 'sd' below {most:.4g}."
    )
    size = mean * (1 - mean) / sd**2 - 1
    return stats.beta(mean * size, (1 - mean) * size)
