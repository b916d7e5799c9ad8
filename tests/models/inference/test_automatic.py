import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from lazaretto.models.inference.automatic.rhythm import weekday_factors
from tests.forecasts import (
    COUNTS,
    MEANS,
    MONDAY,
    NEXT,
    RANDOM,
    WEEK,
    chose,
    dated,
    forecast,
    median,
)
from tests.helpers import (
    codes,
    flow,
    infection,
    model_of,
    refusal_of,
    scale,
    simulate,
    single,
    sir,
)
from tests.outbreaks import SEIR, counted


def test_a_lockdown_in_the_data_is_followed_and_the_choices_are_said():
    result = forecast(dated(COUNTS))
    assert median(result) == approx(NEXT, rel=0.12)
    assert result.forecasts[0].dates[0] == "2024-03-11"
    assert chose(result, f"starts on {result.scenario.start_date}")
    assert chose(result, "trend")
    assert not result.warnings


def test_noise_is_seldom_taken_for_weekdays():
    days, trusted = np.arange(1.0, 71), np.ones(70, bool)
    noisy = (counted(RANDOM(seed), MEANS[:70]).astype(float) for seed in range(100))
    assert sum(weekday_factors(days, each, trusted, False) is not None for each in noisy) <= 3


def test_a_seed_repeats_the_answer():
    first, second = (forecast(dated(COUNTS[:20])) for _ in range(2))
    assert first.model_dump_json() == second.model_dump_json()


def test_weekdays_are_found_and_forecast():
    result = forecast(dated(counted(RANDOM(2), MEANS[:70] * np.tile(WEEK, 10), k=200)))
    assert result.fit.fitted[0].weekday == approx(WEEK, abs=0.12)
    assert median(result) == approx(NEXT * WEEK, rel=0.2)


def test_weekends_without_reports_stay_empty():
    weeks = COUNTS.reshape(-1, 7).copy()
    weeks[:, 4], weeks[:, 5:] = weeks[:, 4:].sum(axis=1), 0
    found = median(forecast(dated(weeks.ravel())))
    assert found == approx([*NEXT[:4], NEXT[4:].sum(), 0, 0], rel=0.2)


def changed(**days):
    values = COUNTS.astype(float)
    for day, factor in days.items():
        values[-int(day[1:])] *= factor
    return [None if np.isnan(value) else round(value) for value in values]


@pytest.mark.parametrize(
    ("values", "said"),
    [
        (changed(d3=8), "out of line"),
        (changed(d1=8), "out of line"),
        (changed(d4=0, d3=0, d2=0, d1=4), "missing reports"),
        (changed(d3=0.7, d2=0.3, d1=0.05), "too steeply"),
        (changed(**{f"d{day}": np.nan for day in range(8, 30)}), "drift"),
    ],
)
def test_accidents_of_reporting_do_not_move_the_forecast(values, said):
    result = forecast(dated(values))
    assert median(result) == approx(NEXT, rel=0.2)
    assert chose(result, said)


def test_running_totals_are_recognised_unless_denied():
    totals = COUNTS.cumsum()
    result = forecast(dated(totals))
    assert result.forecasts[0].values[1, -1] - totals[-1] == approx(NEXT.sum(), rel=0.12)
    assert codes(result) == {"looks_cumulative"}
    denied = forecast(dated(totals, difference=False))
    assert denied.forecasts[0].increments is None
    assert "looks_cumulative" in codes(denied)


def test_rates_are_forecast_as_a_signal():
    result = forecast(dated(COUNTS / 4321))
    assert median(result) == approx(NEXT / 4321, rel=0.15)
    assert chose(result, "lognormal")
    assert not result.warnings


def test_a_reporting_delay_dates_the_reproduction_number_earlier():
    late = forecast(dated(COUNTS, delay={"mean": 10, "sd": 2})).r_effective.values[1]
    prompt = forecast(dated(COUNTS)).r_effective.values[1]
    assert (prompt < 1.1).argmax() - (late < 1.1).argmax() == approx(10, abs=2)


def test_a_long_run_of_zeros_forecasts_none():
    assert forecast(dated([0] * 20, 7), horizon=14).forecasts[0].values.max() <= 1


@settings(max_examples=12)
@given(
    values=st.lists(st.integers(0, 60) | st.integers(0, 5000), min_size=4, max_size=25),
    spacing=st.sampled_from([1, 7]),
)
def test_any_counts_get_ordered_bands_within_the_population(values, spacing):
    result = forecast(dated(values, spacing, difference=False), scenario=SEIR | {"population": 2e5})
    bands = result.forecasts[0].values
    assert (np.diff(bands, axis=0) >= 0).all()
    assert bands.min() >= 0
    assert bands.max() <= 2e5


def test_three_years_of_waves_are_followed_to_the_end():
    weeks = np.arange(158)
    means = 2e4 * np.exp(1.5 * np.sin(weeks / 4.3))
    result = forecast(
        dated(counted(RANDOM(1), means[:-2], k=300), 7),
        scenario=SEIR | {"population": 6e7},
        horizon=14,
    )
    assert result.fit.fitted[0].values[:-1] == approx(means[:-3], rel=0.2)
    assert median(result) == approx(means[-2:], rel=0.3)


