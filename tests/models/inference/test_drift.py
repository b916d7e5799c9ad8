import numpy as np
import pytest
from pytest import approx

from tests.helpers import codes, flow, message_of, refusal_of, run, scale, simulate, single
from tests.outbreaks import SEIR, counted, seir_outbreak, wandering

RANDOM = np.random.default_rng
SEEDING = [{"target": f"initial.{name}", "lower": 10, "upper": 1e5} for name in "EI"]
BANDS = [0.05, 0.5, 0.95]


def daily(values, **fields):
    return {
        "time": list(range(1, len(values) + 1)),
        "values": np.asarray(values).tolist(),
        **fields,
    }


def drifting(observation, operation="forecast", scenario=SEIR, parameter="beta", **fields):
    fields = {"estimate": SEEDING, "drift": [{"parameter": parameter}], "seed": 1} | fields
    return run(operation, scenario=scenario, observations=[observation], **fields)


TRUTH = seir_outbreak(np.interp(np.arange(81), [0, 25, 40, 80], [1.7, 1.7, 0.7, 1.1]))
COUNTS = daily(counted(RANDOM(1), TRUTH.infections, k=200))


@pytest.fixture(scope="module")
def followed():
    return drifting(COUNTS, horizon=14, quantiles=BANDS)


def test_the_reproduction_number_is_followed_and_then_grows_uncertain(followed):
    low, middle, high = followed.r_effective.values
    assert followed.r_effective.time.tolist() == list(range(1, 95))
    assert middle[5:80] == approx(TRUTH.r_effective[5:], rel=0.09)
    assert (high / low)[-1] > 1.15 * (high / low)[79]
    assert followed.fit.r_effective.values == approx(followed.r_effective.values[:, :80])
    assert not followed.warnings


def test_the_fitted_scenario_gives_the_fit_again(followed):
    scenario = followed.scenario.model_dump(mode="json") | {"series": ["new_infections"]}
    again = run("simulate", **scenario).series["new_infections"]
    assert again[1:81] == approx(followed.fit.fitted[0].values, rel=1e-4)


def test_a_comparison_warns_when_a_variant_loses_the_fitted_path(followed):
    scenario, lockdown = followed.scenario.model_dump(mode="json"), scale(0.5, start_day=80)
    variants = [
        {"name": "with", "interventions": [*scenario["interventions"], lockdown]},
        {"name": "without", "interventions": [lockdown]},
    ]
    result = run("compare", scenario=scenario, variants=variants)
    assert result.variants[0].series["I"][:81] == approx(result.baseline.series["I"][:81])
    assert [w.message[:9] for w in result.warnings if w.code == "drift_dropped"] == ["'without'"]


def test_a_drifting_rate_is_the_kalman_smoother_of_a_random_walk():
    """With lognormal noise on the parameter itself, the posterior is exactly Gaussian."""
    random, weeks = RANDOM(3), np.arange(40)
    logs = random.normal(0, 0.1, 40).cumsum() + random.normal(0, 0.15, 40)
    model = single("0", parameters={"k": 1}, derived={"level": "k * X"})
    seen = {"series": "level", "time": (7 * weeks).tolist(), "values": np.exp(logs).tolist()}
    prior = {"kind": "lognormal", "mean": np.exp(0.5), "sd": np.exp(0.5) * (np.e - 1) ** 0.5}
    estimate = [{"target": "k", "lower": 1e-4, "upper": 1e4, "prior": prior}]
    observation = seen | {"likelihood": "lognormal", "noise": 0.15}
    fit = drifting(observation, "fit", {"model": model}, "k", estimate=estimate)
    pace = fit.estimates["drift_k.pace"]
    covariance = 1 + pace.value**2 * np.minimum.outer(weeks, weeks)
    smoothed = covariance @ np.linalg.solve(covariance + 0.15**2 * np.eye(40), logs)
    assert np.log(fit.fitted[0].values) == approx(smoothed, abs=0.01)
    assert pace.lower < 0.1 < pace.upper
    assert fit.r_effective is None


def test_bands_cover_a_wandering_reproduction_number_about_as_often_as_they_say():
    covered = []
    for seed in range(10):
        random = RANDOM(seed)
        infections, truth = seir_outbreak(wandering(random, 70, 0.1))
        result = run(
            "fit", scenario=SEIR, observations=[daily(counted(random, infections / 3))], seed=1
        )
        low, high = result.r_effective.values[[1, -2]]
        covered.append((low <= truth) & (truth <= high))
    assert 0.8 < np.mean(covered) < 0.97


