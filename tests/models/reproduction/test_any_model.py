"""What the figures promise, on random models with groups, vectors, stages and delays."""

import math

import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.helpers import codes, flow, infection, model_of, run, simulate

N = 1e6
STAYS = st.sampled_from([1, 1, 2, 5, "fixed"])
ABOUT_FIGURES = {
    "time_frozen",
    "start_differs",
    "no_disease_free_state",
    "susceptibles_absent",
    "separate_populations",
    "no_r0",
}


def between(lower, upper):
    return st.integers(0, 1000).map(lambda step: lower + step * (upper - lower) / 1000)


@st.composite
def epidemics(draw):
    """Groups of S, E, I, R and the protected P. Each has its own births, or is closed."""
    count, vectors, deaths = (
        draw(st.integers(1, 3)),
        draw(st.booleans()),
        draw(st.sampled_from([0, 0.01])),
    )
    weights = np.array([draw(between(1, 4)) for _ in range(count)])
    sizes, groups = (N * weights / weights.sum()).tolist(), range(count)
    lag, saturation = draw(st.sampled_from([0, 0, 2.5])), draw(st.sampled_from([0, 5]))
    flows, stages = [], {}
    for i in groups:
        met = " + ".join(
            f"{draw(between(0.02, 0.2))} * I{j} / (S{j} + E{j} + I{j} + R{j} + P{j})"
            for j in groups
        )
        force = f"b * delay({met} + {'0.1 * W / N' if vectors else 0}, {lag})"
        if saturation:
            force = f"log(1 + {saturation} * {force}) / {saturation}"
        flows += [
            infection(f"S{i}", f"E{i}", f"S{i} * {force}"),
            flow(f"E{i}", f"I{i}", f"E{i} / {draw(st.integers(2, 6))}"),
            flow(f"I{i}", f"R{i}", f"I{i} / {draw(st.integers(3, 8))}"),
            flow(f"R{i}", f"S{i}", f"R{i} / 10"),
        ]
        if deaths:
            flows += [flow(f"{c}{i}", None, f"{deaths} * {c}{i}") for c in "SEIRP"]
            flows += [
                flow(None, f"{c}{i}", f"{deaths * sizes[i]} * {share}")
                for c, share in (("S", "(1 - p)"), ("P", "p"))
            ]
        stages |= {f"E{i}": draw(STAYS), f"I{i}": draw(STAYS)}
    names, infected = (
        [f"{c}{i}" for i in groups for c in "SEIRP"],
        [f"{c}{i}" for i in groups for c in "EI"],
    )
    initial = {f"P{i}": f"p * {sizes[i]}" for i in groups} | {
        f"S{i}": f"(1 - p) * {sizes[i]}" for i in groups if i
    }
    if vectors:
        names, infected, initial["V"] = (
            [*names, "V", "W"],
            [*infected, "W"],
            draw(between(0.5, 3)) * N,
        )
        flows += [infection("V", "W", "0.1 * V * I0 / N"), flow("W", "V", "0.2 * W")]
    return model_of(
        " ".join(names),
        " ".join(infected),
        flows,
        parameters={"b": draw(between(0.3, 3)), "p": 0},
        stages=stages,
        initial=initial,
        not_people=["V", "W"] * vectors if vectors or draw(st.booleans()) else None,
    )


def growth_of_a_seed(model, protected=0.0):
    initial = model["initial"] | {"I0": 1e-120}
    fields = {"parameters": {"p": protected}, "series": ["total_infections", "E0"], "step": 50}
    result = simulate(model, initial=initial, days=500, **fields)
    return math.log(result.series["E0"][-1] / result.series["E0"][-2]) / 50


@given(epidemics())
def test_a_seed_grows_exactly_when_r0_is_above_one_and_at_the_reported_rate(model):
    summary, seen = simulate(model, days=1).summary, growth_of_a_seed(model)
    assume(abs(summary.r0 - 1) > 1e-3)
    assert (summary.r0 > 1) == (seen > 0)
    assert summary.growth_rate == approx(seen, abs=2e-5)


@given(epidemics())
def test_protecting_the_herd_immunity_share_just_stops_it(model):
    share = simulate(model, parameters={"b": 6}, days=1).summary.herd_immunity_threshold
    assume(share)
    model["parameters"]["b"] = 6
    assert growth_of_a_seed(model, share) == approx(0, abs=2e-5)


@given(epidemics())
def test_r_effective_is_one_at_every_endemic_state(model):
    result = run("analyze", model=model, parameters={"b": 6})
    assert bool(result.endemic) == (result.r0 > 1)
    for each in result.endemic:
        state = {name: people or 0 for name, people in each.state.items() if name != "S0"}
        there = simulate(model, parameters={"b": 6}, initial=state, days=1e-3)
        assert there.summary.r_initial == approx(1, rel=1e-7)


@settings(max_examples=8)
@given(epidemics(), st.booleans(), between(0, 0.9))
def test_every_route_gives_the_same_figures_and_warnings(model, timed, immune):
    if timed:
        model["flows"][0]["rate"] += " * (1 + sin(t / 9) / 2)"
    initial = model["initial"] | {"I0": 10, "R0": immune * N / 9}
    scenario, names = (
        {"model": model, "initial": initial, "days": 10},
        ["r0", "r_initial", "growth_rate"],
    )
    b, study = model["parameters"]["b"], {"scenario": scenario, "metrics": names}
    simulated, analysed = simulate(**scenario), run("analyze", **scenario)
    compared = run("compare", **study, variants=[{"name": "same"}])
    swept = run("sweep", **study, vary=[{"target": "b", "values": [b]}])
    narrow = {"lower": b, "upper": b * (1 + 1e-9)}
    drawn = run(
        "ensemble",
        **study,
        uncertain=[{"target": "b", "distribution": {"kind": "uniform", **narrow}}],
        runs=2,
    )
    local = run("sensitivity", **study, method="local", targets=["b"])
    observed = [{"series": "I0", "time": [1, 2, 3], "values": simulated.series["I0"][1:4].tolist()}]
    fit = run("fit", **study, observations=observed, estimate=[{"target": "b", **narrow}], seed=0)
    for name in names:
        figures = [
            getattr(analysed, name),
            compared.baseline.metrics[name],
            swept.metrics[name][0],
            drawn.metrics[name][0],
            fit.metrics[name].value,
        ]
        assert figures == approx([getattr(simulated.summary, name)] * 5, rel=1e-7, abs=1e-9)
    for result in (analysed, compared, swept, drawn, local, fit):
        assert codes(result) & ABOUT_FIGURES == codes(simulated) & ABOUT_FIGURES
