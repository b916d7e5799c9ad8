"""A smooth term in t costs few steps, and a pulse is still never stepped over."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special
from scipy.integrate import solve_ivp

from tests.helpers import assert_exact, run, scale, simulate, single, sir

TURN = "6.283185307179586"
YEARLY = f"cos({TURN} * t / 365)"


def with_beta(factor, **fields):
    model = sir(f"beta * ({factor}) * S * I / N", **fields)
    model["flows"].append({"source": "R", "target": "S", "per_capita": "0.003"})
    return model


def yearly(t):
    return np.cos(2 * np.pi * t / 365)


@pytest.mark.parametrize(
    ("written", "factor"),
    [
        (f"1 + 0.2 * {YEARLY}", lambda t: 1 + 0.2 * yearly(t)),
        (f"exp(0.3 * {YEARLY})", lambda t: np.exp(0.3 * yearly(t))),
        (f"0.8 + 0.4 * {YEARLY}^2", lambda t: 0.8 + 0.4 * yearly(t) ** 2),
        (f"1 / (1.2 + 0.3 * {YEARLY})", lambda t: 1 / (1.2 + 0.3 * yearly(t))),
        (
            f"(1 - 1e-4 * t) * (1 + 0.1 * {YEARLY})",
            lambda t: (1 - 1e-4 * t) * (1 + 0.1 * yearly(t)),
        ),
        ("0.5 + 0.5 * exp(-t / 30)", lambda t: 0.5 + 0.5 * np.exp(-t / 30)),
        ("0.5 + 0.5 * 2^(-t / 30)", lambda t: 0.5 + 0.5 * 2 ** (-t / 30)),
        ("1 - 0.4 / (1 + exp(-(t - 40) / 5))", lambda t: 1 - 0.4 * special.expit((t - 40) / 5)),
        ("1 - 0.2 * tanh((t - 40) / 8)", lambda t: 1 - 0.2 * np.tanh((t - 40) / 8)),
        ("1 + exp(-((t - 900) / 20)^2)", lambda t: 1 + np.exp(-(((t - 900) / 20) ** 2))),
        ("0.6 + 0.4 * exp(-max(0, t - 30) / 9)", lambda t: 0.6 + 0.4 * np.exp(-max(0, t - 30) / 9)),
    ],
)
def test_a_smooth_term_is_exact_in_few_steps(written, factor):
    def rates(t, y):
        new = 0.3 * factor(t) * y[0] * y[1] / 1e6
        return [0.003 * y[2] - new, new - 0.1 * y[1], 0.1 * y[1] - 0.003 * y[2]]

    result = simulate(with_beta(written), days=1825)
    exact = {"rtol": 1e-13, "atol": 1e-13, "max_step": 1}
    want = solve_ivp(rates, (0, 1825), [1e6 - 10, 10, 0], "DOP853", result.time, **exact).y
    assert_exact([result.series[name] for name in "SIR"], want, 1e-7)
    # Quarter days would take 117,000.
    assert result.solver.evaluations < 16_000


def _bell(day, width):
    return width * np.sqrt(np.pi)


PULSES = {
    "exp(-((t - c) / w)^2)": _bell,
    "exp(-(t * t - 2 * c * t + c * c) / (w * w))": _bell,
    "exp(-abs(t - c) / w)": lambda c, w: 2 * w,
    "max(0, 1 - abs(t - c) / w)": lambda c, w: w,
    "max(0, 1 - (t * t - 2 * c * t + c * c) / (w * w))": lambda c, w: 4 * w / 3,
    "if(t * t - 2 * c * t + c * c < w * w, 1, 0)": lambda c, w: 2 * w,
    "tanh((t - c) / w) - tanh((t - c - w) / w)": lambda c, w: 2 * w,
    "1 - tanh(t / w - c / w)^2": lambda c, w: 2 * w,
    "1 / (1 + exp((c - t) / w)) / (1 + exp((t - c) / w))": lambda c, w: w,
    "1 / (1 + (t * t - 2 * c * t + c * c) / (w * w))": lambda c, w: (
        w * (np.arctan((3000 - c) / w) + np.arctan(c / w))
    ),
}


@pytest.mark.parametrize("pulse", PULSES)
@given(day=st.floats(700, 2300), width=st.sampled_from([0.1, 0.4, 1, 3, 9, 25]))
def test_one_pulse_in_a_long_calm_is_counted_whole(pulse, day, width):
    model = single(f"100 * ({pulse})", parameters={"c": 1, "w": 1})
    result = simulate(model, parameters={"c": day, "w": width}, days=3000, step=3000)
    assert result.series["X"][-1] - 1 == pytest.approx(100 * PULSES[pulse](day, width), rel=1e-6)


WAVE = f"cos({TURN} * (t - c) / p)"
TRAINS = {
    f"if({WAVE} > 0.9999, 1, 0)": np.arccos(0.9999) / np.pi,
    f"max(0, {WAVE} - 0.999)": (np.sqrt(1 - 0.999**2) - 0.999 * np.arccos(0.999)) / np.pi,
    f"((1 + {WAVE}) / 2)^400": special.comb(800, 400) / 4.0**400,
    f"((((1 + {WAVE}) / 2)^4)^4)^4": special.comb(128, 64) / 4.0**64,
    f"exp(500 * ({WAVE} - 1))": special.i0e(500),
    f"1 / (1.0001 + {WAVE})": 1 / np.sqrt(1.0001**2 - 1),
}


@pytest.mark.parametrize("train", TRAINS)
@given(period=st.sampled_from([7, 30.4, 365, 1000]), phase=st.floats(0, 1))
def test_every_pulse_of_a_train_is_counted(train, period, phase):
    model, days = single(f"100 * ({train})", parameters={"c": 1, "p": 1}), 5 * period
    result = simulate(model, parameters={"c": phase * period, "p": period}, days=days, step=days)
    assert result.series["X"][-1] - 1 == pytest.approx(100 * days * TRAINS[train], rel=1e-6)


def test_an_intervention_that_quickens_a_wave_shortens_the_steps():
    model = single(f"100 * if({WAVE} > 0.9999, 1, 0)", parameters={"c": 2, "p": 1e5})
    quicker = [scale(7e-5, "p", start_day=700)]
    added = np.diff(simulate(model, days=1400, step=700, interventions=quicker).series["X"])[1]
    assert added == pytest.approx(100 * 700 * np.arccos(0.9999) / np.pi)


def test_the_quickest_group_sets_the_steps_and_an_empty_one_does_not():
    model = single(f"100 * if({WAVE} > 0.9999, 1, 0)", parameters={"c": 2, "p": 1})

    def in_places(periods):
        own = {"p": dict(zip("abc", periods, strict=True))}
        places = {"labels": list("abc"), "sizes": [1, 1, 0], "parameters": own}
        groups = [{"name": "place", **places}]
        return simulate(model, groups=groups, days=7000, step=7000, series=["X[b]"])

    added = np.diff(in_places([1000, 7, 1]).series["X[b]"])[0]
    assert added == pytest.approx(100 * 7000 * np.arccos(0.9999) / np.pi)
    assert in_places([1000, 1000, 1]).solver.steps < 1000


def test_a_derived_series_that_swings_is_followed_though_the_state_is_still():
    model = single("0", derived={"load": f"X * t * sin({TURN} * t / 7)"})
    threshold = {"name": "zero", "series": "load", "value": 0}
    summary = simulate(model, days=700, thresholds=[threshold]).summary
    assert summary.thresholds[0].days_above == pytest.approx(350)
    assert summary.peaks["load"].day == pytest.approx(694.75, abs=0.01)


def test_each_run_of_a_batch_has_its_own_bound():
    periods, model = [7, 35, 700, 3500], single(f"exp(500 * ({WAVE} - 1))")
    scenario = {"model": model | {"parameters": {"c": 2, "p": 1}}, "days": 3500}
    vary = [{"target": "p", "values": periods}]
    swept = run("sweep", scenario=scenario, vary=vary, metrics=["final.X"])
    assert_exact(swept.metrics["final.X"], 1 + 3500 * special.i0e(500))


def watched(series, days, **fields):
    model = {"compartments": ["S", "R"], "population": 1e6, "derived": {"d": series}}
    model["flows"] = [{"source": "S", "target": "R", "per_capita": "0.001"}]
    dose = {"kind": "transfer", "source": "S", "target": "R", "amount": 1000}
    dose["trigger"] = {"series": "d", "on_above": 0.5, "off_below": 0.2}
    threshold = {"name": "half", "series": "d", "value": 0.5}
    return simulate(model, days=days, thresholds=[threshold], interventions=[dose], **fields)


@pytest.mark.parametrize(
    ("series", "days", "firings"),
    [
        (f"if({YEARLY} < 0, 1, 0)", 1825, 91.25 + 365 * np.arange(5)),
        ("if(abs(mod(t, 91) - 17) < 7, 1, 0)", 200, [10, 101, 192]),
        ("if(mod(t, 30) > 10, 1, 0)", 100, [10, 40, 70]),
        ("if(mod(t, 30) >= 10, 1, 0)", 95, [10, 40, 70]),
        *(
            (f"if(S < {n}, 1, 0)", 900, [1000 * np.log(1e6 / n)])
            for n in range(500_000, 990_000, 49_000)
        ),
    ],
)
def test_a_trigger_on_a_jump_fires_once_for_each(series, days, firings):
    assert [event.day for event in watched(series, days).events] == pytest.approx(firings)


@pytest.mark.parametrize(
    ("series", "count", "days_above"),
    [
        ("max(0, 1 - abs(mod(t, 365) - 100))", 5, 1),
        ("max(0, 1 - abs(mod(t, 365) - 100) / 0.001)", 5, 0.001),
        ("max(0, 1 - (mod(t, 365) - 100)^2)", 5, 2**0.5),
        ("max(0, min(mod(t, 365) - 100, 102 - mod(t, 365)))", 5, 1),
        ("max(0, 1 - abs(t * t / 400 - 400))", 1, 160_200**0.5 - 159_800**0.5),
        (f"max(0, -{YEARLY} - 0.999999) * 1e6", 5, 365 * np.arccos(0.9999995) / np.pi),
    ],
)
def test_a_pulse_that_only_a_series_holds_is_found(series, count, days_above):
    result = watched(series, 1825)
    assert result.summary.peaks["d"].value == pytest.approx(1)
    assert result.summary.thresholds[0].days_above == pytest.approx(count * days_above, rel=1e-5)
    assert len(result.events) == count
