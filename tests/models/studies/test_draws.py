import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from lazaretto.service.presentation import compare as shown
from tests.helpers import codes, message_of, refusal_of, run, scale, sir
from tests.models.optimization.references import sir_course, sir_peak

SIR = {"model": "sir", "days": 730}
DRAWS = {"beta": [0.2, 0.45, 0.3], "gamma": [0.1, 0.15, 0.12]}
ENDS = [0, 0.5, 1]
UNIFORM = [{"target": "beta", "distribution": {"kind": "uniform", "lower": 0.2, "upper": 0.4}}]
MASKS = {"name": "masks", "interventions": [scale(0.7, name="masks", start_day=20)]}


def ensemble(**fields):
    return run("ensemble", **{"scenario": SIR, "metrics": ["r0"], "quantiles": ENDS} | fields)


def compare(*variants, **fields):
    usual = {"scenario": SIR, "draws": DRAWS, "metrics": ["r0"], "quantiles": ENDS}
    return run("compare", variants=list(variants), **usual | fields)


@given(st.lists(st.tuples(st.floats(0.1, 1), st.floats(0.1, 1)), min_size=1, max_size=40))
def test_the_values_at_one_position_make_one_run(pairs):
    beta, gamma = np.array(pairs).T
    result = ensemble(draws={"gamma": gamma.tolist(), "beta": beta.tolist()})
    assert result.runs == len(pairs)
    assert result.metrics["r0"] == approx(np.quantile(beta / gamma, ENDS))


def test_what_a_posterior_holds_beside_the_scenario_is_skipped():
    quiet = ensemble(draws={"cases.noise": [9.0] * 3, **DRAWS, "beta.pace": [1.0] * 3})
    assert (list(quiet.metrics["r0"]), codes(quiet)) == (approx([2, 2.5, 3]), set())
    reported = ensemble(draws={"cases.reporting": [0.3] * 3, "cases.delay.sd": [2] * 3, **DRAWS})
    assert "true counts" in message_of(reported, "draws_skipped")
    assert "no uncertainty" in message_of(ensemble(draws={"I.noise": [1]}), "draws_skipped")


@pytest.mark.parametrize(
    ("fields", "at", "fix"),
    [
        ({"draws": {"beta": [1], "gamma": [1, 2], "initial.I": [1, 2]}}, "/draws/beta", "length"),
        ({"draws": {"beta": []}}, "/draws/beta", "one value for each run"),
        ({"draws": {}}, "/draws", "at least 1"),
        ({"draws": {"betta": [1]}}, "/draws/betta", "'beta'"),
        ({"draws": DRAWS, "uncertain": UNIFORM}, "/draws", "not both"),
        ({"draws": DRAWS, "runs": 1000}, "/runs", "Leave 'runs' out"),
        ({"draws": {"beta": [-1, 0.3]}}, "/draws", "runs failed"),
        ({"runs": 5}, None, "'uncertain'"),
    ],
)
@pytest.mark.parametrize("operation", ["ensemble", "compare"])
def test_bad_draws_get_a_pointer_and_the_fix(operation, fields, at, fix):
    more = {"variants": [MASKS]} if operation == "compare" else {}
    pointer, detail = refusal_of(run, operation, scenario=SIR, **fields, **more).faults[0]
    assert pointer == (at or ("/runs" if more else "/uncertain"))
    assert fix in detail


@pytest.mark.parametrize(("runs", "within"), [(None, 1e-9), (400, 1e-9), (50, 0.3), (250, 0.06)])
def test_chance_takes_sorted_draws_fairly_for_any_number_of_runs(runs, within):
    draws = {"beta": np.linspace(0.1, 0.5, 200).tolist()}
    scenario = {"model": "sir", "population": 100, "days": 1}
    result = run("stochastic", scenario=scenario, draws=draws, runs=runs, metrics=["r0"], seed=1)
    assert (result.runs, result.metric_means["r0"]) == (runs or 200, approx(3, abs=within))


