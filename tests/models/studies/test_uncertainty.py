import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from lazaretto.models.context import in_turn
from lazaretto.models.studies.quantiles import row_quantiles
from lazaretto.models.studies.sampling import latin_hypercube, marginals
from lazaretto.schemas.distributions import Uncertain
from tests.helpers import codes, refusal_of, run, single

SIR = {"model": "sir"}


def uncertain(target, kind="uniform", **fields):
    return {"target": target, "distribution": {"kind": kind, **fields}}


def function_of(expression, *names):
    """A scenario whose metric final.f is the expression."""
    model = single("0", parameters=dict.fromkeys(names, 1), derived={"f": expression})
    return {"scenario": {"model": model, "days": 1}, "metrics": ["final.f"]}


@given(
    count=st.integers(1, 300),
    quantiles=st.lists(st.floats(0, 1), min_size=1, max_size=9),
    gaps=st.booleans(),
)
def test_quantiles_are_numpys(count, quantiles, gaps):
    rows = np.random.default_rng(count).normal(size=(4, count)).round(1)
    rows[0, 0] = math.nan if gaps else 0
    expected = np.quantile(rows, quantiles, axis=1)
    np.testing.assert_allclose(row_quantiles(rows, quantiles, in_turn), expected, atol=1e-12)


@pytest.mark.parametrize("kind", ["normal", "lognormal", "gamma", "beta"])
def test_mean_and_sd_are_those_of_the_value_itself(kind):
    laws = marginals([Uncertain(**uncertain("x", kind, mean=0.3, sd=0.1))])
    values = latin_hypercube(laws, 20_000, 1)
    assert (values.mean(), values.std()) == approx((0.3, 0.1), rel=2e-3)


@pytest.mark.parametrize(
    ("fields", "law"),
    [
        ({"kind": "normal", "mean": 0, "sd": 1, "lower": 9, "upper": 10}, stats.truncnorm(9, 10)),
        ({"kind": "normal", "mean": 0, "sd": 1, "upper": 0.5}, stats.truncnorm(-np.inf, 0.5)),
        ({"kind": "triangular", "lower": 1, "mode": 2, "upper": 5}, stats.triang(0.25, 1, 4)),
        ({"kind": "loguniform", "lower": 0.1, "upper": 10}, stats.loguniform(0.1, 10)),
    ],
)
def test_an_ensemble_has_the_quantiles_of_its_distribution(fields, law):
    result = run(
        "ensemble", **function_of("x", "x"), uncertain=[uncertain("x", **fields)], runs=8000, seed=1
    )
    assert result.metrics["final.f"] == approx(law.ppf(result.quantiles), abs=5e-3)


def test_bands_of_a_decay_have_their_closed_form():
    scenario = {"model": single("-k * X", parameters={"k": 1}), "days": 3}
    result = run(
        "ensemble", scenario=scenario, uncertain=[uncertain("k", lower=0, upper=1)], seed=1
    )
    expected = np.exp(-np.outer(1 - np.array(result.quantiles), result.time))
    np.testing.assert_allclose(result.series["X"], expected, rtol=5e-3)


def test_failed_runs_are_left_out_and_too_many_are_refused():
    request = {"scenario": SIR, "metrics": ["r0"], "quantiles": [0, 0.5], "seed": 1}
    result = run("ensemble", **request, uncertain=[uncertain("beta", lower=-0.05, upper=0.95)])
    assert (result.failed_runs, codes(result)) == (50, {"failed_runs"})
    assert result.metrics["r0"] == approx([0, 4.75], abs=0.02)
    wide = [uncertain("beta", lower=-0.2, upper=0.8)]
    assert refusal_of(run, "ensemble", **request, uncertain=wide).code == "too_many_failed_runs"


