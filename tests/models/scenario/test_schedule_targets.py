"""A schedule's points as targets."""

import numpy as np
import pytest

from tests.arrivals import arrivals, between, counted
from tests.helpers import codes, refusal_of, run


def steps(name, action, values):
    fields = {"kind": "schedule", "parameter": "rate", "time": [0, 2, 4], "interpolation": "step"}
    return fields | {"name": name, "action": action, "values": values}


SCHEDULES = [steps("base", "set", [10, 20, 30]), steps("cut", "scale", [1, 1, 1])]
GROUPS = [{"name": "age", "labels": ["a", "b"], "sizes": [1, 1]}]


@pytest.mark.parametrize("groups", [[], GROUPS])
def test_each_run_has_its_own_points(groups):
    scenario = {"model": arrivals(), "interventions": SCHEDULES, "days": 5, "groups": groups}
    vary = [
        {"target": "base.values.1", "values": [5, 7]},
        {"target": "cut.values.2", "values": [0.5, 2, -1]},
    ]
    found = run("sweep", scenario=scenario, vary=vary, metrics=["final.total_in"])
    wanted = [20 + 2 * a + 30 * b for a in (5, 7) for b in (0.5, 2, np.nan)]
    np.testing.assert_allclose(found.metrics["final.total_in"] / (1 + len(groups)), wanted)
    assert "failed_runs" in codes(found)


def test_a_fit_puts_a_point_into_its_scenario():
    request = counted([10, 10, 41, 43], between("base.values.1", 1, 99))
    request["scenario"]["interventions"] = SCHEDULES
    assert run("fit", **request).scenario.interventions[0].values == pytest.approx([10, 42, 30])


def test_a_point_past_the_last_is_unknown():
    scenario = {"model": arrivals(), "interventions": SCHEDULES}
    vary = [{"target": "base.values.3", "values": [1]}]
    assert "'base.values.2'" in str(refusal_of(run, "sweep", scenario=scenario, vary=vary))