def test_drift_passes_through_a_delay():
    path = {"kind": "schedule", "parameter": "beta", "interpolation": "linear"}
    path |= {"time": [0, 30, 50], "values": [0.9, 0.9, 0.25]}
    scenario = {"model": "asiqr", "population": 5e6, "initial": {"Iu": 500}}
    truth = simulate(
        **scenario, days=70, interventions=[path], series=["new_detections", "r_effective"]
    ).series
    seen = daily(RANDOM(1).poisson(truth["new_detections"][1:]), series="new_detections")
    estimate = [{"target": "beta", "lower": 0.1, "upper": 3}]
    fit = drifting(seen, "fit", scenario, estimate=estimate, likelihood="poisson")
    assert fit.r_effective.values[3, 10:65] == approx(truth["r_effective"][11:66], rel=0.12)


def test_constant_transmission_is_given_no_drift():
    infections = seir_outbreak(np.full(61, 1.5)).infections
    fit = drifting(daily(RANDOM(1).poisson(infections)), "fit", likelihood="poisson")
    assert fit.estimates["drift_beta.pace"].value < 0.02
    assert fit.metrics["r0"].value == approx(1.5, rel=0.03)
    assert fit.metrics["r0"].lower < fit.metrics["r0"].value < fit.metrics["r0"].upper


def test_a_target_that_the_drift_can_stand_in_for_is_named():
    model = single(
        "0", parameters={"k": 9, "m": 9}, flows=[flow(None, "X", "k + 0 * m", name="cases")]
    )
    seen = daily(RANDOM(1).poisson(10, 20), series="new_cases")
    fit = drifting(
        seen, "fit", {"model": model}, "k", estimate=[{"target": "m", "lower": 1, "upper": 30}]
    )
    assert "not_identifiable" in codes(fit)


@pytest.mark.parametrize(
    ("parameter", "code"),
    [("betta", "unknown_name"), ("tau", "invalid_target"), ("mu", "invalid_target")],
)
def test_what_cannot_drift_is_refused(parameter, code):
    estimate = [{"target": "beta", "lower": 0.1, "upper": 3}]
    refusal = refusal_of(drifting, COUNTS, "fit", {"model": "asiqr"}, parameter, estimate=estimate)
    assert (refusal.code, refusal.faults[0][0]) == (code, "/drift/0/parameter")


def share_that_rises(factor):
    """The counts ask for a symptomatic share of 0.6 times `factor`."""
    force = "0.3 * S * (I + A) / N"
    model = {
        "compartments": ["S", "I", "A", "R"],
        "infected": ["I", "A"],
        "parameters": {"p": 0.6},
        "flows": [
            {
                "name": "ill",
                "source": "S",
                "target": "I",
                "rate": f"p * {force}",
                "infection": True,
            },
            {"source": "S", "target": "A", "rate": f"(1 - p) * {force}", "infection": True},
            *({"source": each, "target": "R", "rate": f"0.2 * {each}"} for each in "IA"),
        ],
        "constraints": ["0 <= p <= 1"],
    }
    days = np.arange(1, 51)
    rise = np.interp(days, [20, 35], [1, factor])
    counts = (1800 * np.diff(np.exp(0.1 * np.arange(51))) * rise).round()
    return drifting(
        daily(counts, series="new_ill"),
        "fit",
        {"model": model, "population": 5e9, "initial": {"I": 1000}},
        "p",
        estimate=[{"target": "initial.I", "lower": 999, "upper": 1001}],
    )


def test_a_path_that_a_constraint_stops_is_blamed_on_it():
    free = share_that_rises(1.3)
    assert free.estimates["p"].value * free.scenario.interventions[0].values[-1] == approx(
        0.78, rel=0.02
    )
    assert "at_bound" not in codes(free)
    assert "0 <= p <= 1" in message_of(share_that_rises(1.64), "at_bound")
    assert "0 <= p <= 1" in str(refusal_of(share_that_rises, 4))


def test_an_r0_far_from_the_fitted_days_says_so():
    """The population of sqir settles at 600, whatever it starts with."""
    scenario = {"model": "sqir", "population": 5e6}
    result = run("fit", scenario=scenario, observations=[daily(TRUTH.infections[:25].round())])
    assert result.metrics["r0"].value < 0.01
    assert result.r_effective.values[2][0] > 1
    assert "start_differs" in codes(result)
