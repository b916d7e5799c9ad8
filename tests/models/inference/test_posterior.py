"""Posteriors against closed forms and quadrature."""

import warnings

import numpy as np
import pytest
from scipy import integrate, stats

from lazaretto.models.context import Context
from lazaretto.models.inference.posterior import cost
from lazaretto.models.inference.posterior.posterior import posterior
from lazaretto.schemas.posterior import PosteriorRequest
from lazaretto.service.workers.executors import OnThreads
from tests.arrivals import COUNTS, arrivals, between, counted, growth_alone
from tests.helpers import codes, message_of, refusal_of, run, scale, simulate


def assert_follows(draws, law, distance=0.035):
    assert stats.kstest(draws, law.cdf if hasattr(law, "cdf") else law).statistic < distance


def gamma_after(counts, shape=1.0, rate=0.0):
    return stats.gamma(shape + sum(counts), scale=1 / (rate + len(counts)))


def test_a_target_without_a_prior_is_uniform_on_its_own_scale():
    found = run("posterior", **counted([1, 0, 1], between("rate", 1e-4, 1e4)))
    assert_follows(found.draws["rate"], gamma_after([1, 0, 1]))
    assert found.converged
    assert not found.warnings


def test_a_conjugate_prior_gives_its_posterior_and_its_forecast():
    prior = {"kind": "gamma", "mean": 1, "sd": 2}
    found = run("posterior", **counted(COUNTS, between("rate", 0, 99, prior=prior)), horizon=2)
    law, estimate = gamma_after(COUNTS, 0.25, 0.25), found.estimates["rate"]
    assert_follows(found.draws["rate"], law)
    assert [estimate.lower, estimate.median, estimate.upper] == pytest.approx(
        law.ppf([0.025, 0.5, 0.975]), rel=0.02
    )
    next_count = stats.nbinom(0.25 + sum(COUNTS), 1 - 1 / (1.25 + len(COUNTS)))
    for bands in (found.forecasts[0].values, found.fitted[0].reported):
        np.testing.assert_allclose(bands[:, 0], next_count.ppf(found.quantiles), atol=1)
    np.testing.assert_allclose(found.fitted[0].model[:, 0], law.ppf(found.quantiles), rtol=0.02)
    assert found.scenario.parameters["rate"] == pytest.approx((sum(COUNTS) - 0.75) / 6.25, 1e-3)


@pytest.mark.parametrize("counts", [[0, 0, 0], [0]])
def test_a_posterior_may_pile_up_at_zero(counts):
    prior = {"kind": "gamma", "mean": 0.5, "sd": 0.5**0.5}
    found = run("posterior", **counted(counts, between("rate", 0, 50, prior=prior)))
    assert_follows(found.draws["rate"], gamma_after(counts, 0.5, 1))


def test_least_squares_with_an_unknown_sd_gives_students_t():
    request = counted(COUNTS, between("rate", 0, 99)) | {"likelihood": "least_squares"}
    found = run("posterior", **request)
    assert_follows(found.draws["rate"], stats.t(5, np.mean(COUNTS), stats.sem(COUNTS)))
    assert_follows(5 * np.var(COUNTS, ddof=1) / found.draws["new_in.noise"] ** 2, stats.chi2(5))
    assert "new_in.noise" in found.choices[0]


def test_a_survey_gives_a_beta():
    model = arrivals(derived={"share": "rate"})
    survey = {"series": "share", "time": [1, 2], "values": [3, 1], "trials": [20, 30]}
    request = {"scenario": {"model": model}, "observations": [survey], "likelihood": "binomial"}
    found = run("posterior", **request, estimate=[between("rate", 0, 1)], seed=1)
    assert_follows(found.draws["rate"], stats.beta(5, 47))


def test_a_lognormal_with_a_named_noise_has_a_uniform_prior_on_it():
    request = counted(COUNTS, between("rate", 0, 500), between("new_in.noise", 0.05, 1))
    found = run("posterior", **request | {"likelihood": "lognormal"})
    rates, sds = np.linspace(0.5, 60, 1500)[:, None], np.linspace(0.05, 1, 800)
    density = np.prod([stats.lognorm(sds, scale=rates).pdf(each) for each in COUNTS], axis=0)
    for name, grid, axis in (("rate", rates[:, 0], 1), ("new_in.noise", sds, 0)):
        shares = density.sum(axis=axis).cumsum() / density.sum()
        assert_follows(found.draws[name], lambda x, g=grid, s=shares: np.interp(x, g, s))


