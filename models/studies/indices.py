"""Estimators of sensitivity from samples. Each gives its indices with 95% intervals, by target."""

import numpy as np
from scipy import stats

from lazaretto.models.arrays import Floats

_Z = float(stats.norm.ppf(0.975))


def _with_interval(name: str, value: Floats, lower: Floats, upper: Floats) -> dict[str, Floats]:
    return {name: value, f"{name}_lower": lower, f"{name}_upper": upper}


def partial_rank_correlations(inputs: Floats, output: Floats) -> dict[str, Floats]:
    """The interval is Fisher's, with Bonett and Wright's (2000) variance for ranks."""
    count, targets = inputs.shape
    x = (stats.rankdata(inputs, axis=0) - (count + 1) / 2) / count
    y = (stats.rankdata(output) - (count + 1) / 2) / count
    precision = np.linalg.pinv(x.T @ x, hermitian=True)
    slopes = precision @ (x.T @ y)
    # When one target fixes the ranks, the others' 0/0 is no correlation.
    unexplained = max(float(np.sum((y - x @ slopes) ** 2)), 1e-14 * float(y @ y))
    prcc = slopes / np.sqrt(slopes**2 + unexplained * precision.diagonal())
    centre = np.arctanh(prcc.clip(-1 + 1e-16, 1 - 1e-16))
    spread = _Z * np.sqrt((1 + prcc**2 / 2) / (count - targets - 2))
    return _with_interval("prcc", prcc, np.tanh(centre - spread), np.tanh(centre + spread))


def sobol_indices(outputs: Floats) -> dict[str, Floats]:
    """`outputs` has a row a sample: at A, at B, and at A with each target taken from B.

    Saltelli's (2010) and Jansen's estimators. Intervals are by the delta method, as if the samples
    were independent, which is cautious for a Sobol sequence.
    """
    scaled = outputs / np.abs(outputs).max()
    scaled -= scaled[:, :2].mean()
    a, b, mixed = scaled[:, :1], scaled[:, 1:2], scaled[:, 2:]
    variances = (a**2 + b**2) / 2
    indices: dict[str, Floats] = {}
    for name, parts in (("first_order", b * (mixed - a)), ("total_order", (mixed - a) ** 2 / 2)):
        index = parts.mean(axis=0) / variances.mean()
        influence = (parts - index * variances) / variances.mean()
        spread = _Z * influence.std(axis=0, ddof=1) / np.sqrt(len(outputs))
        indices |= _with_interval(name, index, index - spread, index + spread)
    return indices
