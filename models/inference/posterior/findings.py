"""What the reader of a posterior must be told."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.errors import quoted
from lazaretto.models.notices import listed
from lazaretto.models.sampler.chains import has_converged
from lazaretto.models.sampler.convergence import Convergence
from lazaretto.schemas.base import Notice
from lazaretto.schemas.fitting import Estimate

_LIKE_THE_PRIOR, _BY_CHANCE = 0.04, 1.6
_LEAST_BINS, _MOST_BINS, _DRAWS_A_BIN, _VALLEY, _MOST_NAMED = 8, 64, 40, 0.15, 3
_BESIDE_THE_BOUND = 0.2
"""The 5% quantile's distance from a bound, over the median's. A uniform has 0.1."""


def not_converged(found: Mapping[str, Convergence], samples: int) -> Iterator[Notice]:
    poor = {name: each for name, each in found.items() if not has_converged(each, samples)}
    if poor:
        r_hats, bulks, tails = np.array(list(poor.values())).T
        figures = "they never moved"
        if np.isfinite(r_hats).all():
            least = min(bulks.min(), tails.min())
            figures = f"r_hat is up to {r_hats.max():.3f}, with {least:,.0f} effective samples"
        message = (
            f"The chains have not converged for {listed(poor)}: {figures}. The intervals may be "
            "off. Give priors or narrower bounds, estimate fewer targets, or ask for more "
            "'samples' in a job, which lets the sampler run longer."
        )
        yield Notice(code="not_converged", message=message)


def is_uniform(shares: Floats) -> bool:
    """By Kolmogorov's distance, for a target's draws as shares of its prior."""
    even = (np.arange(len(shares)) + 0.5) / len(shares)
    distance = np.abs(np.sort(shares) - even).max()
    return bool(distance < _LIKE_THE_PRIOR + _BY_CHANCE / len(shares) ** 0.5)


def prior_only(names: Sequence[str]) -> Iterator[Notice]:
    if names:
        message = (
            f"The data say next to nothing of {listed(names)}. What the posterior shows there is "
            "the prior, or the bounds."
        )
        yield Notice(code="prior_only", message=message)


def cut_by_bounds(targets: Sequence[tuple[Estimate, Floats]]) -> Iterator[Notice]:
    """Each with its draws as places. Bounds of 0 and 1 are mostly nature's own."""
    for estimate, places in targets:
        if estimate.prior is not None:
            continue
        first, middle, last = np.quantile(places, [0.05, 0.5, 0.95])
        near = {
            estimate.lower: estimate.lower != 0 and first < _BESIDE_THE_BOUND * middle,
            estimate.upper: estimate.upper != 1 and 1 - last < _BESIDE_THE_BOUND * (1 - middle),
        }
        if bounds := " and ".join(f"{bound:g}" for bound, is_near in near.items() if is_near):
            message = (
                f"The posterior of {quoted(estimate.target)} is cut off at {bounds}, so the bounds "
                "decide its interval, and not the data. Widen them, or give a 'prior'."
            )
            yield Notice(code="at_bound", message=message)


def _valleys(draws: Floats) -> list[float]:
    """Values between two modes, from bins that hold equally many of the distinct draws."""
    distinct = np.unique(draws)
    bins = min(max(len(distinct) // _DRAWS_A_BIN, _LEAST_BINS), _MOST_BINS)
    edges = np.quantile(distinct, np.linspace(0, 1, bins + 1))
    if len(distinct) < 10 * bins or not (np.diff(edges) > 0).all():
        return []
    densities = 1 / np.diff(edges)
    left, right = np.maximum.accumulate(densities), np.maximum.accumulate(densities[::-1])[::-1]
    low = np.flatnonzero(densities < _VALLEY * np.minimum(left, right))
    runs = np.split(low, np.flatnonzero(np.diff(low) > 1) + 1) if len(low) else []
    deepest = [int(run[densities[run].argmin()]) for run in runs]
    return [float(edges[at] + edges[at + 1]) / 2 for at in deepest]


def several_modes(estimates: Mapping[str, Floats]) -> Iterator[Notice]:
    parts = []
    for name, draws in estimates.items():
        if valleys := _valleys(draws):
            groups = np.digitize(draws, valleys)
            modes = (
                f"{np.median(draws[groups == at]):.4g} ({np.mean(groups == at):.0%})"
                for at in np.unique(groups)
            )
            parts.append(f"{quoted(name)} lies near {' or '.join(modes)}")
    if parts:
        message = (
            f"The posterior has separate modes: {'; '.join(parts[:_MOST_NAMED])}. A mean or a "
            "median may fall between them, where nothing fits. Use the draws."
        )
        yield Notice(code="several_modes", message=message)
