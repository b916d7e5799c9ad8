"""Groups give what the same model gives when it is written out by hand."""

from itertools import chain

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lazaretto.models import catalog
from lazaretto.models.reproduction import linear
from tests.grouped import AGES, PLACES, WrittenOut, move, random_dimension
from tests.helpers import (
    analyze,
    assert_exact,
    flow,
    infection,
    model_of,
    run,
    scale,
    simulate,
    sir,
)

FIGURES = ("r0", "r_initial", "growth_rate", "herd_immunity_threshold")
MEETING = "beta * S * meet(I / N)"
TRAVEL = [move("north", "south", 0.006), move("south", "north", 0.014)]
ISLANDS = PLACES | {"contacts": {"local": [[1, 0], [0, 1]]}, "moves": TRAVEL}
LIVING = sir(
    MEETING,
    parameters={"mu": 0.002},
    flows=[flow(None, "S", "mu * N"), *(flow(name, None, f"mu * {name}") for name in "SIR")],
)
MALARIA = model_of(
    "S I R Sv Iv",
    "I Iv",
    [
        infection("S", "I", "a * 0.3 * S * meet(Iv / N)"),
        flow("I", "R", "0.02 * I"),
        flow("R", "S", "0.01 * R"),
        flow("Sv", "Iv", "a * 0.2 * Sv * meet(I / N)", infection=True),
        flow(None, "Sv", "0.1 * m * N"),
        flow("Sv", None, "0.1 * Sv"),
        flow("Iv", None, "0.1 * Iv"),
    ],
    parameters={"a": 0.25, "m": 3},
    not_people=["Sv", "Iv"],
    initial={"I": 100, "Sv": 1e6},
)


def ages(**parameters):
    return [AGES | {"parameters": parameters}]


SCENARIOS = {
    **{name: {"model": name, "groups": [AGES], "days": 60} for name in catalog.entries()},
    "crossed, with cuts in some cells": {
        "model": "seir",
        "groups": [AGES | {"parameters": {"gamma": {"old": 0.06}}}, PLACES],
        "initial": {"I[adult,north]": 20},
        "interventions": [
            scale(0.1, "contacts.school", start_day=30, end_day=90, ramp=10, groups=["south"]),
            scale(0.5, "contacts.travel", start_day=50, groups=["old"]),
            scale(0.6, start_day=70, groups=["young", "old", "north"]),
            {"kind": "set", "parameter": "sigma", "value": 0.4, "groups": ["young"]},
            {"kind": "set", "parameter": "sigma", "value": 0.1, "groups": ["old"]},
            {"kind": "transfer", "source": "S", "target": "R", "fraction": 0.4, "groups": ["old"]},
        ],
    },
    "three dimensions, one of them even": {
        "model": "sir",
        "groups": [
            PLACES | {"sizes": [7e5, 3e5]},
            {"name": "risk", "labels": ["low", "high"], "sizes": [9, 1]},
            AGES,
        ],
        "initial": {"I[high,south]": 5},
    },
    "more cells than a vector holds": {
        "model": "sir",
        "groups": [random_dimension("a", 11, 1, parameters={"beta": {"a3": 0.5}})],
        "initial": {"I[a10]": 5},
    },
    "a lag by age around those who are met": {
        "model": "asiqr-conserving",
        "groups": ages(tau={"old": 8, "young": 3}),
        "interventions": [scale(0.2, "contacts.other", start_day=20, groups=["adult"])],
        "days": 80,
    },
    "stages and a fixed stay by age": {
        "model": "seir",
        "groups": ages(sigma={"old": 0.3}, gamma={"young": 0.2}),
        "stages": {"E": "fixed", "I": 3},
        "interventions": [
            {"kind": "transfer", "source": "E", "target": "I", "fraction": 0.5, "start_day": 40}
        ],
    },
    "travel": {
        "model": "seir",
        "groups": [AGES, ISLANDS | {"parameters": {"beta": {"south": 0.15}}}],
        "initial": {"I[south]": 10},
    },
    "travel alone, without meet": {
        "model": sir(),
        "groups": [ISLANDS | {"sizes": [7e5, 3e5], "contacts": None}],
        "initial": {"I[south]": 10},
    },
    "ageing and births": {
        "model": sir(
            MEETING,
            parameters={"b": 0, "mu": 0},
            flows=[flow(None, "S", "b"), *(flow(name, None, f"mu * {name}") for name in "SIR")],
        ),
        "groups": [
            AGES
            | {"parameters": {"b": {"young": 300}, "mu": {"old": 0.002}}}
            | {"moves": [move("young", "adult", 0.001), move("adult", "old", 0.0006)]}
        ],
    },
    "births and deaths": {"model": LIVING, "groups": ages(beta={"old": 0.2})},
    "mosquitoes": {
        "model": MALARIA,
        "groups": [PLACES | {"sizes": [7e5, 3e5]} | {"parameters": {"m": {"south": 6}}}],
    },
    "a condition in each group": {
        "model": sir("if(I > 0.02 * N, 0.7, 1) * beta * S * (1 - exp(-meet(I / N)))"),
        "groups": [AGES],
    },
    "a season": {
        "model": sir(
            f"(1 + a * cos(2 * pi * t / 50)) * {MEETING}", parameters={"a": 0.2}, period=50
        ),
        "groups": ages(a={"young": 0.8}),
        "days": 100,
    },
    "stiff": {
        "model": "seir",
        "groups": ages(sigma={"old": 5000}),
    },
    "infectious after moving, below the threshold": {
        "model": "siqr",
        "parameters": {"beta": 0.02, "gamma": 0.001},
        "groups": [AGES | {"parameters": {"eta": {"old": 0.2}}}, ISLANDS],
    },
}


