import datetime
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.special import lambertw

from lazaretto.models import catalog
from tests.helpers import assert_exact, simulate

PRESETS = [(entry.id, name) for entry in catalog.entries().values() for name in entry.presets]


def test_siqr_gives_the_published_epidemic_in_brazil():
    result = simulate("siqr", preset="brazil-2020")
    peak = result.summary.peaks["Q"]
    assert result.summary.r0 == approx(5.25)
    assert result.summary.doubling_time == approx(2.72, abs=0.005)
    assert result.series["I"][35] / result.series["Q"][35] == approx(9.83, abs=0.01)
    assert peak.day == approx(90, abs=0.5)
    assert peak.date == datetime.date(2020, 5, 25)
    assert peak.value / 2.17e8 == approx(0.2, abs=0.005)


@pytest.mark.parametrize(
    ("model", "infectious", "exit_rate"),
    [("sir", "I", 0.1), ("seir", "I", 0.1), ("siqr", "I", 0.06), ("sair", "A", 0.3 / 14 + 0.7 / 9)],
)
@given(r0=st.floats(1.3, 12), seeded=st.floats(1, 1000))
def test_the_final_size_equation_holds(model, infectious, exit_rate, r0, seeded):
    result = simulate(
        model,
        parameters={"beta": r0 * exit_rate},
        population=1e6,
        initial={infectious: seeded},
        days=5000,
        step=5000,
    )
    left = -1e6 / r0 * lambertw(-r0 * (1 - seeded / 1e6) * math.exp(-r0)).real
    assert result.summary.r0 == approx(r0, rel=1e-12)
    assert result.summary.final["S"] == approx(left, rel=1e-8)
    assert result.summary.total_infected == approx(1e6 - seeded - left, rel=1e-8)


def test_sqir_takes_r0_where_births_and_deaths_balance():
    delta, omega = 5e-5 + 0.01 + 0.99, 5e-5 + 0.5 + 0.02 + 0.98
    r0 = 0.03 * (0.5 * 0.01 + delta * 0.01) / (5e-5 * omega * delta)
    assert simulate("sqir", population=50, days=1).summary.r0 == approx(r0, rel=1e-9)


@pytest.mark.parametrize(
    ("model", "survival"), [("asiqr", 1), ("asiqr-conserving", math.exp(-0.05))]
)
def test_asiqr_has_its_closed_form_r0(model, survival):
    summary = simulate(model, parameters={"b": 8e4, "d": 0.01, "xi": 0.7}, days=1).summary
    assert summary.r0 == approx(survival * 1.1 * 0.8 * (0.35 / 1.01 + 0.5 / 0.21), rel=1e-9)


@pytest.mark.parametrize("model", ["sir", "seir", "siqr", "sair", "asiqr-conserving"])
@given(beta=st.floats(0, 5))
def test_closed_models_keep_everyone_and_stay_non_negative(model, beta):
    result = simulate(model, parameters={"beta": beta})
    people = np.array([result.series[name] for name in catalog.model(model).compartments])
    assert_exact(people.sum(axis=0), result.scenario.population, 1e-10)
    assert people.min() >= 0


@pytest.mark.parametrize(("model", "preset"), PRESETS)
def test_a_preset_runs_the_same_with_the_definition_inline(model, preset):
    named = simulate(model, preset=preset)
    echo = named.scenario.model_dump(exclude={"model"})
    inline = simulate(catalog.entry(model).definition.model_dump(), **echo)
    assert inline.summary == named.summary