def test_chance_blames_the_draws_for_a_population_of_fractions():
    request = {"scenario": {"model": "sir", "initial": {"I": 0}}, "draws": {"population": [1]}}
    assert refusal_of(run, "stochastic", **request).faults[0][0] == "/draws"


def test_changes_are_taken_within_a_draw():
    result, pairs = compare(MASKS, metrics=["peak.I"]), list(zip(*DRAWS.values(), strict=True))
    plain = np.array([sir_course([], 730, *pair)[:2] for pair in pairs])
    masked = np.array([sir_course([(0.7, 20, 730)], 730, *pair)[:2] for pair in pairs])
    (variant,) = result.variants
    assert result.baseline.metric_quantiles["peak.I"] == approx(np.sort(plain[:, 0]), rel=1e-6)
    assert variant.metric_quantiles["peak.I"] == approx(np.sort(masked[:, 0]), rel=1e-6)
    assert variant.change_quantiles["peak.I"] == approx(np.sort((masked - plain)[:, 0]), rel=1e-6)
    averted = np.sort((plain - masked)[:, 1])
    assert variant.infections_averted_quantiles == approx(averted, rel=1e-6)
    assert dict(shown.table(result))["infections averted q0.5"] == [None, approx(averted[1])]


def test_a_variant_that_changes_nothing_differs_in_no_draw():
    result = compare({"name": "same"}, draws=None, uncertain=UNIFORM, runs=50, seed=3)
    assert np.ptp(result.baseline.metric_quantiles["r0"]) > 1.9
    assert (list(result.variants[0].change_quantiles["r0"]), result.seed) == ([0, 0, 0], 3)


def test_a_variants_own_value_is_not_drawn_over():
    result = compare({"name": "low", "parameters": {"beta": 0.15}})
    assert result.variants[0].metric_quantiles["r0"] == approx([1, 1.25, 1.5])
    assert "'low' keeps its own 'beta'" in message_of(result, "not_drawn")


def test_another_models_default_is_drawn_over_unless_the_variant_insists():
    model = sir(parameters={"beta": 0.6})
    insists = {"name": "b", "model": model, "parameters": {"beta": 0.6}}
    result = compare({"name": "a", "model": model}, insists)
    assert result.variants[0].metric_quantiles["r0"] == approx([2, 2.5, 3])
    assert result.variants[1].metric_quantiles["r0"] == approx([4, 5, 6])
    assert {"default_replaced", "not_drawn"} <= codes(result)


def test_a_target_need_only_be_in_some_runs():
    weak, strong = ({"name": str(x), "interventions": [scale(x, name="cut")]} for x in (0.9, 0.5))
    result = compare(weak, strong, draws={"cut.factor": [0.7, 0.8, 0.9]}, metrics=["peak.I"])
    peaks = [run.metric_quantiles["peak.I"] for run in (result.baseline, *result.variants)]
    wanted = [[sir_peak(3 * x) for x in row] for row in ([1] * 3, [0.7, 0.8, 0.9], [0.5] * 3)]
    np.testing.assert_allclose(peaks, wanted, rtol=1e-6)
    assert "'cut.factor'?" in str(refusal_of(compare, weak, draws={"cut.facter": [1]}))


def test_a_pair_is_left_out_if_either_side_fails():
    def with_failures(count):
        scenario = SIR | {"interventions": [scale(1, name="old")]}
        draws = {
            "beta": np.linspace(0.2, 0.39, 20).tolist(),
            "old.factor": [-1] + [1] * 19,
            "masks.factor": [1] * (20 - count) + [-1] * count,
        }
        return compare(MASKS, scenario=scenario, draws=draws)

    result = with_failures(1)
    (variant,) = result.variants
    assert (result.baseline.failed_runs, variant.failed_runs, variant.failed_pairs) == (1, 1, 2)
    assert list(variant.change_quantiles["r0"]) == [0, 0, 0]
    assert "failed_runs" in codes(result)
    refusal = refusal_of(with_failures, 2)
    assert (refusal.code, refusal.faults[0][0]) == ("too_many_failed_runs", "/draws")