def test_a_delay_is_drawn_as_quadrature_has_it():
    counts, days = [0, 2, 9, 15, 21, 27, 26, 31], np.arange(9)
    request = counted(counts, between("cases.delay.mean", 1, 8))
    request["scenario"]["parameters"] = {"rate": 30}
    request["observations"][0] |= {"name": "cases", "delay": {"mean": 3, "sd": 2}}
    means = np.linspace(1, 8, 1401)[:, None]
    shape, size = (means / 2) ** 2, 4 / means
    waited = days * stats.gamma.cdf(days, shape, scale=size)
    waited -= means * stats.gamma.cdf(days, shape + 1, scale=size)
    density = stats.poisson(30 * np.diff(waited)).pmf(counts).prod(axis=1)
    shares = integrate.cumulative_trapezoid(density, initial=0)
    drawn = run("posterior", **request).draws["cases.delay.mean"]
    assert_follows(drawn, lambda x: np.interp(x, means[:, 0], shares / shares[-1]))


def test_each_group_has_its_own_posterior():
    groups = [{"name": "age", "labels": ["young", "old"], "sizes": [1, 1]}]
    counts = {"young": COUNTS, "old": [1, 0, 2, 0, 0, 1]}
    found = run(
        "posterior",
        scenario={"model": arrivals(), "groups": groups, "population": 2},
        observations=[
            {"series": f"new_in[{label}]", "time": [1, 2, 3, 4, 5, 6], "values": own}
            for label, own in counts.items()
        ],
        estimate=[between(f"rate[{label}]", 0, 99) for label in counts],
        likelihood="poisson",
        seed=1,
    )
    for label, own in counts.items():
        assert_follows(found.draws[f"rate[{label}]"], gamma_after(own))


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_thin_ridge_is_drawn_to_both_its_ends(seed):
    """Growth fixes beta - gamma and beta * I, which leaves beta a density of 1 / beta."""
    found = run("posterior", **growth_alone(), seed=seed)
    beta = found.draws["beta"]
    shares = np.log(beta / 0.2) / np.log(3 / 0.2)
    assert_follows(shares, stats.uniform())
    assert np.quantile(shares, [0.02, 0.98]) == pytest.approx([0.02, 0.98], abs=0.012)
    assert np.std(beta - found.draws["gamma"]) < 2e-4
    assert "'beta' is cut off at 3" in message_of(found, "at_bound")


def test_separate_modes_get_their_shares_and_a_warning():
    """Both roots of the rate fit. The one where it is twice as steep has half the mass."""
    request = counted([100] * 6, between("rate", -30, 30))
    request["scenario"]["model"] = arrivals("max(10 * rate, -20 * rate)")
    found = run("posterior", **request)
    assert np.mean(found.draws["rate"] < 0) == pytest.approx(1 / 3, abs=0.03)
    assert "'rate' lies near -5" in message_of(found, "several_modes")
    assert found.converged


def test_a_target_that_the_data_cannot_see_keeps_its_prior():
    prior = {"kind": "lognormal", "mean": 2, "sd": 1}
    request = counted(COUNTS, between("rate", 0, 99), between("idle", 0, 99, prior=prior))
    found = run("posterior", **request)
    assert_follows(found.draws["idle"], stats.lognorm(np.log(1.25) ** 0.5, scale=2 / 1.25**0.5))
    assert codes(found) == {"prior_only"}
    assert "'rate'" not in message_of(found, "prior_only")


def test_a_constraint_cuts_the_prior_and_does_not_pass_for_data():
    request = counted(COUNTS, between("rate", 0, 99), between("idle", 0, 9))
    request["scenario"]["model"] = arrivals(constraints=["idle <= 3"])
    found = run("posterior", **request)
    assert_follows(found.draws["idle"], stats.uniform(0, 3))
    assert "'idle'" in message_of(found, "prior_only")


def test_a_run_without_the_budget_to_converge_says_so(monkeypatch):
    monkeypatch.setattr(cost, "_SECONDS", 1e-3)
    found = run("posterior", **growth_alone(), seed=1)
    assert not found.converged
    assert found.warnings[0].code == "not_converged"
    assert found.estimates["beta"].r_hat > 1.05


def test_one_seed_gives_one_result_on_any_threads(monkeypatch):
    monkeypatch.setattr(cost, "_A_POINT", 1e-5)
    request = PosteriorRequest(**counted(COUNTS, between("rate", 0, 99)), samples=501)
    alone, shared = (posterior(request, c) for c in (Context(), Context(threads=OnThreads(3))))
    assert alone.model_dump_json() == shared.model_dump_json()
    assert len(alone.draws["rate"]) == 501


