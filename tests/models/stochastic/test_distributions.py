"""Whole distributions against a master equation, branching theory and closed forms."""

import functools

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from tests.chance import (
    UNLIKELY,
    agreement,
    finals,
    rows_of,
    sir_by_binomial_chain,
    sir_master_equation,
    stochastic,
)
from tests.grouped import AGES, PLACES, move
from tests.helpers import flow, scale, simulate

BOTH = pytest.mark.parametrize("method", ["exact", "auto"])
master_equation = functools.cache(sir_master_equation)


def decay(rate="k", **fields):
    flows = [flow("X", "Y", f"({rate}) * X", name="losses")]
    return {"compartments": ["X", "Y"], "parameters": {"k": 0.1}, "flows": flows, **fields}


def binomial(n, chance):
    return stats.binom.pmf(np.arange(n + 1), n, chance)


@pytest.mark.parametrize(
    ("method", "groups"),
    [("exact", None), ("auto", None), ("exact", [PLACES | {"contacts": None}])],
    ids=["exact", "auto", "in groups"],
)
def test_sir_follows_its_master_equation(method, groups):
    chances = master_equation(100, 3, 0.3, 0.1, 20)
    fields = {"population": 100, "initial": {"I": 3}, "groups": groups}
    s, i = finals("sir", 20_000, method, ["S", "I"], 20, **fields)
    assert agreement(s, chances.sum(axis=1)) > UNLIKELY
    assert agreement(i, chances.sum(axis=0)) > UNLIKELY


def test_that_test_fails_a_binomial_chain_at_quarter_day_steps():
    s, _ = sir_by_binomial_chain(100, 3, 0.3, 0.1, 20, 100_000, 0.25)
    assert agreement(s, master_equation(100, 3, 0.3, 0.1, 20).sum(axis=1)) < UNLIKELY


def yule_chances(days):
    """A birth-death process from one case, with the rates 0.3 and 0.1 (Kendall, 1948)."""
    growth, counts = np.exp(0.2 * days), np.arange(1, 200_000)
    none, ratio = (rate * (growth - 1) / (0.3 * growth - 0.1) for rate in (0.1, 0.3))
    return np.append(none, (1 - none) * (1 - ratio) * ratio ** (counts - 1))


def test_one_case_in_a_hundred_million_grows_as_branching_theory_says():
    (i,) = finals("sir", 40_000, "auto", ["I"], 40, population=1e8, initial={"I": 1})
    assert agreement(i, yule_chances(40)) > UNLIKELY


def test_that_test_fails_a_binomial_chain_too():
    _, i = sir_by_binomial_chain(10**8, 1, 0.3, 0.1, 40, 40_000, 0.25)
    assert agreement(i, yule_chances(40)) < UNLIKELY


@pytest.mark.parametrize(
    ("stages", "no_offspring"),
    [
        (1, lambda x: 1 / (1 + 1.5 * x)),
        (3, lambda x: (1 + 0.5 * x) ** -3),
        ("fixed", lambda x: np.exp(-1.5 * x)),
    ],
)
def test_the_chance_of_an_outbreak_follows_the_law_of_the_stay(stages, no_offspring):
    dies_out = optimize.brentq(lambda q: no_offspring(1 - q) - q, 0, 0.99)
    fields = {"population": 1e5, "initial": {"E": 1}, "parameters": {"beta": 0.15, "sigma": 1}}
    got = stochastic(
        "seir",
        4_000,
        stages={"I": stages},
        days=250,
        step=250,
        request={"outbreak_size": 60},
        **fields,
    )
    assert (
        stats.binomtest(round(4_000 * got.outbreak_probability), 4_000, 1 - dies_out).pvalue
        > UNLIKELY
    )
    assert got.outbreak_probability_upper - got.outbreak_probability_lower == pytest.approx(
        0.03, 0.1
    )


def test_the_chance_of_an_outbreak_depends_on_the_first_cases_age():
    contacts = np.sum(list(AGES["contacts"].values()), axis=0)
    shares = np.array(AGES["sizes"]) / 1e6
    offspring = 2 * contacts * shares[:, None] / shares / np.abs(np.linalg.eigvals(contacts)).max()
    dies_out = optimize.fixed_point(
        lambda q: 1 / (1 + (1 - q) @ offspring), np.full(3, 0.1), method="iteration"
    )
    for label, q in zip(AGES["labels"], dies_out, strict=True):
        fields = {"groups": [AGES], "initial": {f"I[{label}]": 1}, "parameters": {"beta": 0.2}}
        got = stochastic("sir", 3_000, days=120, step=120, request={"outbreak_size": 30}, **fields)
        assert (
            stats.binomtest(round(3_000 * got.outbreak_probability), 3_000, 1 - q).pvalue > UNLIKELY
        )


