import numpy as np
import pytest

from lazaretto.models.context import Context
from lazaretto.models.engine.outputs import Outputs
from lazaretto.models.engine.solve import solve
from lazaretto.models.scenario.resolve import resolve
from lazaretto.schemas.scenario import Scenario
from tests.helpers import assert_exact, flow, scale, simulate, sir
from tests.references import Piecewise


def batch(model, parameter, values, **fields):
    setup = resolve(Scenario(model=model, **fields), Context())
    numbers = np.tile(setup.numbers, (len(values), 1))
    numbers[:, setup.model.parameters[parameter]] = values
    return solve(setup.runs(numbers), Outputs(table=setup.series), Context())


@pytest.mark.parametrize(
    ("model", "parameter", "values"),
    [("siqr", "beta", np.linspace(0, 2, 19)), ("asiqr", "tau", np.linspace(0, 9, 11))],
)
def test_every_lane_gives_the_single_runs_result(model, parameter, values):
    measures = [scale(0.3, start_day=30, end_day=70, ramp=4)]
    solution = batch(model, parameter, values, interventions=measures)
    for value, table in zip(values, solution.table, strict=True):
        alone = simulate(model, parameters={parameter: float(value)}, interventions=measures)
        assert_exact(table, list(alone.series.values()))


def test_a_stiff_or_failing_run_leaves_its_neighbours_alone():
    mixed = batch("seir", "sigma", [0.2, 1e7, -1, 0.3])
    assert mixed.solved.tolist() == [True, True, False, True]
    assert_exact(mixed.table[1, 2], simulate("sir").series["I"], 1e-5)
    np.testing.assert_array_equal(mixed.table[[0, 3]], batch("seir", "sigma", [0.2, 0.3]).table)


def test_rows_between_steps_stay_exact_beside_a_fast_compartment():
    model = sir(compartments=["S", "I", "R", "H"], parameters={"leave": 1})
    model["flows"] += [flow("I", "H", "0.02 * I"), flow("H", "R", "leave * H")]
    rates = np.linspace(0.3, 2, 8)
    for leave, table in zip(rates, batch(model, "leave", rates).table, strict=True):

        def slopes(_, y, *__, leave=leave):
            infections = 0.3 * y[0] * y[1] / 1e6
            return [-infections, infections - 0.12 * y[1], 0.02 * y[1] - leave * y[2]]

        expected = Piecewise(slopes, [1e6 - 10, 10, 0], range(366))(np.arange(366))
        assert_exact(table[3], expected[2], 2e-7)