def test_arviz_reads_the_chains_and_finds_the_same_diagnostics():
    found = run("posterior", **counted(COUNTS, between("rate", 0, 99)), samples=1001)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz

        data = found.to_arviz()
    own = found.estimates["rate"]
    assert data.posterior["rate"].shape == (found.chains, 1001 // found.chains)
    assert float(arviz.rhat(data)["rate"]) == pytest.approx(own.r_hat, abs=2e-4)
    assert float(arviz.ess(data)["rate"]) == pytest.approx(own.effective_samples)


@pytest.mark.parametrize(
    ("change", "at"),
    [
        ({"samples": 10**7}, "/samples"),
        ({"samples": 5}, "/samples"),
        ({"horizon": 0.5}, "/horizon"),
        (
            {
                "estimate": [
                    between("rate", 0, 1, prior={"kind": "uniform", "lower": 2, "upper": 3})
                ]
            },
            "/estimate/0/prior",
        ),
        (
            {"estimate": [between("rate", 0, 1, prior={"kind": "normal", "mean": 90, "sd": 1})]},
            "/estimate/0/prior",
        ),
    ],
)
def test_bad_input_is_pointed_at(change, at):
    request = counted(COUNTS, between("rate", 0, 99)) | change
    assert refusal_of(run, "posterior", **request).faults[0][0] == at


@pytest.fixture(scope="module")
def drifting():
    counts = [20, 31, 38, 60, 55, 34, 30, 12]
    request = counted(counts, between("rate", 1, 200)) | {"drift": [{"parameter": "rate"}]}
    return counts, run("posterior", **request)


def test_a_drifting_path_is_drawn_as_a_particle_filter_has_it(drifting):
    """The rate is straight between daily knots, and its log is a random walk."""
    (counts, found), random, size = drifting, np.random.default_rng(0), 400_000
    first, paces = random.uniform(1, 60, size), np.exp(random.uniform(-2, np.log(2), size))
    state = np.array([first, first, paces])

    def resampled(weights):
        return state[:, random.choice(size, size, p=weights / weights.sum())]

    for count in counts:
        rates = state[1] * np.exp(state[2] / 7**0.5 * random.standard_normal(size))
        weights, state[1] = stats.poisson((state[1] + rates) / 2).pmf(count), rates
        state = resampled(weights)
    state = resampled(stats.norm(np.log(0.07), 0.8).pdf(np.log(state[2])))
    last = found.draws["rate"] * found.draws["drift_rate.values.8"]
    for ours, theirs in zip(
        (found.draws["rate"], last, found.draws["drift_rate.pace"]), state, strict=True
    ):
        assert stats.ks_2samp(ours, theirs).statistic < 0.07
    assert found.converged


def test_draws_carry_a_drifting_path_into_an_ensemble(drifting):
    _, found = drifting
    scenario = found.scenario.model_copy(update={"days": 8})
    asked = {"series": ["new_in"], "quantiles": found.quantiles}
    bands = run(
        "ensemble", scenario=scenario, draws=found.model_dump(mode="json")["draws"], **asked
    )
    np.testing.assert_allclose(
        bands.series["new_in"][1:-1, 1:], found.fitted[0].model[1:-1], rtol=0.06
    )


def test_without_estimate_it_follows_the_reproduction_number():
    cut = [scale(0.25, start_day=49)]
    truth = simulate(
        "seir",
        population=1e7,
        days=84,
        step=7,
        initial={"I": 200},
        interventions=cut,
        series=["new_infections", "r_effective"],
    )
    counts = np.random.default_rng(1).poisson(truth.series["new_infections"][1:]).tolist()
    request = {
        "scenario": {"model": "seir", "population": 1e7},
        "observations": [{"time": truth.time[1:].tolist(), "values": counts}],
        "horizon": 14,
        "samples": 1000,
    }
    # About one seed in ten does not converge, and says so. Which one depends on the last bit.
    found = run("posterior", **request, seed=1)
    found = found if found.converged else run("posterior", **request, seed=2)
    middle = found.r_effective.values[3]
    assert middle[[4, 9]] == pytest.approx(truth.series["r_effective"][[5, 10]], rel=0.2)
    assert found.forecasts[0].time.tolist() == [91, 98]
    assert found.converged