def assert_same_run(scenario, series):
    by_hand = WrittenOut(**scenario)
    names = {name: by_hand.names(name) for name in series}
    got = run("simulate", **scenario, series=series)
    want = run("simulate", **by_hand.scenario, series=list(chain(*names.values())))
    for name, parts in names.items():
        assert_exact(got.series[name], sum(want.series[part] for part in parts), 2e-7)
    assert got.summary.total_infected == pytest.approx(want.summary.total_infected, rel=1e-7)
    assert_same_figures(got.summary, want.summary)


def assert_same_figures(got, want):
    for name in FIGURES:
        assert getattr(got, name) == pytest.approx(getattr(want, name), rel=1e-7), name


def some_series(scenario):
    model, labels = WrittenOut(**scenario).model, [d["labels"][-1] for d in scenario["groups"]]
    names = [*model["compartments"], "new_infections", "total_infections"]
    return [*names, *(f"{name}[{','.join(labels)}]" for name in names)]


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_run_and_its_figures(name):
    assert_same_run(SCENARIOS[name], some_series(SCENARIOS[name]))


@pytest.mark.parametrize("name", [name for name in SCENARIOS if name != "a season"])
def test_the_figures_without_writing_the_matrices_out(name, monkeypatch):
    want = run("simulate", **SCENARIOS[name] | {"days": 1}).summary
    monkeypatch.setattr(linear, "MOST_DENSE_ROWS", 0)
    assert_same_figures(run("simulate", **SCENARIOS[name] | {"days": 1}).summary, want)


@pytest.mark.parametrize("name", [name for name in SCENARIOS if name != "stiff"])
def test_the_runs_of_a_batch(name):
    scenario = SCENARIOS[name] | {"population": 1e6}
    series = some_series(scenario)
    vary = [{"target": "population", "values": [2e6, 1e6, 3e6]}]
    swept = run("sweep", scenario=scenario, vary=vary, series=series, metrics=["r0"])
    single = run("simulate", **scenario, series=series)
    for each in series:
        assert_exact(swept.series[each][1], single.series[each])
    assert swept.metrics["r0"][1] == pytest.approx(single.summary.r0, rel=1e-9)


@pytest.mark.parametrize(
    "scenario",
    [
        *(SCENARIOS[name] for name in ("births and deaths", "ageing and births", "mosquitoes")),
        {"model": "sqir", "groups": [AGES], "population": 600},
        {"model": LIVING, "groups": [ISLANDS | {"sizes": [7e5, 3e5]}], "parameters": {"beta": 0.2}},
        {"model": LIVING, "groups": ages(gamma={"old": 0.05}), "stages": {"I": 3}},
    ],
)
def test_equilibria_and_their_stability(scenario):
    by_hand = WrittenOut(**scenario)
    got, want = run("analyze", **scenario), run("analyze", **by_hand.scenario)
    assert_same_figures(got, want)
    assert len(got.endemic) == len(want.endemic) == 1
    np.testing.assert_allclose(got.next_generation_matrix, want.next_generation_matrix, 1e-7)
    label = scenario["groups"][0]["labels"][0]
    for own, other in zip(
        [got.disease_free, *got.endemic], [want.disease_free, *want.endemic], strict=True
    ):
        assert own.stability == other.stability
        assert own.eigenvalues[0].real == pytest.approx(other.eigenvalues[0].real, rel=1e-6)
        for name in ("S", "I", f"I[{label}]"):
            total = sum(other.state[part] for part in by_hand.names(name))
            assert own.state[name] == pytest.approx(total, rel=1e-7)
    share = want.early_composition["I_0"]
    assert got.early_composition[f"I[{label}]"] == pytest.approx(share, rel=1e-7)