@pytest.mark.parametrize(
    "fields",
    [
        {"kind": "uniform", "lower": 1, "upper": 1},
        {"kind": "uniform", "lower": -1e308, "upper": 1e308},
        {"kind": "loguniform", "lower": 0, "upper": 1},
        {"kind": "beta", "mean": 0.5, "sd": 0.6},
        {"kind": "gamma", "mean": 1, "sd": 1, "upper": -1},
        {"kind": "lognormal", "mean": 1e-300, "sd": 1e300},
    ],
)
def test_an_impossible_distribution_is_refused(fields):
    refusal = refusal_of(run, "ensemble", scenario=SIR, uncertain=[uncertain("beta", **fields)])
    assert refusal.code == "invalid_distribution"


def test_working_memory_is_checked_beforehand():
    request = {"scenario": SIR, "uncertain": [uncertain("beta", lower=0, upper=1)], "runs": 10**6}
    assert "MAX_WORKING_BYTES" in str(refusal_of(run, "ensemble", **request))


def test_sobol_indices_of_the_ishigami_function():
    request = function_of("sin(x) + 7 * sin(y)^2 + 0.1 * z^4 * sin(x)", *"xyz")
    ranges = [uncertain(name, lower=-math.pi, upper=math.pi) for name in "xyz"]
    result = run("sensitivity", **request, method="sobol", uncertain=ranges, samples=4096, seed=1)
    published = {"first_order": [0.3139, 0.4424, 0], "total_order": [0.5576, 0.4424, 0.2437]}
    for name, values in published.items():
        for found, value in zip(result.indices["final.f"].values(), values, strict=True):
            assert found[name] == approx(value, abs=0.02)
            assert found[f"{name}_lower"] < value < found[f"{name}_upper"]


def test_prcc_is_the_correlation_of_rank_residuals():
    ranges = [uncertain(name, lower=0, upper=1) for name in "xyz"]
    request = function_of("x^3 - y / 2 + sin(40 * z)", *"xyz")
    result = run("sensitivity", **request, method="prcc", uncertain=ranges, samples=200, seed=3)
    x, y, z = latin_hypercube(marginals([Uncertain(**each) for each in ranges]), 200, 3).T
    others = np.column_stack([np.ones(200), stats.rankdata(y), stats.rankdata(z)])
    ranks = stats.rankdata([x, x**3 - y / 2 + np.sin(40 * z)], axis=1).T
    residuals = ranks - others @ np.linalg.lstsq(others, ranks)[0]
    assert result.indices["final.f"]["x"]["prcc"] == approx(np.corrcoef(residuals.T)[0, 1])


def test_a_metric_that_ignores_a_target_says_so():
    ranges = [uncertain(name, lower=0.1, upper=0.2) for name in ("beta", "sigma")]
    request = {"scenario": {"model": "seir"}, "method": "prcc", "metrics": ["r0"], "seed": 1}
    indices = run("sensitivity", **request, uncertain=ranges).indices["r0"]
    assert (indices["beta"]["prcc"], indices["sigma"]["prcc"]) == approx((1, 0), abs=1e-6)
    constant = run("sensitivity", **request, uncertain=ranges[1:])
    assert (constant.indices["r0"]["sigma"]["prcc"], codes(constant)) == (None, {"constant_metric"})


def test_the_final_sizes_elasticity_follows_from_its_equation():
    scenario = SIR | {"days": 2000}
    result = run("sensitivity", scenario=scenario, method="local", metrics=["final.S"])
    left = run("simulate", **scenario).summary.final["S"] / 1e6
    expected = -3 * (1 - left) / (1 - 3 * left)
    found = [index["elasticity"] for index in result.indices["final.S"].values()]
    assert found == approx([expected, -expected], rel=1e-7)


def test_an_elasticity_at_a_constraint_is_one_sided():
    scenario = {"model": "sair", "parameters": {"omega": 1}}
    result = run(
        "sensitivity", scenario=scenario, method="local", targets=["omega"], metrics=["r0"]
    )
    assert result.indices["r0"]["omega"]["elasticity"] == approx(14 / 9 - 1, rel=1e-5)
