"""Stochastic runs, and independent distributions to hold them against."""

import numpy as np
from scipy import sparse, stats
from scipy.sparse.linalg import expm_multiply

from tests.helpers import run

UNLIKELY = 1e-4
"""A p-value below this fails a test. The seeds are fixed, so a test that passes always will."""


def stochastic(model, runs, method="auto", series=(), request=None, **scenario):
    fields = {"runs": runs, "method": method, "series": list(series), "metrics": [], "seed": 1}
    return run("stochastic", scenario={"model": model, **scenario}, **fields | (request or {}))


def rows_of(model, runs, method, series, **scenario):
    """For each series: by run and row."""
    got = stochastic(model, runs, method, series, {"trajectories": runs}, **scenario)
    return list(got.trajectories.values())


def finals(model, runs, method, series, days, **scenario):
    return [
        rows[:, -1]
        for rows in rows_of(model, runs, method, series, days=days, step=days, **scenario)
    ]


def agreement(counts, chances):
    """The p-value of Pearson's test, with neighbours pooled into bins of at least 1 in 40."""
    chances = np.asarray(chances)
    assert (counts == counts.round()).all()
    assert 0 <= counts.min() <= counts.max() < len(chances)
    bins = np.unique(
        (40 * (chances.cumsum() - chances / 2)).astype(int).clip(0, 39), return_inverse=True
    )[1]
    expected = np.bincount(bins, chances) / chances.sum() * len(counts)
    observed = np.bincount(bins[counts.astype(int)], minlength=len(expected))
    assert not observed[expected == 0].any()
    return stats.chisquare(observed[expected > 0], expected[expected > 0]).pvalue


def sir_master_equation(people, infected, beta, gamma, days):
    """The chances by S and I."""
    s, i = (each.ravel() for each in np.indices((people + 1, people + 1)))
    here, shape = np.arange(len(s)), (len(s), len(s))
    infections, recoveries = beta * s * i / people * (s + i <= people), gamma * i
    generator = sparse.coo_array((infections, ((here - people).clip(0), here)), shape)
    generator += sparse.coo_array((recoveries, ((here - 1).clip(0), here)), shape)
    generator -= sparse.diags_array(infections + recoveries)
    start = 1.0 * ((s == people - infected) & (i == infected))
    return expm_multiply(days * generator.tocsr(), start).clip(0).reshape(people + 1, -1)


def sir_by_binomial_chain(people, infected, beta, gamma, days, runs, step):
    """The usual biased method, which the tests must tell from a right one. Gives S and I."""
    random = np.random.default_rng(1)
    s, i = np.full(runs, people - infected), np.full(runs, infected)
    for _ in range(round(days / step)):
        infections = random.binomial(s, -np.expm1(-beta * i / people * step))
        s, i = s - infections, i + infections - random.binomial(i, -np.expm1(-gamma * step))
    return s, i