def test_r_effective():
    scenario = SCENARIOS["crossed, with cuts in some cells"]
    got = run("simulate", **scenario, series=["r_effective"])
    want = run("simulate", **WrittenOut(**scenario).scenario, series=["r_effective"])
    assert_exact(got.series["r_effective"], want.series["r_effective"])


def test_people_who_move_keep_their_stage_and_r0_allows_for_it():
    in_stages = model_of(
        "S I1 I2 R",
        "I1 I2",
        [
            infection("S", "I1", "beta * S * meet((I1 + I2) / N)"),
            flow("I1", "I2", "2 * gamma * I1"),
            flow("I2", "R", "2 * gamma * I2"),
        ],
        parameters={"beta": 0.3, "gamma": 0.1},
        initial={"I1": 10},
    )
    groups = [ISLANDS | {"sizes": [7e5, 3e5], "parameters": {"gamma": {"south": 0.4}}}]
    series = ["R[south]", "r_effective"]
    got = simulate("sir", groups=groups, stages={"I": 2}, series=series)
    want = simulate(in_stages, groups=groups, series=series)
    assert_same_figures(got.summary, want.summary)
    assert abs(got.summary.r0 - simulate("sir", groups=groups).summary.r0) > 1e-3
    for name in series:
        assert_exact(got.series[name], want.series[name])
    assert analyze("sir", groups=groups, stages={"I": 2}).disease_free.state["I"] == 0


@settings(max_examples=12)
@given(st.lists(st.integers(1, 4), min_size=1, max_size=2), st.integers(0, 1000))
def test_any_matrices(shape, seed):
    groups = [random_dimension(name, n, seed + n) for name, n in zip("ab", shape, strict=False)]
    scenario = {"model": "seir", "groups": groups, "initial": {"I[a0]": 3}, "days": 150}
    assert_same_run(scenario, ["I", "S[a0]"])


@settings(max_examples=15)
@given(
    st.sampled_from(list(catalog.entries())),
    st.lists(st.just(0.0) | st.floats(0.01, 1), min_size=3, max_size=3).filter(any),
)
def test_even_mixing_is_the_model_without_groups(model, sizes):
    want = simulate(model, days=60)
    groups = [{"name": "any", "labels": ["a", "b", "c"], "sizes": sizes}]
    got = simulate(model, days=60, groups=groups, population=want.scenario.population)
    for name, values in want.series.items():
        assert_exact(got.series[name], values)
    assert_same_figures(got.summary, want.summary)
    assert {w.code for w in got.warnings} == {w.code for w in want.warnings}


@settings(max_examples=10)
@given(st.permutations(range(5)), st.booleans())
def test_the_order_of_labels_and_of_dimensions_does_not_matter(order, swapped):
    plain = random_dimension("a", 5, 3, parameters={"gamma": {"a1": 0.2}})
    shuffled = plain | {field: [plain[field][at] for at in order] for field in ("labels", "sizes")}
    shuffled["contacts"] = {"a": np.array(plain["contacts"]["a"])[np.ix_(order, order)].tolist()}
    fields = {
        "population": 1e6,
        "initial": {"I[a2,south]": 4},
        "interventions": [scale(0.5, start_day=60, groups=["a4"])],
        "series": ["I", "R[a4]", "I[north,a0]"],
    }
    want = simulate("seir", groups=[plain, ISLANDS], **fields)
    got = simulate("seir", groups=[shuffled, ISLANDS][:: -1 if swapped else 1], **fields)
    for name, values in want.series.items():
        assert_exact(got.series[name], values, 1e-8)
    assert_same_figures(got.summary, want.summary)
    assert got.summary.attack_rate_by_label == pytest.approx(want.summary.attack_rate_by_label)
