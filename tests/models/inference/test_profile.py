"""Likelihood profiles against closed forms and SciPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from tests.arrivals import COUNTS, arrivals, between, counted, growth_alone
from tests.helpers import codes, message_of, refusal_of, run, scale, simulate

FALL = stats.chi2(1).ppf(0.95) / 2


def ends_of(height, best, least, most):
    def excess(value):
        return height(value) - height(best) + FALL

    return [optimize.brentq(excess, *span) for span in ((least, best), (best, most))]


def interval(found, name):
    return [found.profiles[name].lower, found.profiles[name].upper]


@settings(max_examples=12)
@given(st.lists(st.integers(1, 10**6), min_size=1, max_size=6))
def test_a_poisson_rate_has_its_likelihood_ratio_interval(counts):
    def height(rate):
        return stats.poisson.logpmf(counts, rate).sum()

    found = run("profile", **counted(counts, between("rate", 1e-3, 1e7)))
    profile = found.profiles["rate"]
    assert interval(found, "rate") == pytest.approx(
        ends_of(height, np.mean(counts), 1e-3, 1e7), 2e-4
    )
    np.testing.assert_allclose(profile.log_likelihoods, [*map(height, profile.values)], atol=2e-3)
    assert (np.diff(profile.values) > 0).all()


@pytest.mark.parametrize("named", [False, True])
def test_the_sd_of_least_squares_is_fitted_anew_at_each_value(named):
    targets = [between("rate", 0, 99), *[between("new_in.noise", 0.1, 50)] * named]
    found = run("profile", **counted(COUNTS, *targets) | {"likelihood": "least_squares"})
    mean, sd = np.mean(COUNTS), np.std(COUNTS)
    reach = sd * np.expm1(2 * FALL / len(COUNTS)) ** 0.5
    assert interval(found, "rate") == pytest.approx([mean - reach, mean + reach], 1e-3)
    if named:
        wanted = ends_of(lambda size: stats.norm(mean, size).logpdf(COUNTS).sum(), sd, 0.1, 50)
        assert interval(found, "new_in.noise") == pytest.approx(wanted, 1e-3)


def test_correlated_targets_and_a_dispersion_match_scipy():
    counts, days = [3, 9, 6, 25, 19, 70, 44, 160, 120, 390], np.arange(11)
    request = counted(counts, between("rate", 0.01, 99), between("idle", 0.01, 2))
    request["scenario"]["model"] = arrivals("rate * exp(idle * t)")
    found = run("profile", **request | {"likelihood": "negative_binomial"})

    def misfit(free, growth):
        means, k = np.diff(np.exp(free[0] + growth * days)) / growth, np.exp(free[1])
        return -stats.nbinom.logpmf(counts, k, k / (k + means)).sum()

    def height(growth):
        return -optimize.minimize(misfit, [1, 2], (growth,), "Nelder-Mead", tol=1e-7).fun

    wanted = ends_of(height, found.fit.estimates["idle"].value, 0.2, 0.9)
    assert interval(found, "idle") == pytest.approx(wanted, 1e-3)


def test_an_end_beyond_the_bounds_is_null():
    found = run("profile", **counted([0, 0, 0], between("rate", 0, 9)))
    assert interval(found, "rate") == [None, pytest.approx(FALL / 3, 1e-3)]
    assert "its bound of 0" in message_of(found, "not_identifiable")


def test_an_end_beyond_a_constraint_is_null():
    request = counted(COUNTS, between("rate", 0, 99))
    request["scenario"]["model"] = arrivals(constraints=["rate <= 9"])
    found = run("profile", **request)
    assert found.profiles["rate"].upper is None
    assert "runs begin to fail" in message_of(found, "not_identifiable")


@pytest.mark.parametrize("seed", [1, 2])
def test_a_thin_ridge_is_followed_to_the_bounds(seed):
    found = run("profile", **growth_alone(), seed=seed)
    assert interval(found, "gamma") == [None, pytest.approx(3 - 0.2, 1e-3)]
    assert interval(found, "beta") == [pytest.approx(0.2, 0.01), None]
    assert interval(found, "initial.I") == pytest.approx([300 / 3, 300 / 0.2], 0.03)
    assert "'gamma' ends, 'beta' is on its bound of 3" in message_of(found, "at_bound")


def test_a_fit_gives_no_narrow_interval_to_a_target_that_travels_with_a_ridge():
    assert run("fit", **growth_alone(), seed=1).estimates["initial.I"].lower is None


def test_an_interval_spans_separate_optima():
    request = counted([100] * 6, between("rate", -30, 30))
    request["scenario"]["model"] = arrivals("rate^2")
    found = run("profile", **request)
    most = ends_of(lambda rate: 6 * stats.poisson(rate).logpmf(100), 100, 50, 200)[1] ** 0.5
    assert interval(found, "rate") == pytest.approx([-most, most], 1e-3)
    assert "several_modes" in codes(found)


def test_an_unknown_day_is_searched_anew_at_each_value():
    counts = [31, 25, 36, 24, 30, 17, 29, 15, 26, 14, 20, 12, 17, 13, 16]
    targets = (
        between("rate", 1, 99),
        between("cut.factor", 0.05, 2),
        between("cut.start_day", 1, 14),
    )
    request = counted(counts, *targets)
    request["scenario"]["interventions"] = [scale(1, "rate", name="cut")]
    before = (np.linspace(1, 14, 2601)[:, None] - np.arange(15)).clip(0, 1)

    def height(factor):
        shape = before + factor * (1 - before)
        means = shape * sum(counts) / shape.sum(axis=1, keepdims=True)
        return stats.poisson(means).logpmf(counts).sum(axis=1).max()

    found = run("profile", **request)
    wanted = ends_of(height, found.fit.estimates["cut.factor"].value, 0.2, 1)
    assert interval(found, "cut.factor") == pytest.approx(wanted, 5e-3)


def test_priors_shape_the_fit_and_not_the_profiles():
    prior = {"kind": "normal", "mean": 3, "sd": 0.5}
    plain = run("profile", **counted(COUNTS, between("rate", 0, 99)))
    found = run("profile", **counted(COUNTS, between("rate", 0, 99, prior=prior)))
    assert interval(found, "rate") == pytest.approx(interval(plain, "rate"), 1e-3)
    assert found.fit.estimates["rate"].value < 5
    assert "priors_ignored" in codes(found)


def test_with_drift_the_path_is_fitted_anew_under_its_prior():
    counts = [20, 31, 38, 60, 55, 34, 30, 12]
    found = run(
        "profile", **counted(counts, between("rate", 1, 200)), drift=[{"parameter": "rate"}]
    )
    step = found.fit.estimates["drift_rate.pace"].value / 7**0.5

    def misfit(logs, first):
        rates = first * np.exp(np.append(0, logs))
        means, shocks = (rates[1:] + rates[:-1]) / 2, np.diff(logs, prepend=0) / step
        return (means - counts * np.log(means) + shocks**2 / 2).sum()

    def height(first):
        return -optimize.minimize(misfit, np.log(np.divide(counts, first)), (first,)).fun

    best = optimize.minimize_scalar(lambda first: -height(first), bounds=(5, 60)).x
    assert interval(found, "rate") == pytest.approx(ends_of(height, best, 3, 90), 5e-3)


def test_without_estimate_it_asks_for_targets():
    request = counted(COUNTS) | {"estimate": None}
    assert refusal_of(run, "profile", **request).faults[0][0] == "/estimate"


def test_no_fit_just_beyond_an_end_for_a_trigger_is_good_enough():
    levels = {"series": "I", "on_above": 20_000, "off_below": 8_000}
    scenario = {"model": "sir", "interventions": [scale(0.2, name="cut", lag=3, trigger=levels)]}
    means = simulate(**scenario, days=168, step=7, series=["new_infections"]).series
    counts = np.random.default_rng(5).negative_binomial(20, 20 / (20 + means["new_infections"][1:]))
    seen = [{"time": list(range(7, 169, 7)), "values": counts.tolist()}]
    others = [between("beta", 0.1, 1), between("cut.factor", 0.01, 1)]
    others += [between("cut.trigger.off_below", 100, 5e4)]
    request, name = {"scenario": scenario, "observations": seen, "seed": 1}, "cut.trigger.on_above"
    found = run("profile", **request, estimate=[*others, between(name, 1000, 1e5)])
    lower, upper = interval(found, name)
    for bounds in ((1000, 0.995 * lower), (1.005 * upper, 1e5)):
        beyond = run("fit", **request, estimate=[*others, between(name, *bounds)])
        assert beyond.log_likelihood < found.threshold
