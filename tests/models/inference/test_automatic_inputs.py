"""Automatic forecasts of more than one regular series of new cases."""

import numpy as np
import pytest
from pytest import approx

from tests.forecasts import (
    COUNTS,
    MEANS,
    NEXT,
    RANDOM,
    chose,
    dated,
    forecast,
    median,
)
from tests.helpers import codes, flow, infection, model_of, scale, simulate
from tests.outbreaks import SEIR, counted, seir_outbreak

SURVEYED = model_of(
    "S E I R",
    "E I",
    [infection("S", "E", "beta * S * I / N"), flow("E", "I", "E / 3"), flow("I", "R", "0.2 * I")],
    parameters={"beta": 0.3},
    derived={"immune": "R / N", "ill": "I / N"},
    initial={"I": 10},
)


def test_early_running_totals_are_recognised_or_doubted():
    means = 3 * np.exp(np.cumsum(np.linspace(0.2, -0.08, 45)))
    for seed in range(5):
        totals = counted(RANDOM(seed), means, k=3).cumsum()
        assert forecast(dated(totals)).fit.fitted[0].difference
        assert codes(forecast(dated(totals[:18]))) & {"looks_cumulative", "may_be_cumulative"}
    assert not codes(forecast(dated(totals[:18], difference=False))) & {"may_be_cumulative"}


def test_totals_are_recognised_beside_a_files_intervals():
    weeks = COUNTS.reshape(-1, 7).sum(axis=1)
    totals = np.append(weeks, [weeks[-1] // 4**k for k in range(1, 6)]).cumsum()
    assert forecast(dated(totals, 7, interval=[7] * 15)).fit.fitted[0].difference


def test_a_plan_that_does_nothing_changes_nothing():
    plain, idle, strong = (
        median(forecast(dated(COUNTS), scenario=SEIR | {"interventions": plans}, horizon=14))
        for plans in ([], *([scale(factor, start_date="2024-03-13")] for factor in (1, 0.5)))
    )
    assert idle == approx(plain, rel=0.01)
    assert strong[:2] == approx(plain[:2], rel=0.01)
    assert strong[3] == approx(plain[3] / 2, rel=0.05)


def test_a_fitted_scenario_can_be_fitted_again():
    earlier = forecast(dated(COUNTS[:30])).scenario
    again = forecast(dated(COUNTS), scenario=earlier)
    assert [each.name for each in again.scenario.interventions] == ["drift_beta"]
    assert median(again) == approx(median(forecast(dated(COUNTS))), rel=0.03)


@pytest.mark.parametrize("weekly_first", [False, True])
def test_a_change_from_daily_to_weekly_reports_is_followed(weekly_first):
    days = [*range(7, 57, 7), *range(57, 71)] if weekly_first else [*range(1, 43), 49, 56, 63, 70]
    values = np.diff(np.append(0, COUNTS.cumsum())[[0, *days]])
    result = forecast({"time": days, "values": values.tolist()})
    assert median(result) == approx(NEXT if weekly_first else [NEXT.sum()], rel=0.15)


def test_lost_reports_are_not_taken_for_longer_ones():
    days = [day for day in range(1, 71) if day % 9]
    assert not chose(
        forecast({"time": days, "values": COUNTS[np.array(days) - 1].tolist()}), "since"
    )


def test_months_are_forecast_by_the_calendar():
    dates = [f"2023-{month:02}-01" for month in range(2, 10)]
    result = forecast({"dates": dates, "values": [50, 44, 70, 90, 85, 130, 120, 160]}, horizon=92)
    assert result.forecasts[0].dates == ["2023-10-01", "2023-11-01", "2023-12-01"]
    assert not result.warnings
    totals = {"dates": dates, "values": list(range(50, 850, 100)), "difference": True}
    assert forecast(totals, horizon=92).forecasts[0].dates == result.forecasts[0].dates


def test_a_signals_unit_does_not_matter():
    signal = MEANS[:60] * RANDOM(1).lognormal(0, 0.2, 60)
    small, large = (
        median(forecast(dated(signal * unit, series="I", likelihood="lognormal"))) / unit
        for unit in (1e-3, 1e9)
    )
    assert small == approx(large, rel=1e-3)


def test_a_survey_may_show_immunity_from_before_the_data():
    survey = {"series": "immune", "likelihood": "binomial", "values": [400], "trials": [2000]}
    result = forecast(
        dated(COUNTS[:21]),
        survey | {"dates": ["2024-01-05"]},
        scenario={"model": SURVEYED, "population": 5e6},
    )
    assert result.fit.estimates["initial.R"].value == approx(1e6, rel=0.1)
    assert result.r_effective.values[1][10] == approx(1.6, rel=0.15)


def test_a_surveys_bands_are_as_wide_as_those_of_the_same_counts():
    ill = seir_outbreak(np.interp(np.arange(71), [0, 30, 50], [1.1, 1.5, 1.2])).infections[6::7]
    positive, scenario = RANDOM(1).poisson(ill / 20), {"model": SURVEYED, "population": 5e6}
    survey, counts = (
        forecast(dated(positive, 7, **fields), scenario=scenario, horizon=28).forecasts[0].values
        for fields in (
            {"series": "ill", "likelihood": "binomial", "trials": [50_000] * 10},
            {"series": "I", "reporting": 0.01},
        )
    )
    assert np.log(survey[2] / survey[0]) == approx(np.log(counts[2] / counts[0]), rel=0.3)


def test_two_strains_that_are_counted_apart_are_told_apart():
    flows = [infection("S", f"I{n}", f"b{n} * S * I{n} / N") | {"name": f"i{n}"} for n in (1, 2)]
    flows += [flow(f"I{n}", "R", f"0.2 * I{n}") for n in (1, 2)]
    guesses = {"parameters": {"b1": 0.3, "b2": 0.3}, "initial": {"I1": 10, "I2": 10}}
    scenario = {"model": model_of("S I1 I2 R", "I1 I2", flows, **guesses), "population": 5e6}
    truth = {"parameters": {"b1": 0.18, "b2": 0.36}, "initial": {"I1": 2e4, "I2": 2}}
    run = simulate(**scenario, **truth, days=60, series=["new_i1", "new_i2"])
    seen = (dated((each[1:] / 2).round(), series=name) for name, each in run.series.items())
    result = forecast(*seen, scenario=scenario)
    found = {name: result.fit.estimates[name].value for name in ("b1", "b2")}
    assert found == approx(truth["parameters"], rel=0.03)
    assert not result.warnings


def test_zeros_from_before_reporting_began_are_left_out():
    result = forecast(dated([0] * 12 + COUNTS[:30].tolist()))
    assert len(result.fit.fitted[0].observed) == 30
    assert result.fit.estimates["drift_beta.pace"].value < 0.2


def test_lumpy_reports_are_no_poor_fit():
    for seed in range(8):
        lumpy = counted(RANDOM(seed), np.full(14, 30.0), k=1.5)
        assert "poor_fit" not in codes(forecast(dated(lumpy, 3, difference=False)))


def test_a_backtest_scores_each_series_in_its_own_unit():
    signal = dated(MEANS[:70] * 1e9, name="water", series="I", likelihood="lognormal")
    result = forecast(dated(COUNTS), signal, operation="backtest", origin_dates=["2024-03-01"])
    cases, water = (each.scores for each in result.observed)
    assert cases.wis < 0.2 * COUNTS[-7:].mean() < 1e6 < water.wis
    assert result.wis == approx((cases.wis + water.wis) / 2)
