import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from tests.helpers import assert_exact, flow, refusal_of, scale, simulate, sir
from tests.references import Piecewise, sir_rates

STILL = {"compartments": ["A", "B", "C"], "flows": [], "population": 1000}
SHOWN = sir(derived={"contact": "beta"})
DAYS = st.integers(0, 400).map(lambda quarters: quarters / 4)


def campaign(per_day, source="A", target="B", **fields):
    return {"kind": "campaign", "source": source, "target": target, "per_day": per_day, **fields}


def transfer(**fields):
    return {"kind": "transfer", "source": "A", "target": "B", **fields}


def trigger(series, on_above, off_below):
    return {"series": series, "on_above": on_above, "off_below": off_below}


@given(st.lists(st.tuples(DAYS, DAYS, DAYS, DAYS, st.floats(0, 2)), max_size=4))
def test_lagged_ramped_and_overlapping_scales_agree_with_scipy(drawn):
    def beta(t, inside):
        value = 0.3
        for start, length, lag, ramp, factor in drawn:
            if start + lag < inside < start + lag + length + 1:
                value *= 1 + (factor - 1) * (min(1, (t - start - lag) / ramp) if ramp else 1)
        return value

    breaks = [s + lag + x for s, length, lag, ramp, _ in drawn for x in (0, ramp, length + 1)]
    measures = [
        scale(factor, start_day=start, end_day=start + length + 1, lag=lag, ramp=ramp)
        for start, length, lag, ramp, factor in drawn
    ]
    result = simulate("sir", interventions=measures)
    expected = Piecewise(sir_rates(beta), [1e6 - 10, 10, 0], [0, *breaks, 365], atol=1e-20)
    assert_exact(list(result.series.values()), expected(result.time))


def test_scales_apply_on_top_of_sets_and_a_row_shows_the_state_after_a_switch():
    measures = [
        scale(0.5, start_day=2, end_day=5),
        {"kind": "set", "parameter": "beta", "value": 2, "start_day": 3, "end_day": 6},
        {"kind": "set", "parameter": "beta", "value": 4, "start_day": 1, "end_day": 3},
        scale(9, start_day=7),
    ]
    result = simulate(SHOWN, days=6, interventions=measures)
    assert result.series["contact"].tolist() == [0.3, 4, 2, 1, 1, 2, 0.3]
    assert [(event.day, event.action) for event in result.events][2:4] == [(3, "end"), (3, "start")]


def test_a_switch_meets_its_row_despite_rounding():
    result = simulate(SHOWN, days=0.5, step=0.1, interventions=[scale(0, start_day=0.1, lag=0.2)])
    assert result.series["contact"].tolist() == [0.3, 0.3, 0.3, 0, 0, 0]


def test_a_ramp_that_began_before_the_run_is_part_way():
    result = simulate(SHOWN, days=5, step=5, interventions=[scale(0, start_day=-5, ramp=10)])
    assert result.series["contact"].tolist() == pytest.approx([0.15, 0])


def test_a_transfer_moves_at_most_who_is_there():
    moves = [transfer(fraction=0.25), transfer(amount=5000, start_day=2)]
    assert simulate(STILL, days=2, interventions=moves).series["B"].tolist() == [250, 250, 1000]


def test_campaigns_share_a_source_until_it_is_empty():
    result = simulate(STILL, days=20, interventions=[campaign(60), campaign(30, target="C")])
    assert_exact(result.series["C"], np.minimum(30 * result.time, 1000 / 3), 1e-9)
    assert result.summary.final["A"] == 0


def test_a_campaign_on_an_empty_source_takes_newcomers_until_they_outnumber_it():
    model = STILL | {"flows": [flow(None, "A", "t")], "population": 18}
    result = simulate(model, days=20, interventions=[campaign(10)])
    t = result.time
    expected = np.where(t < 2, 18 - 10 * t + t**2 / 2, np.maximum(0, t - 10) ** 2 / 2)
    assert_exact(result.series["A"], expected)
    assert_exact(result.series["B"], 18 + t**2 / 2 - expected)


def test_a_second_dose_follows_the_first():
    result = simulate(STILL, days=30, interventions=[campaign(50), campaign(80, "B", "C")])
    assert_exact(result.series["C"], np.minimum(50 * result.time, 1000), 1e-9)


@pytest.mark.parametrize("lag", [0, 3])
def test_a_trigger_switches_where_scipy_finds_the_crossings(lag):
    measure = scale(0.2, lag=lag, trigger=trigger("I", 5e4, 1e4))
    events = simulate("sir", interventions=[measure]).events
    state, t = [1e6 - 10, 10, 0], 0
    for event, beta, level in zip(events[:4], [0.3, 0.06] * 2, [5e4, 1e4] * 2, strict=True):
        rates = sir_rates(lambda *_, beta=beta: beta)
        solved = solve_ivp(
            rates,
            (t, t + 100),
            state,
            "DOP853",
            dense_output=True,
            events=lambda _, y, *__, level=level: y[1] - level,
            args=(0, None),
            rtol=1e-12,
        )
        t = solved.t_events[0][0] + lag
        state = solved.sol(t)
        assert event.day == pytest.approx(t, abs=1e-6)


def test_a_trigger_acts_only_within_its_window():
    measure = scale(0.9, start_day=10, end_day=20, trigger=trigger("I", 5, 1))
    events = simulate("sir", interventions=[measure]).events
    assert [(event.day, event.action) for event in events] == [(10, "start"), (20, "end")]


def test_a_trigger_on_new_cases_switches_at_the_report():
    measure = scale(0.1, trigger=trigger("new_infections", 1000, 100))
    result = simulate("sir", step=7, series=["new_infections"], interventions=[measure])
    assert result.events[0].day == result.time[np.argmax(result.series["new_infections"] > 1000)]


def test_a_trigger_that_undoes_itself_is_refused():
    measure = scale(0.1, trigger=trigger("r_effective", 1.5, 1))
    refusal = refusal_of(simulate, "sir", interventions=[measure])
    assert (refusal.code, refusal.faults[0][0]) == ("solver_failed", "/interventions/0/trigger")
