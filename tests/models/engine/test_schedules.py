"""Schedules, and interventions that repeat, switch themselves, or cross the model's edge."""

import numpy as np
import pytest
from pytest import approx

from tests.helpers import assert_exact, flow, model_of, refusal_of, run, scale, simulate, single
from tests.references import Piecewise, sir_rates

SHOWN = single("p", parameters={"p": 1}, derived={"now": "p", "then": "delay(p, 2)"})
POOLS = model_of("A B", "", [flow("A", "B", "0")], population=1000)


def schedule(time, values, parameter="p", **fields):
    return {"kind": "schedule", "parameter": parameter, "time": time, "values": values, **fields}


def shown(*interventions, days=8, series="now", **fields):
    return simulate(SHOWN, days=days, interventions=list(interventions), **fields).series[series]


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, [1, 1, 4, 4, 8, 2, 2, 2, 2]),
        ({"interpolation": "linear"}, [1, 1, 4, 6, 8, 2, 2, 2, 2]),
        ({"lag": 1}, [1, 1, 1, 4, 4, 8, 2, 2, 2]),
        ({"start_day": 3, "end_day": 5, "interpolation": "linear"}, [1, 1, 1, 6, 8, 1, 1, 1, 1]),
        ({"every": 4}, [1, 1, 4, 4, 8, 2, 4, 4, 8]),
        (
            {"time": [-1, 1, 100], "interpolation": "linear", "values": [4, 8, 107]},
            [6, 8, 9, 10, 11, 12, 13, 14, 15],
        ),
        ({"time": [-400, -398, -397], "every": 4}, [4, 4, 8, 2, 4, 4, 8, 2, 4]),
    ],
)
def test_a_schedule_takes_its_parameter_through_its_values(fields, expected):
    assert shown(schedule([2, 4, 5], [4, 8, 2]) | fields) == approx(expected)


def test_schedules_combine_as_sets_and_scales_do_and_delays_remember_them():
    lines = {"interpolation": "linear"}
    both = schedule([0, 4], [2, 6], **lines), schedule([0, 4], [1, 3], action="scale", **lines)
    now = [2, 4.5, 8, 12.5, 18, 18, 18, 18, 18]
    assert shown(*both) == approx(now)
    assert shown(*both, series="then") == approx([1, 1, *now[:-2]])


def test_dates_place_a_schedule_and_it_starts_once():
    dated = schedule(None, [3, 5], dates=["2026-01-02", "2026-01-04"])
    result = simulate(SHOWN, days=4, start_date="2026-01-01", interventions=[dated])
    assert result.series["now"].tolist() == [1, 3, 3, 5, 5]
    assert [(event.day, event.action) for event in result.events] == [(1, "start")]
    assert simulate(**result.scenario.model_dump()).scenario == result.scenario


def test_the_largest_schedule_is_integrated_exactly():
    time, values = np.arange(100_000) / 100, np.random.default_rng(0).uniform(0, 2, 100_000)
    given = schedule(time.tolist(), values.tolist(), interpolation="linear")
    model = single("p", parameters={"p": 1})
    result = simulate(model, days=float(time[-1]), interventions=[given])
    assert result.series["X"][-1] - 1 == approx(np.trapezoid(values, time), rel=1e-10)
    assert result.solver.method == "DOP853"


def test_weekends_repeat_alone_and_in_a_batch():
    weekends = scale(0.3, name="weekend", start_day=-2, end_day=0, every=7)
    rates = sir_rates(lambda _, inside: 0.09 if inside % 7 > 5 else 0.3)
    exact = Piecewise(rates, [1e6 - 10, 10, 0], range(141))(range(141))[1]
    scenario = {"model": "sir", "days": 140, "interventions": [weekends]}
    assert_exact(simulate(**scenario).series["I"], exact)
    vary = [{"target": "weekend.every", "values": [1, 7, 14, 30, 2, 3, 4, 5, 6, 8, 9]}]
    swept = run("sweep", scenario=scenario, vary=vary, series=["I"])
    assert_exact(swept.series["I"][1], exact)
    assert (swept.failed_runs, swept.series["I"][0]) == (1, None)


