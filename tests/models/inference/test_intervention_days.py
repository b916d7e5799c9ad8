import pickle

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from lazaretto.models.context import Context
from lazaretto.models.inference.day_targets import DayTargets
from lazaretto.models.inference.fit import check_fit, fit
from lazaretto.models.inference.problem import Problem
from lazaretto.schemas.fitting import FitRequest
from tests.helpers import codes, run, scale, sir
from tests.references import Piecewise, sir_rates

YEAR, FACTOR = (0, 365), (0.01, 1)
WINDOW = {"a.start_day": YEAR, "a.end_day": YEAR, "a.factor": FACTOR}
LOCKDOWN = scale(1, name="a")


def cases(beta, breaks=(), days=140, spacing=1):
    solution = Piecewise(sir_rates(beta), [1e6 - 10, 10, 0], [0, *breaks, days], rtol=1e-10)
    return -np.diff(solution(np.arange(0, days + 1, spacing))[0])


def cases_with(*windows, **options):
    """Each window is a start, an end and a factor. Without any, cases peak near day 55."""

    def beta(_, t):
        return 0.3 * np.prod([factor for start, end, factor in windows if start <= t < end])

    return cases(beta, [day for window in windows for day in window[:2]], **options)


def noisy(means):
    return np.random.default_rng(1).poisson(means)


def request(counts, ranges, *interventions, model="sir", spacing=1, **options):
    time = spacing * np.arange(1, len(counts) + 1)
    seen = {"series": "new_infections", "time": time.tolist(), "values": counts.tolist()}
    ranges = ranges | {"beta": (0.05, 3), "initial.I": (0.1, 1000)}
    return {
        "scenario": {"model": model, "interventions": list(interventions)},
        "observations": [seen],
        "estimate": [{"target": n, "lower": a, "upper": b} for n, (a, b) in ranges.items()],
        "likelihood": "poisson",
        "seed": 1,
    } | options


def assert_found(means, days, ranges, *interventions, **options):
    """The fit is at least as likely as the truth, and its first targets are the true days."""
    counts = noisy(means)
    result = run("fit", **request(counts, ranges, *interventions, **options))
    assert result.log_likelihood >= stats.poisson.logpmf(counts, means).sum()
    assert [each.value for each in result.estimates.values()][: len(days)] == approx(days, abs=0.5)
    assert result.converged
    assert "not_identifiable" not in codes(result)


@pytest.mark.parametrize("seed", range(4))
def test_a_fortnights_lockdown_is_found_within_a_year_in_few_runs(seed, monkeypatch):
    runs, means = [], Problem.means
    monkeypatch.setattr(Problem, "means", lambda *a: runs.append(len(a[1])) or means(*a))
    options = {"likelihood": "negative_binomial", "seed": seed}
    assert_found(cases_with((40, 54, 0.3)), [40, 54], WINDOW, LOCKDOWN, **options)
    assert sum(runs) < 16_000


@pytest.mark.parametrize(
    "window", [(18.4, 30.2, 0.2), (52.5, 54.3, 0.5), (71.2, 83.7, 0.85), (25.5, 110.3, 0.6)]
)
def test_early_short_mild_and_long_windows_are_found(window):
    assert_found(cases_with(window), window[:2], WINDOW, LOCKDOWN)


def test_a_window_is_found_from_weekly_counts():
    means = cases_with((45.5, 62, 0.4), spacing=7)
    assert_found(means, [45.5, 62], WINDOW, LOCKDOWN, spacing=7)


def test_bounds_may_be_far_wider_than_the_data():
    ranges = WINDOW | {"a.start_day": (-1000, 10_000), "a.end_day": (-1000, 10_000)}
    assert_found(cases_with((60, 70, 0.5)), [60, 70], ranges, LOCKDOWN)


def test_a_lag_is_found():
    window = {"kind": "set", "name": "a", "parameter": "beta", "value": 1, "end_day": 6}
    assert_found(cases_with((67.3, 73.3, 0.5)), [67.3], {"a.lag": YEAR, "a.value": (0, 3)}, window)


def test_each_of_two_known_factors_finds_its_own_window():
    means = cases_with((35, 48, 0.3), (90, 99, 0.55))
    ranges = {f"{name}.{edge}_day": YEAR for name in "ab" for edge in ("start", "end")}
    assert_found(means, [35, 48, 90, 99], ranges, scale(0.3, name="a"), scale(0.55, name="b"))


def test_days_inside_an_expression_are_found():
    means = cases(lambda t, _: 0.3 * (1 - (np.tanh(t - 66) - np.tanh(t - 74)) / 4), [60, 80], 100)
    rate = "beta * (1 - (tanh(t - t0) - tanh(t - t1)) / 4) * S * I / N"
    model = sir(rate, parameters={"t0": 1, "t1": 2})
    assert_found(means, [66, 74], {"t0": YEAR, "t1": YEAR}, model=model)


def test_the_days_of_a_condition_are_found():
    model = sir("beta * if(t0 <= t < t1, 0.3, 1) * S * I / N", parameters={"t0": 1, "t1": 2})
    assert_found(cases_with((40, 54, 0.3)), [40, 54], {"t0": YEAR, "t1": YEAR}, model=model)


@pytest.mark.parametrize(
    ("switch", "days"),
    [("tanh((t - a) / b)", ["a"]), ("max(0, t - a - 7 * b)", ["a", "b"]), ("exp(a - b * t)", [])],
)
def test_only_a_parameter_that_shifts_a_switch_is_a_day(switch, days):
    model = sir(f"beta * (1 + {switch}) * S * I / N", parameters={"a": 1, "b": 1})
    asked = FitRequest(**request(np.ones(9), {"a": YEAR, "b": (1, 9)}, model=model))
    found = DayTargets.of(check_fit(asked, Context()).problem)
    assert ([asked.estimate[i].target for i in np.flatnonzero(found.mask)] if found else []) == days


@pytest.mark.parametrize("windows", [[], [(40, 100, 0.4)]])
def test_days_that_the_data_do_not_show_are_flagged(windows):
    counts = noisy(cases_with(*windows)[:70])
    assert "not_identifiable" in codes(run("fit", **request(counts, WINDOW, LOCKDOWN)))


def test_the_end_of_a_window_after_the_data_does_not_stop_the_fit():
    later = scale(0.5, name="a", start_day=100)
    result = run("fit", **request(cases_with(days=50), {"a.end_day": YEAR}, later))
    assert result.estimates["beta"].value == approx(0.3, rel=1e-5)
    assert result.estimates["a.end_day"].lower is None


def test_a_forecast_follows_the_window_that_it_finds():
    means = cases_with((30, 44, 0.3), days=74)
    result = run("forecast", **request(noisy(means[:60]), WINDOW, LOCKDOWN), horizon=14)
    assert np.median(result.forecasts[0].values, axis=0) == approx(means[60:], rel=0.05)


def test_chunks_may_be_sent_elsewhere_and_done_in_any_order():
    def elsewhere(function, chunks):
        sent = [pickle.loads(pickle.dumps((function, chunk))) for chunk in chunks]
        return reversed([work(chunk) for work, chunk in reversed(sent)])

    asked, shares = FitRequest(**request(noisy(cases_with((40, 54, 0.3))), WINDOW, LOCKDOWN)), []
    result = fit(asked, Context(executor=elsewhere, on_progress=shares.append))
    assert result.estimates == fit(asked, Context()).estimates
    assert np.diff(shares).min() > -1e-12
