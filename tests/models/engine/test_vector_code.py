"""What goes by vectors gives the numbers of the plain way."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import DOP853

from lazaretto.models.context import Context
from lazaretto.models.engine.codegen.function import Function
from lazaretto.models.engine.driver import entry, tableaus
from lazaretto.models.engine.outputs import Outputs
from lazaretto.models.engine.plan import plan_for
from lazaretto.models.engine.solve import LANES, evaluate, solve
from lazaretto.models.language import terms
from lazaretto.models.scenario.resolve import resolve
from lazaretto.schemas.scenario import Scenario
from tests.helpers import flow, scale, simulate, sir

WANING = sir("beta * (1 + 0.3 * cos(t / 58)) * S * I / N", flows=[flow("R", "S", "0.004 * R")])
LOCKDOWN = scale(0.2, start_day=20, end_day=200)
SCENARIOS = {
    "plain": {"model": "siqr"},
    "dying out and regrowing": {
        "model": "sir",
        "interventions": [scale(0, start_day=9, end_day=200)],
    },
    "underflow": {"model": "sir", "days": 20_000, "step": 50},
    "ramps": {"model": "seir", "interventions": [LOCKDOWN | {"ramp": 15}]},
    "oscillating": {"model": WANING, "days": 4000, "step": 7},
    "delays": {"model": "asiqr", "interventions": [LOCKDOWN]},
    "stages": {"model": "seir", "stages": {"E": 3, "I": 4}},
}


@pytest.mark.parametrize("name", SCENARIOS)
@given(seed=st.integers(0, 1000), most_steps=st.sampled_from([40, 100_000, 100_000]))
def test_easy_steps_change_no_bit(name, seed, most_steps):
    setup = resolve(Scenario(**SCENARIOS[name]), context := Context())
    context = Context(context.limits.model_copy(update={"max_steps": most_steps}))
    numbers = np.tile(setup.numbers, (11, 1))
    numbers[:, setup.model.parameters["beta"]] *= np.random.default_rng(seed).uniform(0.1, 3, 11)
    outputs = Outputs(("I" if name != "delays" else "Iu", "new_infections"), ("S",), (), ("S",))
    switch = plan_for(setup.model, setup.forms, outputs, LANES, False).packed._memory
    assert switch["has_easy_steps"].all()

    def solved():
        solution = solve(setup.runs(numbers), outputs, context, np.array([0.9 * setup.inputs[-1]]))
        return solution.table[solution.solved].tobytes(), solution.reports.tobytes()

    together = solved()
    try:
        switch["has_easy_steps"] = False
        assert solved() == together
    finally:
        switch["has_easy_steps"] = True


def by_vectors(op, values):
    function = Function(8)
    (result,) = function.evaluate([terms.apply(op, terms.state(0))], lambda _: function.load("%x"))
    function.store(result, "%out")
    code, rows = (
        function.compile("double %t, ptr %x, ptr %p, ptr %out"),
        np.reshape(values, (-1, 8)),
    )
    return evaluate(code, 8, rows, rows, np.zeros(0)).ravel()


@pytest.mark.parametrize(("op", "reach"), [("exp", 700), ("sin", 1e6), ("cos", 1e6)])
def test_elementary_functions_are_within_three_last_places(op, reach):
    random = np.random.default_rng(1)
    values = random.uniform(-1, 1, 80_000) * reach ** random.uniform(-1, 1, 80_000)
    values[:800] = np.arange(800) * np.pi / 4
    want = getattr(np, op)(values.astype(np.longdouble))
    assert (abs(by_vectors(op, values) - want) / np.spacing(abs(want.astype(float)))).max() <= 3


@pytest.mark.parametrize("op", ["exp", "sin", "cos"])
def test_elementary_functions_keep_the_special_values(op):
    values = np.array([0, np.nan, np.inf, -np.inf, 709.7, 710, -740, -800])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(by_vectors(op, values), getattr(np, op)(values), rtol=1e-15)
    assert op == "exp" or (abs(by_vectors(op, 10.0 ** np.arange(15, 300, 37))) <= 1).all()


def test_the_tableau_is_scipys():
    assert (tableaus.COUPLING[:12, :12] == DOP853.A).all()
    assert (tableaus.COUPLING[13:] == DOP853.A_EXTRA).all()
    assert (tableaus.WEIGHTS[:12] == DOP853.B).all()
    assert tableaus.NODES.tolist() == [*DOP853.C, 1, *DOP853.C_EXTRA]
    assert [*tableaus.ERROR_5, *tableaus.ERROR_3] == [*DOP853.E5, *DOP853.E3]
    assert tableaus.DENSE[-1] == pytest.approx(-DOP853.D[-1])


@pytest.mark.parametrize(
    "wrong", [np.zeros((2, 2), np.float32), np.zeros((2, 2), int), np.zeros((2, 4))[:, ::2], None]
)
def test_an_entry_point_refuses_an_array_that_it_would_misread(wrong):
    with pytest.raises((TypeError, ValueError)):
        entry.evaluate_batch(0, np.zeros((0, 1)), wrong, np.zeros(0), np.zeros((0, 1)))


@pytest.mark.parametrize(
    ("model", "most"), [("siqr", 2_900), ("sair", 2_900), ("sqir", 25_000), ("asiqr", 17_500)]
)
def test_the_papers_models_take_no_more_evaluations_than_they_need(model, most):
    assert simulate(model).solver.evaluations <= most
