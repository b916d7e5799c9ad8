"""A model whose population is an expression of its parameters."""

import pytest

from tests.helpers import codes, refusal_of, run, simulate, sir

MODEL = sir("beta * S * I / size", parameters={"size": 1000}) | {
    "population": "size",
    "initial": {"I": 10},
}


def by_hand(size):
    return simulate("sir", population=size, initial={"I": 10}).summary.total_infected


def test_it_follows_a_parameter_also_from_the_echo():
    first = simulate(MODEL)
    again = run("simulate", **first.scenario.model_dump() | {"parameters": {"size": 5000}})
    assert again.summary.total_infected == pytest.approx(by_hand(5000))
    assert again.summary.attack_rate == pytest.approx(by_hand(5000) / 5000)


def test_it_follows_in_variants_and_studies():
    variants = [{"name": "city", "parameters": {"size": 5000}}, {"name": "other", "model": "sir"}]
    compared = run("compare", scenario={"model": MODEL}, variants=variants)
    totals = [each.summary.total_infected for each in compared.variants]
    assert totals == pytest.approx([by_hand(5000), by_hand(1000)])
    found = run("sensitivity", scenario={"model": MODEL}, method="local", metrics=["r0"])
    assert found.indices["r0"]["size"]["elasticity"] == pytest.approx(0, abs=1e-6)


def test_a_fit_finds_it_with_the_attack_rate_of_that_size():
    truth = simulate("sir", population=4000, initial={"I": 10}, days=80)
    seen = {
        "series": "I",
        "time": truth.time[1:].tolist(),
        "values": truth.series["I"][1:].tolist(),
    }
    estimate = [{"target": "size", "lower": 500, "upper": 20_000}]
    fit = run("fit", scenario={"model": MODEL}, observations=[seen], estimate=estimate)
    assert fit.scenario.parameters["size"] == pytest.approx(4000, rel=1e-4)
    again = run("simulate", **fit.scenario.model_dump() | {"days": 80})
    assert again.summary.attack_rate == pytest.approx(truth.summary.attack_rate, rel=1e-4)


def test_another_population_is_used_with_a_warning():
    result = simulate(MODEL, population=2000)
    assert result.summary.r0 == pytest.approx(6)
    assert "own_population" in codes(result) - codes(simulate(MODEL, population=1000))


@pytest.mark.parametrize(
    ("formula", "at"),
    [("2 * N", "/model/population"), ("S", "/model/population"), ("size - 2000", "/parameters")],
)
def test_one_that_is_no_size_is_refused(formula, at):
    assert refusal_of(simulate, MODEL | {"population": formula}).faults[0][0] == at
