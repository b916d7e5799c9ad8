"""The sampler on densities with known answers, and its diagnostics against ArviZ."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from lazaretto.models.context import Context
from lazaretto.models.sampler.chains import chain_count, has_converged, sampled
from lazaretto.models.sampler.convergence import convergence
from lazaretto.models.sampler.learning import fitted
from lazaretto.models.sampler.mixture import Mixture
from lazaretto.models.sampler.moves import Kernel, Walkers
from lazaretto.models.sampler.warm_up import Warm, settled, tempered
from lazaretto.models.sampler.work import Work

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import arviz


def autoregressive(correlation, chains, length, seed):
    shocks = np.random.default_rng(seed).standard_normal((chains, length))
    for at in range(1, length):
        shocks[:, at] += correlation * shocks[:, at - 1]
    return shocks


@given(
    st.sampled_from([-0.5, 0, 0.5, 0.95, 1]),
    st.integers(2, 12),
    st.integers(20, 301),
    st.sampled_from([0, 2]),
    st.booleans(),
)
def test_r_hat_and_effective_sizes_agree_with_arviz(correlation, chains, length, shift, repeats):
    draws = autoregressive(correlation, chains, length, length)
    draws[0] += shift
    draws = np.exp(draws.round(1) / 4 if repeats else draws / 4)
    found = convergence(draws)
    assert found.r_hat == pytest.approx(float(arviz.rhat(draws)), rel=1e-3)
    assert found.bulk == pytest.approx(float(arviz.ess(draws, method="bulk")), rel=1e-6)
    tail = arviz.ess(draws, method="tail", prob=(0.05, 0.95))
    assert found.tail == pytest.approx(float(tail), rel=1e-6)


def test_chains_that_differ_only_in_spread_have_not_converged():
    draws = autoregressive(0, 4, 1000, 0)
    assert has_converged(convergence(draws), 4000)
    draws[0] *= 4
    assert not has_converged(convergence(draws), 4000)


def test_chains_that_never_move_have_not_converged():
    assert not has_converged(convergence(np.ones((4, 100))), 400)
    assert not has_converged(convergence(np.arange(4.0)[:, None] + np.zeros(100)), 400)


@given(st.integers(100, 10**6))
def test_every_chain_is_long_enough_to_diagnose(samples):
    assert 4 <= chain_count(samples) <= min(32, samples // 25)


def around(centre, spread, random):
    points = np.reshape(centre, (-1, 1)) + spread * random.standard_normal((len(centre), 400))
    return fitted(points, np.ones((1, 400)), may_bend=False)


def banana_points(size, random):
    points = random.standard_normal((size, 2000)) * np.geomspace(3, 0.1, size)[:, None]
    points[1:] += 0.1 * points[0] ** 2
    return points


@given(st.integers(1, 9), st.sampled_from([5, 200]))
def test_colouring_undoes_whitening(size, count):
    random = np.random.default_rng(size)
    points = banana_points(size, random)
    mixture = fitted(points, 1.0 * np.array([points[0] < 1, points[0] > -1]))
    patches = random.integers(2, size=count)
    whitened = mixture.whitened(points[:, :count])[patches, :, np.arange(count)].T
    np.testing.assert_allclose(mixture.coloured(whitened, patches), points[:, :count], atol=1e-8)


def test_a_bent_mixture_integrates_to_one():
    points = banana_points(2, np.random.default_rng(0))
    mixture = fitted(points, 1.0 * np.array([points[0] < 1, points[0] > -1]))
    assert np.abs(mixture.bends).max() > 0.1
    grid = np.mgrid[-20:20:0.04, -15:25:0.02].reshape(2, -1)
    assert np.exp(mixture.log_density(grid)).sum() * 0.04 * 0.02 == pytest.approx(1, abs=2e-3)


def test_moves_keep_the_density_under_a_proposal_that_fits_badly():
    random = np.random.default_rng(0)
    parts = [(3.0, around([1, 1], 0.7, random)), (1.0, around([-1, 0], 2, random))]
    kernel = Kernel(lambda points: -(points**2).sum(axis=0) / 2, Mixture.joined(parts), jumps=1)
    walk = kernel.walk(kernel.at(random.standard_normal((2, 20_000))), 15, random)
    assert walk.stepped > 0.2
    for row in walk.sweeps[-1].points:
        assert stats.kstest(row, "norm").pvalue > 0.001


def chains_of(density, anchors, budget=25):
    work = Work(Context(), np.random.default_rng(1), 1e-6, budget)
    found = tempered(density, around([0, 0], 5, work.random), anchors, work)
    return sampled(settled(density, *found, anchors, work), 4000, work)


def test_a_thin_curved_ridge_is_drawn_from_end_to_end():
    def rosenbrock(points):
        return -(points[0] ** 2) / 2 - ((points[1] - points[0] ** 2) / 0.01) ** 2 / 2

    x, y = chains_of(rosenbrock, around([0, 0], 0.01, np.random.default_rng(0))).draws.points
    assert stats.kstest(x, "norm").statistic < 0.03
    assert np.std(y - x**2) == pytest.approx(0.01, rel=0.06)


def three_modes(points):
    modes = [(0.5, [-4, 0], 0.5), (0.2, [4, 3], 0.3), (0.3, [1, -5], 1e-4)]
    parts = [
        np.log(share) + stats.norm(centre, spread).logpdf(points.T).sum(axis=1)
        for share, centre, spread in modes
    ]
    return special.logsumexp(parts, axis=0)


def test_modes_get_their_shares_also_one_that_only_an_anchor_finds():
    chains = chains_of(three_modes, around([1, -5], 1e-4, np.random.default_rng(0)))
    shares = np.histogram(chains.draws.points[0], [-9, 0, 2, 9])[0] / 4000
    np.testing.assert_allclose(shares, [0.5, 0.3, 0.2], atol=0.03)
    assert all(has_converged(each, 4000) for each in chains.diagnostics)


def test_chains_that_cannot_cross_between_modes_say_so():
    work = Work(Context(), np.random.default_rng(1), 1e-6, budget=0.1)
    mixture = around([-4, 0], 0.5, work.random)
    kernel = Kernel(three_modes, mixture)
    walkers = Walkers.joined([kernel.at(np.array([[-4.0, 1], [0, -5]]))] * 16)
    chains = sampled(Warm(kernel, mixture, None, [walkers]), 4000, work)
    assert chains.diagnostics[0].r_hat > 1.3