def test_more_cases_than_people_are_said():
    result = forecast(dated(COUNTS), scenario=SEIR | {"population": 2e4})
    assert "more_cases_than_people" in codes(result)


def test_a_school_keeps_within_its_walls_and_its_stay_is_learnt():
    ill = simulate(
        "sir", population=700, parameters={"beta": 1.7, "gamma": 0.45}, initial={"I": 1}, days=16
    ).series["I"]
    school, seen = {"model": "sir", "population": 700}, RANDOM(1).poisson(ill[1:])
    assert (
        forecast(dated(seen[:4], series="I"), scenario=school, quantiles=[0.999])
        .forecasts[0]
        .values.max()
        == 700
    )
    result = forecast(dated(seen[:14], series="I"), scenario=school, horizon=2)
    assert result.fit.estimates["gamma"].value == approx(0.45, rel=0.25)
    assert median(result) == approx(ill[15:], rel=0.4)
    held = forecast(dated(seen, series="I"), scenario=school | {"parameters": {"gamma": 0.05}})
    assert held.warnings[0].code == "poor_fit"


def test_a_total_never_passes_a_closed_population():
    result = forecast(
        dated([2, 5, 14, 40, 95, 210], difference=True),
        scenario={"model": "sir", "population": 700},
        quantiles=[1],
    )
    assert result.forecasts[0].values.max() == 700


def test_a_planned_lockdown_is_not_diluted_by_the_trend():
    stop = scale(0, start_date="2024-01-24")
    result = forecast(dated(COUNTS[:21]), scenario=SEIR | {"interventions": [stop]})
    assert median(result)[0] == approx(MEANS[21], rel=0.15)
    assert median(result)[3:].tolist() == [0] * 4


VECTORS = model_of(
    "S I R Sv Iv",
    "I Iv",
    [
        infection("S", "I", "bites * b * Iv * S / N"),
        flow("I", "R", "0.2 * I"),
        flow(None, "Sv", "mu * 2 * N"),
        flow("Sv", "Iv", "bites * b * Sv * I / N", infection=True),
        *(flow(name, None, f"mu * {name}") for name in ("Sv", "Iv")),
    ],
    parameters={"b": 0.4, "bites": 0.5, "mu": 0.15},
    constraints=["b <= 1"],
    not_people=["Sv", "Iv"],
    initial={"Sv": "2 * N"},
)


@pytest.mark.parametrize(
    ("model", "drifting"),
    [
        ("asiqr", ["beta"]),
        ("sqir", ["beta1", "beta2"]),
        (VECTORS, ["bites"]),
        (sir("gamma * r0 * S * I / N", parameters={"r0": 2}), ["r0"]),
        (sir("0.3 * S * I / N"), ["transmission"]),
    ],
    ids=["delayed", "two routes", "vectors", "by r0", "no parameter"],
)
def test_transmission_is_found_in_any_model(model, drifting):
    result = forecast(dated(COUNTS), scenario={"model": model, "population": 5e6})
    assert [each.parameter for each in result.scenario.interventions] == drifting
    assert median(result) == approx(NEXT, rel=0.2)
    assert result.r_effective.values[1, 15] > 1 > result.r_effective.values[1, 55]


def test_two_series_share_one_epidemic():
    deaths = dated(RANDOM(1).poisson(MEANS[:70] / 50), name="deaths")
    result = forecast(dated(COUNTS, name="cases", reporting=0.3), deaths)
    shares = [result.fit.estimates[f"{name}.reporting"].value for name in ("cases", "deaths")]
    assert shares[0] / shares[1] == approx(50, rel=0.1)
    assert median(result, 1) == approx(NEXT / 50, rel=0.25)


@pytest.mark.parametrize(
    ("scenario", "observation", "pointer"),
    [
        (SEIR, dated([3, 4]), "/observations"),
        ({"model": single("1")}, dated([3, 4, 5, 6], series="X"), "/scenario/model"),
    ],
)
def test_what_leaves_nothing_to_choose_from_is_refused(scenario, observation, pointer):
    assert refusal_of(forecast, observation, scenario=scenario).faults[0][0] == pointer


def test_a_backtest_is_the_forecast_that_could_have_been_made():
    spoilt = np.append(COUNTS[:40], 9 * COUNTS[40:] * np.tile(WEEK, 5)[:30].round())
    past = forecast(dated(spoilt), operation="backtest", origin_dates=["2024-02-09"]).origins[0]
    assert past.forecasts[0].values == approx(forecast(dated(COUNTS[:40])).forecasts[0].values)


def test_a_backtest_chooses_its_origins():
    weekly = COUNTS.reshape(-1, 7).sum(axis=1)
    result = forecast(dated(weekly, 7), operation="backtest")
    assert [origin.date for origin in result.origins] == [
        MONDAY + datetime.timedelta(7 * k) for k in range(3, 9)
    ]
    assert result.observed[0].values.tolist() == weekly.tolist()
    assert result.origins[-1].wis < result.origins[-1].baseline_wis


def test_a_backtest_scores_increments_even_where_an_origin_took_totals_for_new_cases():
    result = forecast(dated(COUNTS.cumsum()), operation="backtest", origin_dates=["2024-01-06"])
    assert result.baseline_wis == approx(np.abs(COUNTS[6:13] - COUNTS[5]).mean())
