"""Whether chains have converged, after Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

Bayesian Analysis 16, 667-718. Every function takes draws by chain and position.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, special, stats

from lazaretto.models.arrays import Floats


class Convergence(NamedTuple):
    """All NaN for a number that never changes."""

    r_hat: float
    bulk: float
    """With `tail`, an effective sample size."""
    tail: float


def convergence(draws: Floats) -> Convergence:
    if not np.ptp(draws) > 0:
        return Convergence(np.nan, np.nan, np.nan)
    halves = _split(draws)
    normal, folded = _normalised(halves), _normalised(np.abs(halves - np.median(draws)))
    tails = (_effective_size(1.0 * (halves <= end)) for end in np.quantile(draws, [0.05, 0.95]))
    with np.errstate(all="ignore"):
        r_hat = float(np.fmax(_r_hat(normal), _r_hat(folded)))
    return Convergence(r_hat, _effective_size(normal), min(tails))


def _split(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.vstack([draws[:, :half], draws[:, -half:]])


def _normalised(draws: Floats) -> Floats:
    """Equation 14."""
    ranks = stats.rankdata(draws).reshape(draws.shape)
    return np.asarray(special.ndtri((ranks - 3 / 8) / (draws.size + 1 / 4)))


def _variances(draws: Floats) -> tuple[float, float]:
    """Within the chains, and of the whole posterior: equation 3."""
    within, length = draws.var(axis=1, ddof=1).mean(), draws.shape[1]
    return within, within * (length - 1) / length + draws.mean(axis=1).var(ddof=1)


def _r_hat(draws: Floats) -> float:
    within, whole = _variances(draws)
    return float(np.sqrt(whole / within))


def _effective_size(draws: Floats) -> float:
    """Equations 10 to 13, with Geyer's initial monotone sequence."""
    length, (within, whole) = draws.shape[1], _variances(draws)
    if not whole > 0:
        return float(draws.size)
    padded = fft.next_fast_len(2 * length)
    power = np.abs(fft.rfft(draws - draws.mean(axis=1, keepdims=True), padded)) ** 2
    correlations = 1 - (within - fft.irfft(power.mean(axis=0), padded)[:length] / length) / whole
    correlations[0] = 1
    pairs = correlations[: (length - 1) // 2 * 2].reshape(-1, 2).sum(axis=1)
    end = int((pairs <= 0).argmax()) if (pairs <= 0).any() else len(pairs) - 1
    time = 2 * np.minimum.accumulate(pairs[:end]).sum() - 1 + max(correlations[2 * end], 0)
    return float(draws.size / max(time, 1 / np.log10(draws.size)))
