import numpy as np
from pytest import approx
from scipy import stats

from lazaretto.models.inference.backtest import interval_scores
from tests.helpers import codes, flow, refusal_of, run, single

STEADY = single("0", parameters={"k": 1}, flows=[flow(None, "X", "k", name="cases")])
COUNTS = np.random.default_rng(5).poisson(400, 40)


def request(values, series="new_cases", likelihood="poisson", **fields):
    time = list(range(1, len(values) + 1))
    return {
        "scenario": {"model": STEADY, "start_date": "2024-01-01"},
        "observations": [{"series": series, "time": time, "values": values.tolist(), **fields}],
        "estimate": [{"target": "k", "lower": 1, "upper": 1000}],
        "likelihood": likelihood,
        "seed": 1,
    }


def test_a_poisson_band_holds_the_noise_and_the_estimates_error():
    result = run("forecast", **request(COUNTS[:3]), horizon=5, quantiles=[0.05, 0.5, 0.95])
    exact = stats.nbinom(COUNTS[:3].sum(), 3 / 4).ppf([0.05, 0.5, 0.95])
    assert result.forecasts[0].values.mean(axis=1) == approx(exact, abs=3)
    assert result.forecasts[0].dates == [f"2024-01-0{day}" for day in range(5, 10)]


def test_a_least_squares_band_is_the_prediction_interval_of_a_regression():
    t = np.arange(1, 21)
    y = 1 + 50 * t + np.random.default_rng(6).normal(0, 10, 20)
    result = run("forecast", **request(y, "X", "least_squares"), horizon=60, quantiles=[0.05, 0.95])
    slope = t @ (y - 1) / (t @ t)
    spread = np.sqrt(np.sum((y - 1 - slope * t) ** 2) / 19 * (1 + 80**2 / (t @ t)))
    exact = stats.t.interval(0.9, 19, 1 + slope * 80, spread)
    assert result.forecasts[0].values[:, -1] == approx(exact, abs=0.25 * spread)


def test_running_totals_are_forecast_from_the_last_one():
    totals = 5000 + COUNTS.cumsum()
    result = run("forecast", **request(totals, "X", difference=True), horizon=10, quantiles=[0.5])
    assert result.forecasts[0].values[0, -1] == approx(totals[-1] + 10 * COUNTS[1:].mean(), abs=15)
    assert result.forecasts[0].increments[0] == approx([COUNTS[1:].mean()] * 10, abs=3)


def test_the_score_is_the_published_sum_of_interval_scores():
    low, median, high, observed = 10, 14, 20, 27
    interval = high - low + 2 / 0.2 * (observed - high)
    expected = (abs(observed - median) / 2 + 0.2 / 2 * interval) / 1.5
    forecast = np.array([[low], [median], [high]])
    assert interval_scores([0.1, 0.5, 0.9], forecast, np.array([observed])) == approx([expected])


def test_a_backtest_sees_nothing_past_its_origin():
    jumped = np.concatenate([COUNTS[:20], 2 * COUNTS[20:]])
    result = run(
        "backtest", **request(jumped), origin_dates=["2024-01-21", "2024-01-31"], horizon=7
    )
    first = result.origins[0]
    assert first.estimates["k"] == approx(COUNTS[:20].mean(), rel=1e-5)
    assert first.baseline_wis == approx(np.abs(jumped[20:27] - jumped[19]).mean())
    assert (first.coverage_90, first.points, result.points) == (0, 7, 14)
    assert "baseline_wins" in codes(result)


def test_a_true_model_beats_the_baseline():
    result = run("backtest", **request(COUNTS), origin_days=[10, 20, 30], horizon=10)
    assert result.wis < result.baseline_wis
    assert 0.75 <= result.coverage_90 <= 1


def test_an_origin_needs_data_on_both_sides():
    for day in (0, 40):
        refusal = refusal_of(run, "backtest", **request(COUNTS), origin_days=[10, day])
        assert refusal.faults[0][0] == "/origin_days/1"
