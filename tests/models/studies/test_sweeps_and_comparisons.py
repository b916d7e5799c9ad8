import pickle

import numpy as np
import pytest
from pytest import approx

from lazaretto.models.context import Context
from lazaretto.models.operations import OPERATIONS
from lazaretto.models.scenario.resolve import resolve
from lazaretto.models.scenario.targets import scenario_with
from lazaretto.schemas.scenario import Scenario
from lazaretto.service.formats.as_json import to_json
from lazaretto.service.workers.executors import OnThreads
from tests.helpers import assert_exact, codes, refusal_of, run, scale, simulate, single

TRIGGER = {"series": "I", "on_above": 5e4, "off_below": 1e4}
SCENARIO = {
    "model": "sir",
    "start_date": "2024-01-01",
    "interventions": [
        scale(0.5, name="a.b", start_date="2024-01-21", end_day=50),
        scale(0.3, name="brake", trigger=TRIGGER),
    ],
}


def sweep(scenario, metrics, series=(), **axes):
    vary = [{"target": target, "values": values} for target, values in axes.items()]
    return run("sweep", scenario=scenario, vary=vary, metrics=metrics, series=list(series))


@pytest.mark.parametrize(
    ("target", "value"),
    [
        ("beta", 0.4),
        ("initial.R", 1e5),
        ("population", 3e6),
        ("a.b.start_day", 30.5),
        ("a.b.ramp", 9),
        ("brake.lag", 2),
        ("brake.trigger.on_above", 7e4),
    ],
)
def test_a_swept_run_is_the_scenario_with_that_one_number_changed(target, value):
    metrics = ["r0", "growth_rate", "attack_rate", "peak.I", "final.S"]
    swept = sweep(SCENARIO, metrics, ["I"], **{target: [value] * 2})
    changed = scenario_with(resolve(Scenario(**SCENARIO), Context()), {target: value})
    alone = simulate(**changed.model_dump())
    summary = alone.summary
    expected = [summary.r0, summary.growth_rate, summary.attack_rate]
    expected += [summary.peaks["I"].value, summary.final["S"]]
    assert summary != simulate(**SCENARIO).summary
    assert_exact([swept.metrics[name][0] for name in metrics], expected)
    assert_exact(swept.series["I"][1], alone.series["I"])


def test_the_last_axis_changes_fastest():
    swept = sweep({"model": "sir"}, ["r0"], beta=[0.2, 0.4], gamma=[0.1, 0.2, 0.4])
    assert swept.metrics["r0"].tolist() == approx([2, 1, 0.5, 4, 2, 1])


@pytest.mark.parametrize(
    ("target", "bad", "words"),
    [
        ("beta", -1, "beta >= 0"),
        ("initial.I", 2e6, "seeded"),
        ("a.b.start_day", 60, "does not end after"),
        ("a.b.factor", -1, "negative factor"),
    ],
)
def test_a_failed_run_is_null_counted_and_explained(target, bad, words):
    swept = sweep(SCENARIO, ["peak.I"], ["I"], **{target: [1, bad, 1]})
    assert np.isnan(swept.metrics["peak.I"]).tolist() == [False, True, False]
    assert [rows is None for rows in swept.series["I"]] == [False, True, False]
    assert (swept.failed_runs, swept.warnings[0].code) == (1, "failed_runs")
    assert words in swept.warnings[0].message


def test_a_sweep_in_which_everything_fails_still_says_why():
    blowing_up = {"model": single("k * X^2", parameters={"k": 1})}
    assert "blows up" in sweep(blowing_up, ["final.X"], k=[1, 2]).warnings[0].message
    assert sweep({"model": "sir"}, ["r0", "peak.I"], population=[-1]).failed_runs == 1


def test_a_peak_at_the_end_is_flagged():
    assert "peak_not_reached" in codes(sweep({"model": "sir"}, ["peak.I"], beta=[0.11, 0.3]))


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"vary": [{"target": "bta", "values": [1]}]}, "/vary/0/target"),
        ({"vary": [{"target": "initial.S", "values": [1]}]}, "/vary/0/target"),
        ({"vary": [{"target": "beta", "lower": 1}]}, "/vary/0"),
        ({"vary": [{"target": "beta", "lower": 0, "upper": 1, "points": 1_000_001}]}, "/vary"),
        (
            {
                "vary": [{"target": "beta", "lower": 0, "upper": 1, "points": 10**5}],
                "series": ["I"],
            },
            "/vary",
        ),
        ({"metrics": ["peak.Z"]}, "/metrics/0"),
        ({"scenario": {"model": "sir", "parameters": {"gamma": -1}}}, "/scenario/parameters/gamma"),
    ],
)
def test_a_bad_sweep_is_refused_at_its_fault(changes, pointer):
    request = {"scenario": {"model": "sir"}, "vary": [{"target": "beta", "values": [1]}]}
    assert refusal_of(run, "sweep", **request | changes).faults[0][0] == pointer


def through_pickle(function, chunks):
    return (pickle.loads(pickle.dumps(function))(chunk) for chunk in chunks)


@pytest.mark.parametrize("executor", [OnThreads(3), through_pickle])
def test_one_seed_gives_one_result_on_any_executor(executor):
    operation = OPERATIONS["ensemble"]
    uncertain = [{"target": "beta", "distribution": {"kind": "normal", "mean": 0.3, "sd": 0.15}}]
    request = operation.request(scenario=SCENARIO, uncertain=uncertain, runs=500, seed=7)
    assert to_json(operation.run(request, Context(executor=executor))) == to_json(
        operation.run(request, Context())
    )


def test_variants_merge_parameters_and_another_model_starts_from_its_defaults():
    scenario = {"model": "sair", "parameters": {"beta": 0.5}, "population": 2e6, "days": 200}
    variants = [{"name": "a", "parameters": {"omega": 0.6}}, {"name": "b", "model": "sir"}]
    request = {"variants": variants, "metrics": ["total_infected", "peak.A"]}
    result = run("compare", scenario=scenario, **request)
    merged = simulate(**scenario | {"parameters": {"beta": 0.5, "omega": 0.6}})
    classic = simulate("sir", population=2e6, days=200)
    baseline = simulate(**scenario).summary.total_infected
    assert [variant.scenario for variant in result.variants] == [merged.scenario, classic.scenario]
    assert result.variants[1].change == {
        "total_infected": approx(classic.summary.total_infected - baseline),
        "peak.A": None,
    }
    assert result.variants[0].infections_averted == approx(baseline - merged.summary.total_infected)
    assert to_json(run("compare", scenario=result.scenario, **request)) == to_json(result)


def test_a_variants_fault_is_located_in_it():
    variants = [{"name": "a", "parameters": {"beta": -1}}]
    refusal = refusal_of(run, "compare", scenario={"model": "sir"}, variants=variants)
    assert refusal.faults[0][0] == "/variants/0/parameters/beta"
