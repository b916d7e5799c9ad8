import re

import numpy as np
from scipy.integrate import solve_ivp

from tests.helpers import assert_exact, codes, flow, infection, message_of, model_of, run, simulate

MU = 0.02 / 365
MEASLES = model_of(
    "S E I R",
    "E I",
    [
        flow(None, "S", f"{MU} * N"),
        infection("S", "E", "3.4 * (1 + a * cos(2 * pi * t / 365)) * S * I / N"),
        flow("E", "I", "E / 8"),
        flow("I", "R", "I / 5"),
        *(flow(name, None, f"{MU} * {name}") for name in "SEIR"),
    ],
    parameters={"a": 0.28},
    population=5e6,
    initial={"E": 500, "I": 500, "R": 4_699_000},
)
CENTURY = {"model": MEASLES, "days": 36_500, "step": 100, "series": ["I"]}


def test_a_chaotic_run_says_from_which_day_it_is_inexact_and_is_right_before_it():
    result = simulate(**CENTURY)
    day = float(re.search(r"from day (\d+)", message_of(result, "inexact"))[1])
    assert 3_650 < day < 36_500

    def rates(t, logs):
        s, e, i = np.exp(logs)
        force = 3.4 * (1 + 0.28 * np.cos(2 * np.pi * t / 365)) * i / 5e6
        return [MU * 5e6 / s - force - MU, force * s / e - 1 / 8 - MU, e / 8 / i - 1 / 5 - MU]

    times = result.time[result.time <= day / 2]
    exact = solve_ivp(
        rates, (0, times[-1]), np.log([3e5, 500, 500]), "DOP853", times, rtol=3e-14, atol=1e-14
    )
    assert_exact(result.series["I"][: len(times)], np.exp(exact.y[2]))


def test_a_study_counts_its_inexact_runs_and_a_regular_cycle_is_not_one():
    vary = [{"target": "a", "values": [0.02, 0.05, 0.28]}]
    swept = run("sweep", scenario=CENTURY, vary=vary, metrics=["final.I"])
    assert message_of(swept, "inexact").startswith("In 1 of 3 runs")
    regular = simulate(**CENTURY, parameters={"a": 0.05})
    assert "inexact" not in codes(regular)
    assert_exact(swept.metrics["final.I"][1], regular.summary.final["I"])