def schedule(interpolation):
    points = {"time": [1, 4.5, 7], "values": [0.3, 0, 0.2], "interpolation": interpolation}
    return {"kind": "schedule", "parameter": "k", **points}


CHANGING = {
    "a wave": ("0.1 * (1 + sin(3 * t))", [], lambda t: 0.1 * (1 + np.sin(3 * t))),
    "a narrow pulse": (
        "30 * exp(-((t - 6.3) / 0.01)^2)",
        [],
        lambda t: 30 * np.exp(-(((t - 6.3) / 0.01) ** 2)),
    ),
    "a daily pulse beside a steady rate": (
        "0.05 + if(0.3 < mod(t, 1) < 0.33, 2, 0) - if(0.65 < mod(t, 1) < 0.74, 0.05, 0)",
        [],
        lambda t: 0.05 + 2 * (abs(t % 1 - 0.315) < 0.015) - 0.05 * (abs(t % 1 - 0.695) < 0.045),
    ),
    "weekdays": ("if(mod(t, 3) < 0.1, 2, 0)", [], lambda t: 2.0 * (t % 3 < 0.1)),
    "a quotient and a root": (
        "sqrt(abs(t - 4)) / (9 + max(t - 5, cos(t)))",
        [],
        lambda t: np.sqrt(abs(t - 4)) / (9 + np.maximum(t - 5, np.cos(t))),
    ),
    "two ramps": (
        "k",
        [scale(4, "k", ramp=8), scale(0, "k", start_day=2, ramp=7)],
        lambda t: 0.1 * (1 + 3 * np.clip(t / 8, 0, 1)) * np.clip(1 - (t - 2) / 7, 0, 1),
    ),
    "steps": (
        "k",
        [schedule("step")],
        lambda t: np.array([0.1, 0.3, 0, 0.2])[np.searchsorted([1, 4.5, 7], t)],
    ),
    "lines": (
        "k",
        [schedule("linear")],
        lambda t: np.where(t < 1, 0.1, np.interp(t, [1, 4.5, 7], [0.3, 0, 0.2])),
    ),
}


@pytest.mark.parametrize("name", CHANGING)
@pytest.mark.parametrize(("method", "people"), [("exact", 6), ("auto", 20_000)])
def test_survivors_are_binomial_under_a_rate_that_changes_between_events(name, method, people):
    rate, interventions, hazard = CHANGING[name]
    times = (np.arange(1_000_000) + 0.5) / 100_000
    survival = np.exp(-10 * hazard(times).mean())
    runs = 20_000 if method == "exact" else 2_000
    (left,) = finals(
        decay(rate), runs, method, ["X"], 10, population=people, interventions=interventions
    )
    assert agreement(left, binomial(people, survival)) > UNLIKELY


@pytest.mark.parametrize(("method", "people"), [("exact", 20), ("auto", 20), ("auto", 100_000)])
def test_stages_give_erlang_stays(method, people):
    (left,) = finals(decay(stages={"X": 4}), 4_000, method, ["X"], 9, population=people)
    assert agreement(left, binomial(people, stats.gamma.sf(9, 4, scale=2.5))) > UNLIKELY


@pytest.mark.parametrize(("method", "arrivals"), [("exact", 2), ("auto", 2), ("auto", 3_000)])
def test_a_fixed_stay_holds_the_last_arrivals_and_splits_its_leavers(method, arrivals):
    flows = [flow(None, "X", str(arrivals)), flow("X", "Y", "0.05 * X"), flow("X", "Z", "0.2 * X")]
    model = {"compartments": ["Z", "X", "Y"], "flows": flows, "stages": {"X": "fixed"}}
    x, y = finals(model, 3_000, method, ["X", "Y"], 10.5, population=2)
    counts = np.arange(20 * arrivals)
    assert agreement(x, stats.poisson.pmf(counts, 4 * arrivals)) > UNLIKELY
    assert agreement(y, stats.poisson.pmf(counts, 0.2 * 6.5 * arrivals)) > UNLIKELY


@pytest.mark.parametrize(("method", "people"), [("exact", 30), ("auto", 50_000)])
def test_people_move_between_groups_one_by_one(method, people):
    towns = PLACES | {
        "sizes": [people, people],
        "moves": [move("north", "south", 0.3), move("south", "north", 0.1)],
    }
    model = {"compartments": ["S", "X"], "flows": []}
    (north,) = finals(
        model, 4_000, method, ["X[north]"], 3, groups=[towns], initial={"X[north]": people}
    )
    assert agreement(north, binomial(people, 0.25 + 0.75 * np.exp(-1.2))) > UNLIKELY


