"""Leaps must not pass over what switches with the state."""

import pytest
from scipy import stats

from tests.chance import UNLIKELY, rows_of, stochastic
from tests.grouped import AGES
from tests.helpers import flow, scale, simulate, single, sir

TOWN = {"population": 20_000, "initial": {"I": 100}, "days": 120}


def with_a_ward(admissions, **fields):
    flows = [flow("I", "H", admissions), flow("H", "R", "0.1 * H")]
    return sir("beta * S * meet(I / N)", flows=flows, compartments=list("SIRH"), **fields)


@pytest.mark.parametrize(
    "admissions",
    ["if(H < 200, 0.02 * I, 0)", "0.05 * I * max(0, 1 - H / 200)", "min(0.05 * I, 200 - H)"],
)
@pytest.mark.parametrize("people", [20_000, 10**8])
def test_a_full_ward_admits_nobody(admissions, people):
    asked = {"metrics": ["peak.H"], "quantiles": [0.999]}
    got = stochastic(with_a_ward(admissions), 100, request=asked, **TOWN | {"population": people})
    assert 180 < got.metrics["peak.H"][0] <= 200


@pytest.mark.parametrize("fields", [{"groups": [AGES]}, {"stages": {"H": "fixed"}}])
def test_nor_does_it_in_groups_or_with_a_fixed_stay(fields):
    series = "H[adult]" if "groups" in fields else "H"
    asked = {"metrics": [f"peak.{series}"], "quantiles": [0.999]}
    got = stochastic(with_a_ward("if(H < 200, 0.02 * I, 0)"), 50, request=asked, **TOWN | fields)
    assert got.metrics[f"peak.{series}"][0] == 200


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_rate_that_only_reaches_zero_is_not_refused(method):
    model = single("min(30, 200 - X)")
    model["flows"] += [flow("X", None, "0.1 * X")]
    got = stochastic(model, 1000, method, ["X"], {"seed": 2}, population=100, days=100)
    assert got.means["X"][-1] == pytest.approx(200 / 1.1, rel=0.01)


def test_deaths_once_the_beds_are_full_are_those_of_exact():
    model = sir(flows=[flow("I", "D", "if(I > 6000, 0.05, 0.001) * I")], compartments=list("SIRD"))
    auto, exact = (
        stochastic(
            model, 2000, method, ["D"], {"trajectories": 2000, "seed": seed}, step=120, **TOWN
        )
        for seed, method in enumerate(("auto", "exact"))
    )
    deaths = (each.trajectories["D"][:, -1] for each in (auto, exact))
    assert stats.ks_2samp(*deaths, method="asymp").pvalue > UNLIKELY
    assert auto.deviations["D"][-1] == pytest.approx(exact.deviations["D"][-1], rel=0.1)


@pytest.mark.parametrize("text", ["max(0, I - 1000)", "if(I > 1000, 2, 0)"])
def test_a_trigger_on_a_series_that_is_flat_until_then_is_on_time(text):
    stop = scale(0, trigger={"series": "over", "on_above": 0.5, "off_below": -1})
    asked = {"metrics": ["peak.I"], "quantiles": [0.01, 0.99]}
    got = stochastic(sir(derived={"over": text}), 200, request=asked, interventions=[stop], **TOWN)
    assert got.metrics["peak.I"].tolist() == [1001, 1001]


def test_the_chance_of_passing_a_level_near_the_peak_is_that_of_exact():
    model = sir(derived={"over": "max(0, I - 6100)", "full": "if(I > 6100, 1, 0)"})

    def chance(method, series, level):
        thresholds = [{"name": "beds", "series": series, "value": level}]
        return stochastic(model, 10_000, method, step=30, thresholds=thresholds, **TOWN).exceedance

    want = chance("exact", "I", 6100)
    for series, level in (("I", 6100), ("over", 0), ("full", 0.5)):
        assert chance("auto", series, level) == pytest.approx(want, abs=0.02)


def test_the_peak_of_a_series_that_reads_a_scheduled_parameter():
    points = {"time": [0, 10.5, 20], "values": [0.1, 0.6, 0.1], "interpolation": "linear"}
    fields = {"population": 1e11, "initial": {"I": 1e8}, "days": 60}
    fields["interventions"] = [{"kind": "schedule", "parameter": "beta", "every": 20, **points}]
    model = sir(derived={"incidence": "beta * S * I / N"})
    want = simulate(model, **fields).summary.peaks["incidence"]
    asked = {"metrics": ["peak.incidence", "peak_day.incidence"]}
    value, day = stochastic(model, 4, request=asked, **fields).metric_means.values()
    assert (value, day) == (pytest.approx(want.value, 5e-4), pytest.approx(want.day, abs=0.03))


def test_a_leap_does_not_overshoot_a_rate_that_ends_at_a_full_population():
    flows = [flow(None, "X", "2 * (1000 - X)"), flow(None, "Y", "1e5")]
    (full,) = rows_of(
        {"compartments": ["Y", "X"], "flows": flows}, 300, "auto", ["X"], population=9, days=12
    )
    assert (full.max(axis=1) == 1000).all()
