import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq

from tests.helpers import assert_exact, codes, flow, simulate, single, sir
from tests.references import Piecewise, sir_rates


@given(r0=st.floats(1.5, 20), step=st.sampled_from([0.3, 1, 50, 1000]))
def test_the_sir_peak_has_its_closed_form_whatever_the_rows(r0, step):
    peak = simulate("sir", parameters={"beta": r0 / 10}, step=step).summary.peaks["I"]
    assert peak.value == approx(1e6 - 1e6 / r0 * (1 + math.log(r0 * (1 - 1e-5))), rel=1e-8)
    assert peak.reached


def test_thresholds_and_duration_lie_on_the_continuous_solution():
    solution = Piecewise(sir_rates(lambda *_: 0.3), [1e6 - 10, 10, 0], [0, 365])
    first, last, end = (
        brentq(lambda t, level=level: solution([t])[1, 0] - level, *span)
        for level, span in ((1e5, (0, 61)), (1e5, (61, 365)), (1, (61, 365)))
    )
    beds = {"name": "beds", "series": "I", "value": 1e5}
    summary = simulate("sir", step=100, thresholds=[beds]).summary
    found = summary.thresholds[0]
    assert (found.first_day, found.last_day, found.days_above) == approx(
        (first, last, last - first)
    )
    assert summary.duration == approx(end)


def test_a_threshold_just_under_the_peak_is_seen():
    peak = simulate("sir").summary.peaks["I"]
    beds = {"name": "beds", "series": "I", "value": peak.value - 0.01}
    found = simulate("sir", thresholds=[beds]).summary.thresholds[0]
    assert found.first_day < peak.day < found.last_day < found.first_day + 0.01


def test_days_above_add_up_over_waves_of_a_derived_value():
    level = {"name": "half", "series": "wave", "value": 0.5}
    model = single("0", derived={"wave": "X * sin(2 * pi * t / 30)"})
    found = simulate(model, days=90, thresholds=[level]).summary.thresholds[0]
    assert (found.first_day, found.last_day, found.days_above) == approx((2.5, 72.5, 30))


def test_a_series_that_levels_off_has_not_reached_its_peak():
    peaks = simulate("sir", days=3000).summary.peaks
    assert (peaks["R"].reached, peaks["R"].day) == (False, 3000)
    assert (peaks["S"].reached, peaks["S"].day) == (True, 0)


def test_r_effective_is_r0_times_the_susceptible_share():
    result = simulate("siqr", series=["S", "r_effective"])
    assert_exact(result.series["r_effective"], 5.25 * result.series["S"] / 2.17e8, 1e-12)


def test_new_counts_add_up_to_their_total():
    result = simulate("sir", step=7, series=["new_infections", "total_infections"])
    assert_exact(result.series["new_infections"].cumsum(), result.series["total_infections"], 1e-12)


def test_hosts_and_vectors_have_the_square_root_r0_and_only_hosts_are_protected():
    model = {
        "compartments": ["S", "I", "V", "W"],
        "infected": ["I", "W"],
        "flows": [
            flow("S", "I", "0.2 * S * W / N", infection=True),
            flow("V", "W", "0.3 * V * I / N", infection=True),
            flow("I", "S", "0.1 * I"),
            flow(None, "V", "0.25 * N"),
            flow("V", None, "0.125 * V"),
            flow("W", None, "0.125 * W"),
        ],
        "not_people": ["V", "W"],
        "population": 1000,
    }
    summary = simulate(model).summary
    assert summary.r0 == approx(math.sqrt(0.2 / 0.125 * 0.3 * 2 / 0.1), rel=1e-9)
    assert summary.herd_immunity_threshold == approx(1 - 1 / summary.r0**2, rel=1e-9)


def test_a_quarantine_that_nobody_leaves_does_not_remove_r0():
    assert simulate("siqr", parameters={"gamma": 0}).summary.r0 == approx(5.25)


@pytest.mark.parametrize(
    ("flows", "r0", "warned"),
    [
        ([flow("S", "R", "0.01 * S"), flow("R", "S", "0.02 * R")], 2, False),
        ([flow(None, "S", "5"), flow("S", "R", "1e-5 * S")], 1.5, False),
        ([flow("S", None, "0.001 * S")], 3, True),
        ([flow(None, "S", "10")], 3, True),
        ([flow("S", "R", "0.001 * S")], 3, True),
    ],
    ids=["vaccination", "a count of deaths", "empties", "grows", "all immune"],
)
def test_r0_is_taken_where_the_model_settles(flows, r0, warned):
    result = simulate(sir(flows=flows), days=1)
    assert result.summary.r0 == approx(r0, rel=1e-8)
    assert ("no_disease_free_state" in codes(result)) == warned


@pytest.mark.parametrize(
    ("model", "fields", "code"),
    [
        ("sir", {"parameters": {"gamma": 0}}, "no_r0"),
        ("sir", {"parameters": {"beta": 0.1}}, "no_growth"),
        ("sir", {"days": 30}, "not_over"),
        ("sir", {"initial": {}}, "no_outbreak"),
        (
            "sir",
            {"thresholds": [{"name": "x", "series": "I", "value": 1e9}]},
            "threshold_not_crossed",
        ),
        (single("-1"), {}, "negative_compartment"),
        (single("0"), {}, "no_infection"),
        (sir(derived={"ratio": "I / R"}), {}, "undefined_values"),
    ],
)
def test_a_missing_or_doubtful_figure_is_explained(model, fields, code):
    assert code in codes(simulate(model, **fields))