def test_a_ramp_starts_afresh_in_each_window_and_sets_may_take_turns():
    assert shown(scale(5, "p", start_day=1, end_day=4, ramp=4, every=4)) == approx(
        [1, 1, 2, 3, 1, 1, 2, 3, 1]
    )
    turns = [
        {
            "kind": "set",
            "parameter": "p",
            "value": 5 + day,
            "start_day": day,
            "end_day": day + 1,
            "every": 2,
        }
        for day in (0, 1)
    ]
    assert shown(*turns, days=4).tolist() == [5, 6, 5, 6, 5]
    turns[1]["every"] = 3
    assert "On day 4" in str(refusal_of(shown, *turns))


def moved(*interventions, days=6):
    result = simulate(POOLS, days=days, interventions=list(interventions))
    return result.series["A"].round(6).tolist(), result.series["B"].round(6).tolist()


def test_a_transfer_repeats_until_its_end_and_in_the_scenarios_order():
    half = {"kind": "transfer", "source": "A", "target": "B", "fraction": 0.5, "start_day": 1}
    assert moved(half | {"every": 2, "end_day": 5})[0] == [1000, 500, 500, 250, 250, 250, 250]
    leave = {"kind": "transfer", "source": "B", "fraction": 1, "start_day": 3, "every": 3}
    assert moved(half | {"every": 1}, leave)[1] == [0, 500, 750, 0, 62.5, 93.75, 0]


def test_people_come_from_outside_and_go_there():
    arrive = {"kind": "campaign", "target": "B", "per_day": 10, "end_day": 2, "every": 4}
    leave = {"kind": "campaign", "source": "A", "per_day": 400}
    assert moved(arrive, leave) == ([1000, 600, 200, 0, 0, 0, 0], [0, 10, 20, 20, 20, 30, 40])
    passing = {"kind": "campaign", "source": "B", "target": "A", "per_day": 25}
    assert moved(arrive, passing, days=3) == ([1000, 1010, 1020, 1020], [0, 0, 0, 0])


def test_a_triggered_transfer_is_made_at_each_alarm_and_may_repeat_while_it_lasts():
    arrive = {"kind": "campaign", "target": "B", "per_day": 10}
    alarm = {"series": "B", "on_above": 25, "off_below": 6}
    clear = {"kind": "transfer", "source": "B", "amount": 20, "trigger": alarm}
    assert moved(arrive, clear)[1] == [0, 10, 20, 10, 20, 10, 20]
    slowly = clear | {"amount": 9, "every": 0.5}
    result = simulate(POOLS, days=7, interventions=[arrive, slowly])
    assert [each.day for each in result.events[1:]] == approx([2.5, 3, 3.5, 4, 6.1, 6.6])


def test_a_triggered_campaign_stops_at_the_lower_level():
    alarm = {"series": "A", "on_above": 900, "off_below": 750}
    drain = {
        "kind": "campaign",
        "source": "A",
        "target": "B",
        "per_day": 100,
        "lag": 1,
        "trigger": alarm,
    }
    assert moved(drain)[0] == [1000, 1000, 900, 800, 700, 650, 650]


@pytest.mark.parametrize(
    ("given", "at", "words"),
    [
        (schedule([1, 1], [1, 2]), "/time/1", "in order"),
        (schedule([1, 2], [1]), "/values", "one each"),
        (schedule(None, [1]), "/time", "'dates'"),
        (schedule(None, [1], dates=["2026-01-01"]), "/dates", "'start_date'"),
        (schedule([1], [-1], action="scale"), "/values/0", "negative"),
        (schedule([1], [1], "q"), "/parameter", "Unknown parameter"),
        (schedule([0, 9], [1, 2], every=7), "/every", "overlap itself"),
        (scale(2, "p", every=7), "/every", "no end"),
        (scale(2, "p", end_day=1e-9, every=1e-8), "/every", "LAZARETTO_MAX_EVENTS"),
        ({"kind": "transfer", "target": "X", "fraction": 1}, "/fraction", "'amount'"),
        ({"kind": "campaign", "per_day": 1}, "/target", "'source'"),
    ],
)
def test_a_bad_field_is_named(given, at, words):
    ((pointer, detail),) = refusal_of(shown, given).faults
    assert pointer == f"/interventions/0{at}"
    assert words in detail


def test_a_schedule_keeps_the_constraints_and_may_not_overlap_a_set():
    falling = schedule([0, 10], [0.3, -0.3], "beta", interpolation="linear")
    assert "day 5" in str(refusal_of(simulate, "sir", interventions=[falling]))
    fixed = {"kind": "set", "parameter": "p", "value": 2, "start_day": 50}
    assert "overlap" in str(refusal_of(shown, schedule([1], [3]), fixed))
