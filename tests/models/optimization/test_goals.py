import pytest
from pytest import approx

from tests.helpers import message_of, refusal_of, scale, sir
from tests.models.optimization.problems import CUT, least_cut
from tests.models.optimization.references import sir_peak

AGES = {"name": "age", "labels": ["0-4", "65+"], "sizes": [3e5, 1e5]}


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("N/population + pi - pi", 1),
        ("beta-gamma*initial.I", -0.7),
        ("2nd wave.end_day-2nd wave.start_day", 11),
        ("if(2 < r0 <= 3.5, max(1, 2, 3), 0) + min(.5, 1e1)", 3.5),
    ],
)
def test_fixed_numbers_can_be_named(expression, value):
    dated = scale(1, name="2nd wave", start_date="2025-01-10", end_date="2025-01-20")
    scenario = CUT | {"start_date": "2025-01-01", "interventions": [*CUT["interventions"], dated]}
    result = least_cut(scenario=scenario, minimize=f"cut.factor + {expression}", subject_to=[])
    assert result.objective == approx(value)


def test_labels_can_be_named_and_follow_what_is_adjusted():
    scenario = CUT | {"groups": [AGES]}
    limits = ["peak.I[65+] <= 0.25 * 40000"]
    result = least_cut(
        {"gamma": (0.1, 0.3)}, scenario=scenario, minimize="gamma[0-4]", subject_to=limits
    )
    assert result.objective == result.values["gamma"]
    # Alike groups that mix evenly are one population.
    assert sir_peak(0.3 / result.objective, 1e6 - 25, 25) == approx(1e5, rel=1e-5)
    assert "I[65+]" in result.scenario.series


def test_a_count_follows_the_parameter_that_sets_it():
    model = sir(parameters={"seeds": 1}, initial={"I": "2 * seeds"})
    goal = {"minimize": "(initial.I - 30)^2", "subject_to": []}
    result = least_cut({"seeds": (1, 100)}, scenario={"model": model}, **goal)
    assert result.values["seeds"] == approx(15, rel=1e-4)


@pytest.mark.parametrize(
    ("fields", "at", "fix"),
    [
        ({"minimize": "cut.facter"}, "/minimize", "'cut.factor'?"),
        ({"minimize": "total_infecte"}, "/minimize", "'total_infected'?"),
        ({"subject_to": ["r0 > 0", "r0 > 0", "I < 5"]}, "/subject_to/2", "'peak.I' or 'final.I'"),
        ({"minimize": "t"}, "/minimize", "'start_day'"),
        ({"minimize": "delay(I, 2)"}, "/minimize", "derived value"),
        ({"minimize": "meet(I)"}, "/minimize", "derived value"),
        ({"minimize": "cut.end_day"}, "/minimize", "Give it an end"),
        ({"minimize": "__import__('os').getcwd()"}, "/minimize", "Unknown function"),
        ({"subject_to": ["peak.I"]}, "/subject_to/0", "a comparison"),
        ({"subject_to": ["r0 > 0", "log(-r0) < 1"]}, "/subject_to/1", "has no value"),
        ({"bounds": {"cut.factor": (1, 1)}}, "/adjust/0/upper", "above 'lower'"),
        ({"bounds": {"cut.fctor": (0, 1)}}, "/adjust/0/target", "'cut.factor'?"),
        ({"draws": {"cut.factor": [1]}}, "/adjust/0/target", "both chosen and uncertain"),
        ({"confidence": 0.9}, "/confidence", "Add 'uncertain'"),
        ({"search_runs": 10**7}, "/search_runs", "MAX_RUNS"),
    ],
)
def test_a_mistake_gets_a_pointer_and_the_fix(fields, at, fix):
    pointer, detail = refusal_of(least_cut, **fields).faults[0]
    assert pointer == at
    assert fix in detail


def test_a_ceiling_on_r0_that_no_measure_can_meet_says_what_to_ask_for():
    assert "'final.r_effective'" in message_of(least_cut(subject_to=["r0 <= 1"]), "infeasible")
    result = least_cut(subject_to=["peak.r_effective <= 1"])
    assert result.values["cut.factor"] == approx(1 / 3, rel=1e-4)