@pytest.mark.parametrize("people", [12, 3_000, 10**7])
def test_a_transfers_fraction_is_each_persons_chance(people):
    transfer = {"kind": "transfer", "source": "X", "target": "Y", "fraction": 0.7, "start_day": 1}
    (moved,) = finals(
        decay("0"), 20_000, "auto", ["Y"], 2, population=people, interventions=[transfer]
    )
    assert agreement(moved, binomial(people, 0.7)) > UNLIKELY


def test_a_transfers_amount_is_drawn_from_all_its_groups():
    transfer = {"kind": "transfer", "source": "X", "target": "Y", "amount": 400}
    fields = {"groups": [PLACES], "population": 1_000, "interventions": [transfer]}
    north, everyone = finals(decay("0"), 20_000, "auto", ["Y[north]", "Y"], 1, **fields)
    assert (everyone == 400).all()
    assert agreement(north, stats.hypergeom.pmf(np.arange(401), 1_000, 700, 400)) > UNLIKELY


@BOTH
def test_a_campaign_comes_at_random_and_ends_with_its_source(method):
    campaign = {"kind": "campaign", "source": "X", "target": "Y", "per_day": 500}
    (moved,) = rows_of(
        decay("0"), 3_000, method, ["Y"], population=3_000, interventions=[campaign], days=8, step=4
    )
    assert agreement(moved[:, 1], stats.poisson.pmf(np.arange(3_001), 2_000)) > UNLIKELY
    assert (moved[:, 2] == 3_000).all()


@BOTH
def test_the_chance_of_passing_a_threshold_is_the_gamblers_ruin(method):
    flows = [flow(None, "X", "0.098 * X"), flow("X", None, "0.1 * X")]
    model = {"compartments": ["X"], "flows": flows}
    thresholds = [{"name": "beds", "series": "X", "value": 479.5}]
    got = stochastic(
        model, 4_000, method, population=440, days=700, step=700, thresholds=thresholds
    )
    odds = 0.1 / 0.098
    assert (
        stats.binomtest(
            round(4_000 * got.exceedance["beds"]), 4_000, (odds**440 - 1) / (odds**480 - 1)
        ).pvalue
        > UNLIKELY
    )


TRIGGER = {"series": "I", "on_above": 400, "off_below": 100}
LARGE = {
    "seir": {"model": "seir"},
    "fixed stays": {"model": "seir", "stages": {"E": "fixed", "I": "fixed"}},
    "a trigger": {"model": "sir", "interventions": [scale(0.2, trigger=TRIGGER)]},
    "ages": {"model": "sir", "groups": [AGES]},
}


@pytest.mark.parametrize("name", LARGE)
def test_auto_has_the_distributions_of_exact(name):
    scenario = LARGE[name] | {"population": 6_000, "initial": {"I": 20}, "days": 60, "step": 30}
    levels = np.linspace(0.001, 0.999, 1000).tolist()
    asked = {"metrics": ["peak.I", "total_infected", "final.I"], "quantiles": levels}
    auto, exact = (
        stochastic(runs=1000, method=method, request=asked | {"seed": seed}, **scenario).metrics
        for seed, method in enumerate(("auto", "exact"))
    )
    for metric in auto:
        assert stats.ks_2samp(auto[metric], exact[metric], method="asymp").pvalue > UNLIKELY, metric


@pytest.mark.parametrize("stages", [{}, {"E": "fixed"}, {"I": 3}])
def test_a_vast_epidemic_follows_the_equations_where_a_binomial_chain_does_not(stages):
    scenario = {"population": 1e12, "initial": {"I": 1e8}, "stages": stages, "days": 200}
    want = simulate("seir", **scenario)
    got = stochastic("seir", 8, series=["I"], request={"metrics": ["peak.I"]}, **scenario)
    rows = want.series["I"] > 1e8
    np.testing.assert_allclose(got.means["I"][rows], want.series["I"][rows], 2e-3)
    assert got.metric_means["peak.I"] == pytest.approx(want.summary.peaks["I"].value, 3e-4)
    _, biased = sir_by_binomial_chain(10**12, 10**8, 0.3, 0.1, 50, 8, 0.25)
    truth = integrate.odeint(
        lambda y, _: [-0.3 * y[0] * y[1], (0.3 * y[0] - 0.1) * y[1]],
        [1 - 1e-4, 1e-4],
        [0, 50],
        rtol=1e-10,
        atol=1e-14,
    )
    assert abs(biased.mean() / 1e12 / truth[-1, 1] - 1) > 2e-3
