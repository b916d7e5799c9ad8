"""What a stochastic study promises beside its distributions, and what it refuses."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lazaretto.models.context import Context
from lazaretto.models.engine.stochastic.ranges import ranges_of
from lazaretto.models.language import terms
from lazaretto.models.language.build import build_model
from lazaretto.models.operations import OPERATIONS
from lazaretto.schemas.definition import ModelDefinition
from lazaretto.schemas.limits import Limits
from lazaretto.schemas.stochastic import StochasticRequest
from lazaretto.service.workers.executors import OnThreads
from tests.chance import rows_of, stochastic
from tests.grouped import AGES, PLACES, move, random_dimension
from tests.helpers import codes, flow, message_of, refusal_of, scale, simulate, single, sir

TRANSFER = {"kind": "transfer", "source": "I", "target": "R", "fraction": 0.3, "every": 9}
CAMPAIGN = {"kind": "campaign", "source": "S", "target": "E", "per_day": 40}
TOWNS = PLACES | {"moves": [move("north", "south", 0.03), move("south", "north", 0.07)]}


@settings(max_examples=25)
@given(
    st.sampled_from([40, 700, 30_000, 10**8]),
    st.sampled_from([{}, {"I": 3}, {"E": "fixed", "I": "fixed"}, {"E": 2, "I": "fixed"}]),
    st.sampled_from([[], [AGES]]),
    st.lists(st.sampled_from([0, 1, 2]), unique=True),
    st.floats(0.05, 3),
)
def test_counts_are_whole_and_a_closed_population_keeps_its_size(
    people, stages, groups, chosen, beta
):
    options = [TRANSFER, CAMPAIGN, scale(0.1, start_day=20, ramp=9)]
    fields = {"stages": stages, "groups": groups, "interventions": [options[at] for at in chosen]}
    fields |= {"population": people, "initial": {"I": 2.5, "R": 7.25}, "parameters": {"beta": beta}}
    *rows, new, total = rows_of(
        "seir", 4, "auto", [*"SEIR", "new_onsets", "total_onsets"], days=90, **fields
    )
    assert (np.round(rows) == rows).all()
    assert np.min(rows) >= 0
    assert (np.sum(rows, axis=0) == people).all()
    assert (new.cumsum(axis=1) == total).all()


def test_people_who_move_keep_their_number_and_their_stage():
    rows = rows_of(
        "seir", 20, "auto", list("SEIR"), groups=[AGES, TOWNS], stages={"E": 2}, days=900, step=300
    )
    assert (np.sum(rows, axis=0) == 1e6).all()
    assert not rows[1][:, -1].any()


def test_fractions_of_people_are_rounded_at_random_and_whole_totals_stay():
    series = ["I", "I[old]", "S[old]"]
    everyone, old, others = (
        x[:, 0] for x in rows_of("sir", 4_000, "auto", series, groups=[AGES], days=1e-6)
    )
    assert (set(everyone), set(old), set(old + others)) == ({10}, {1, 2}, {150_000})
    assert old.mean() == pytest.approx(1.5, abs=0.03)
    full = {"population": 3, "initial": {"I": 0.4, "R": 2.5}, "days": 1e-6}
    rows = np.array(rows_of("sir", 4_000, "auto", list("SIR"), **full))[..., 0]
    assert (rows.sum(axis=0) == 3).all()
    assert rows.min() == 0
    assert rows.mean(axis=1) == pytest.approx([0.1, 0.4, 2.5], abs=0.03)


def test_a_hundred_million_go_from_one_case_to_none():
    asked = {"metrics": ["attack_rate"], "quantiles": [0.1, 0.9]}
    got = stochastic("seir", 300, request=asked, population=1e8, initial={"I": 1}, days=1000)
    assert (got.extinction[0], got.extinction[-1]) == (0, 1)
    assert got.extinction[200] == pytest.approx(1 - got.outbreak_probability)
    assert got.metrics["attack_rate"] == pytest.approx([0, 0.94048], abs=2e-4)


@pytest.mark.parametrize("method", ["exact", "auto"])
@pytest.mark.parametrize("stages", [{}, {"I": "fixed"}])
def test_a_trigger_acts_at_the_very_event_that_passes_its_level(method, stages):
    trigger = {"series": "I", "on_above": 2_000, "off_below": 0.5}
    asked = {"metrics": ["peak.I"], "quantiles": [0.02, 0.98]}
    fields = {"interventions": [scale(0, trigger=trigger)], "stages": stages, "days": 80}
    got = stochastic("sir", 100, method, request=asked, initial={"I": 30}, **fields)
    assert got.metrics["peak.I"] == pytest.approx([2_001, 2_001], abs=0 if method == "exact" else 1)


def test_a_trigger_on_new_cases_reads_the_rows():
    trigger = {"series": "new_infections", "on_above": 500, "off_below": -1}
    (new,) = rows_of(
        "sir", 30, "auto", ["new_infections"], interventions=[scale(0, trigger=trigger)]
    )
    first = (new > 500).argmax(axis=1)
    assert all(
        row[at] > 500 and not row[at + 1 :].any() for row, at in zip(new, first, strict=True)
    )


def test_those_in_a_fixed_stay_at_the_start_leave_together_and_transfers_take_from_them():
    fields = {"stages": {"I": "fixed"}, "parameters": {"beta": 0}, "initial": {"I": 1000}}
    transfer = {"kind": "transfer", "source": "I", "target": "S", "amount": 400, "start_day": 3}
    i, r = rows_of(
        "sir", 3, "auto", ["I", "new_recoveries"], interventions=[transfer], days=11, **fields
    )
    assert (i == [1000] * 3 + [600] * 7 + [0] * 2).all()
    assert (r[:, 10] == 600).all()


def test_derived_series_and_r_effective_are_those_of_each_run():
    model = sir(derived={"beds": "gamma * I"})
    s, i, beds, r = rows_of(model, 5, "auto", ["S", "I", "beds", "r_effective"], days=100)
    np.testing.assert_allclose([beds, r], [0.1 * i, 3 * s / 1e6])
    got = stochastic(model, 50, request={"metrics": ["peak.I", "peak.beds"]}, population=30_000)
    assert got.metric_means["peak.beds"] == pytest.approx(0.1 * got.metric_means["peak.I"], 1e-3)


def study(context, **fields):
    uncertain = [
        {"target": "beta", "distribution": {"kind": "uniform", "lower": 0.1, "upper": 0.5}}
    ]
    fields = {
        "scenario": {"model": "siqr", "population": 1e5},
        "uncertain": uncertain,
        "runs": 100,
    } | fields
    return OPERATIONS["stochastic"].run(StochasticRequest(**fields), context)


def test_one_seed_gives_one_result_on_any_workers_and_whatever_is_read():
    first, threads = study(Context(), trajectories=100), OnThreads(3)
    again = study(Context(executor=threads, threads=threads), trajectories=100, seed=first.seed)
    assert again.model_dump_json() == first.model_dump_json()
    fewer = study(Context(), seed=first.seed, trajectories=9, series=["Q"], metrics=["final.S"])
    assert (fewer.trajectories["Q"] == first.trajectories["Q"][:9]).all()
    assert len({run.tobytes() for run in first.trajectories["Q"]}) > 90
    np.testing.assert_allclose(first.means["Q"], first.trajectories["Q"].mean(axis=0))
    np.testing.assert_allclose(first.deviations["Q"], first.trajectories["Q"].std(axis=0, ddof=1))
    whole = np.quantile(first.trajectories["Q"], first.quantiles, axis=0, method="inverted_cdf")
    assert (first.series["Q"] == whole).all()


def test_runs_that_break_a_constraint_are_left_out_with_a_warning():
    uncertain = [
        {"target": "eta", "distribution": {"kind": "uniform", "lower": -0.005, "upper": 0.095}}
    ]
    got = study(Context(), uncertain=uncertain)
    assert (got.failed_runs, "eta >= 0" in message_of(got, "failed_runs")) == (5, True)


def test_a_run_that_ends_before_it_is_decided_says_so():
    assert "undecided" in codes(stochastic("sir", 100, initial={"I": 1}, days=10))
    assert "undecided" not in codes(stochastic("sir", 100, initial={"I": 1}))
    assert stochastic("sir", 1, population=261).outbreak_size == 27


def test_a_wave_from_under_one_person_points_here():
    lockdown = scale(0, start_day=30, end_day=200)
    assert "/v1/stochastic" in message_of(
        simulate("sir", interventions=[lockdown]), "below_one_person"
    )


LOGISTIC = single("0.5 * X * (1 - X / 10)", population=30)


@pytest.mark.parametrize(
    ("fields", "code", "at", "words"),
    [
        ({"model": LOGISTIC}, "negative_rate", "/scenario/model/flows/0", "two flows"),
        (
            {"model": LOGISTIC, "population": 1e6},
            "negative_rate",
            "/scenario/model/flows/0",
            "day 0",
        ),
        (
            {"model": sir(recovery="0.01 * (5 - t) * I")},
            "negative_rate",
            "/scenario/model/flows/1",
            "day 5",
        ),
        (
            {"model": sir(flows=[flow(None, "S", "1 / R")])},
            "solver_failed",
            "/scenario/model/flows/2",
            "exactly 0",
        ),
        (
            {"model": single("X", population=9), "series": ["X"]},
            "solver_failed",
            "/scenario/days",
            "10^15",
        ),
        (
            {"model": "sir", "population": 1, "initial": {"I": 0.01}},
            "in_fractions",
            "/scenario/population",
            "whole people",
        ),
        ({"model": "asiqr"}, "invalid_model", "/scenario/model", "'stages'"),
        (
            {"model": "sir", "population": 1e9, "method": "exact"},
            "limit_exceeded",
            "/method",
            "'auto'",
        ),
        (
            {"model": "sir", "method": "exact", "runs": 10_000},
            "limit_exceeded",
            "/method",
            "fewer runs",
        ),
        (
            {
                "model": "sir",
                "groups": [random_dimension("a", 26, 1), random_dimension("b", 26, 1)],
            },
            "limit_exceeded",
            "/scenario/groups",
            "666 groups",
        ),
        (
            {"model": "sir", "request": {"trajectories": 21}},
            "invalid_request",
            "/trajectories",
            "only 20",
        ),
    ],
)
def test_what_has_no_stochastic_form_is_refused_with_its_cause(fields, code, at, words):
    refusal = refusal_of(stochastic, **{"runs": 20} | fields)
    assert (refusal.code, refusal.faults[0][0], words in str(refusal)) == (code, at, True), refusal


def test_a_run_that_uses_up_its_events_is_refused_and_never_left_out():
    scenario = {"model": "sir", "initial": {"I": 1}, "parameters": {"beta": 0.07}}
    request, context = (
        StochasticRequest(scenario=scenario, seed=2),
        Context(Limits(max_exact_events=90)),
    )
    refusal = refusal_of(OPERATIONS["stochastic"].run, request, context)
    assert (refusal.code, "were used up" in str(refusal)) == ("limit_exceeded", True)


TEXTS = st.recursive(
    st.sampled_from(["t", "t", "2", "0.3", "(t - 3)"]),
    lambda parts: (
        st.builds("({} {} {})".format, parts, st.sampled_from("+-*/"), parts)
        | st.builds(
            "{}({})".format,
            st.sampled_from(["sin", "cos", "exp", "abs", "tanh", "floor", "sqrt", "log", "-"]),
            parts,
        )
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "max", "mod"]), parts, parts)
        | st.builds("({})^{}".format, parts, st.sampled_from(["2", "3", "-1", "-2", "0.5", "t"]))
        | st.builds("if({} < {}, {}, {})".format, parts, parts, parts, parts)
    ),
    max_leaves=6,
)


@settings(max_examples=400)
@given(TEXTS, st.floats(0, 6), st.floats(1e-3, 5))
def test_the_bounds_over_a_window_hold_the_rate(text, start, length):
    (rate,) = (each.rate for each in build_model(ModelDefinition(**single(text)), Limits()).flows)
    (bounds,) = ranges_of([rate], {terms.TIME: (terms.input_(0), terms.input_(1))})
    least, most = terms.values_at(bounds, None, [start, start + length])
    values = np.atleast_1d(
        terms.values_at([rate], None, None, np.linspace(start, start + length, 400))[0]
    )
    # A bound that is NaN only shortens the window.
    values = values[np.isfinite(values)]
    slack = 1e-9 * np.abs(values) + 1e-12
    assert not ((values - slack > most) | (values + slack < least)).any()
