"""What the reader of a posterior must be told."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.errors import quoted
from lazaretto.models.notices import listed
from lazaretto.models.sampler.chains import has_converged
from lazaretto.models.sampler.convergence import Convergence
from lazaretto.schemas.base import Notice

_LIKE_THE_PRIOR, _BY_CHANCE = 0.04, 1.6
_LEAST_BINS, _MOST_BINS, _DRAWS_A_BIN, _DRAWS_A_VALLEY = 8, 64, 40, 8
_VALLEY, _MOST_NAMED = 0.25, 3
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
            f"The posterior of {listed(names)} is much the same as the prior or the bounds: the "
            "data add next to nothing to those."
        )
        yield Notice(code="prior_only", message=message)


def cut_by_bounds(
    name: str, places: Floats, bounds: tuple[float | None, float | None]
) -> Iterator[Notice]:
    first, middle, last = np.quantile(places, [0.05, 0.5, 0.95])
    near = first < _BESIDE_THE_BOUND * middle, 1 - last < _BESIDE_THE_BOUND * (1 - middle)
    met = (f"{b:g}" for b, is_near in zip(bounds, near, strict=True) if is_near and b is not None)
    if shown := " and ".join(met):
        message = (
            f"The posterior of {quoted(name)} is cut off at {shown}, so the bounds decide its "
            "interval, and not the data. Widen them, unless they are real limits."
        )
        yield Notice(code="at_bound", message=message)


def _valleys(ordered: Floats) -> list[int]:
    """The ranks that end a mode. Peaks need wide windows to be sure of, and valleys narrow ones."""
    wide = max(len(ordered) // _MOST_BINS, min(_DRAWS_A_BIN, len(ordered) // _LEAST_BINS))
    if wide < 10 or not (np.diff(ordered) > 0).all():
        return []
    peaks = wide / (ordered[wide:] - ordered[:-wide])
    left, right = np.maximum.accumulate(peaks), np.maximum.accumulate(peaks[::-1])[::-1]
    ranks = np.arange(wide, len(ordered) - wide - _DRAWS_A_VALLEY)
    # Three standard errors more than were seen.
    most = _DRAWS_A_VALLEY + 3 * _DRAWS_A_VALLEY**0.5
    densities = most / (ordered[ranks + _DRAWS_A_VALLEY] - ordered[ranks])
    low = ranks[
        densities < _VALLEY * np.minimum(left[ranks - wide], right[ranks + _DRAWS_A_VALLEY])
    ]
    runs = np.split(low, np.flatnonzero(np.diff(low) > wide) + 1) if len(low) else []
    return [
        int(run[0] + np.diff(ordered[run[0] : run[-1] + _DRAWS_A_VALLEY + 1]).argmax())
        for run in runs
    ]


def _between_modes(draws: Floats) -> Floats:
    """Also on the log scale, where a thin plateau over orders of magnitude is a mode."""
    ordered = np.unique(draws)
    ranks = _valleys(ordered) or (_valleys(np.log(ordered)) if ordered[0] > 0 else [])
    return np.asarray(ordered[ranks])


def several_modes(estimates: Mapping[str, Floats]) -> Iterator[Notice]:
    parts = []
    for name, draws in estimates.items():
        if len(valleys := _between_modes(draws)):
            groups = np.digitize(draws, valleys, right=True)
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
