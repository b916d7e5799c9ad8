import numpy as np
import pytest

from tests.helpers import assert_exact, flow, scale, simulate, sir
from tests.references import Piecewise


@pytest.mark.parametrize("sigma", [1e3, 1e6, 1e10])
def test_a_very_short_latent_stage_agrees_with_lsoda(sigma):
    def rates(t, y, inside, _):
        infections = (0.09 if 50 < inside < 90 else 0.3) * y[0] * y[2] / 1e6
        return [-infections, infections - sigma * y[1], sigma * y[1] - 0.1 * y[2], sigma * y[1]]

    result = simulate(
        "seir",
        parameters={"sigma": sigma},
        series=["S", "E", "I", "total_onsets"],
        interventions=[scale(0.3, start_day=50, end_day=90)],
    )
    expected = Piecewise(rates, [1e6 - 10, 0, 10, 0], [0, 50, 90, 365], method="Radau", rtol=1e-9)
    assert_exact(list(result.series.values()), expected(result.time))
    assert "Radau" in result.solver.method
    assert result.solver.evaluations < 80_000


def test_robertsons_reactions_reach_their_published_values():
    model = {
        "compartments": ["A", "B", "C"],
        "flows": [
            flow("A", "B", "0.04 * A"),
            flow("B", "A", "1e4 * B * C"),
            flow("B", "C", "3e7 * B^2"),
        ],
        "population": 1,
    }
    final = simulate(model, days=40).summary.final
    np.testing.assert_allclose(list(final.values()), [0.7158271, 9.185535e-6, 0.2841637], rtol=2e-7)


def test_a_stiff_delay_model_approaches_its_slow_limit():
    slow = sir("beta * delay(S * I, 3) / N")
    fast = sir("beta * delay(S * I, 3) / N", compartments=["S", "I", "R", "E"])
    fast["flows"][0] |= {"target": "E", "infection": False}
    fast["flows"].append(flow("E", "I", "1e9 * E"))
    assert_exact(simulate(fast, days=60).series["I"], simulate(slow, days=60).series["I"])
