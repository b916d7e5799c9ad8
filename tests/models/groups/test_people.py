"""Who is where: seeding, series, transfers, campaigns and empty groups."""

import numpy as np
import pytest

from tests.grouped import AGES, PLACES, move
from tests.helpers import analyze, assert_exact, codes, flow, run, scale, simulate, sir

STILL = {"compartments": ["S", "V"], "flows": []}
SPLIT = ["S[young]", "S[adult]", "S[old]"]


def campaign(per_day, **fields):
    return {"kind": "campaign", "source": "S", "target": "V", "per_day": per_day, **fields}


def finals(model=STILL, series=SPLIT, **fields):
    return list(
        simulate(model, **{"groups": [AGES], **fields}, series=series).summary.final.values()
    )


def test_seeds_spread_by_size_and_the_narrower_name_holds_in_its_groups():
    initial = {"V": 1000, "V[old]": 7000, "V[south,old]": 1}
    series = ["V[young]", "V[old,north]", "V[old,south]", "S[old]"]
    assert finals(groups=[AGES, PLACES], initial=initial, series=series) == pytest.approx(
        [300, 4900, 1, 150000 - 4901]
    )


def test_an_expression_seeds_each_group_by_its_own_parameters():
    model = STILL | {"parameters": {"cover": 0.1}, "initial": {"V": "cover * N"}}
    groups = [AGES | {"parameters": {"cover": {"old": 0.8}}}]
    assert finals(model, groups=groups) == pytest.approx([270000, 495000, 30000])
    vary = [{"target": "cover[young]", "values": [0.5]}, {"target": "population", "values": [2e6]}]
    swept = run(
        "sweep", scenario={"model": model, "groups": groups}, vary=vary, metrics=["final.V"]
    )
    assert swept.metrics["final.V"][0] == pytest.approx(2 * (150000 + 55000 + 120000))


def test_counts_are_summed_and_shares_are_averaged_by_size():
    derived = {
        "costs": "price * V",
        "cover": "V / N",
        "of_everyone": "V / population",
        "waiting": "max(0, V - room)",
        "unit": "price",
    }
    model = STILL | {"parameters": {"price": 2, "room": 1000}, "derived": derived}
    fields = {"groups": [AGES | {"parameters": {"price": {"old": 10}}}], "initial": {"V[old]": 3e4}}
    assert finals(model, [*derived, "cover[old]", "cover[old,young]"], **fields) == pytest.approx(
        [3e5, 0.03, 0.03, 29000, 3.2, 0.2, 3e4 / 4.5e5]
    )


def test_a_transfer_shares_its_people_by_the_size_of_each_source():
    transfer = {"kind": "transfer", "source": "S", "target": "V", "groups": ["young", "old"]}
    fields = {"initial": {"V[old]": 50000}}
    moved = finals(interventions=[transfer | {"amount": 4e4}], **fields)
    assert moved == pytest.approx([270000, 550000, 90000])
    assert finals(interventions=[transfer | {"amount": 1e9}], **fields) == [0, 550000, 0]
    arriving = {"kind": "transfer", "target": "S", "amount": 450, "groups": ["young", "old"]}
    assert finals(interventions=[arriving]) == pytest.approx([300300, 550000, 150150])


def test_a_campaign_empties_its_groups_together_and_leaves_the_others():
    interventions = [campaign(4500, groups=["young", "old"])]
    result = simulate(STILL, groups=[AGES], interventions=interventions, series=[*SPLIT, "V"])
    left = (1 - np.arange(366) / 100).clip(0)
    for name, size in zip(SPLIT, (300000 * left, 550000, 150000 * left), strict=True):
        assert_exact(result.series[name], size)
    assert_exact(result.series["V"], 450000 * (1 - left))


def test_two_campaigns_that_overlap_keep_their_paces():
    interventions = [campaign(5000, groups=["old"]), campaign(2000)]
    result = simulate(
        STILL, groups=[AGES], interventions=interventions, series=[*SPLIT, "V"], days=500
    )
    assert np.diff(result.series["V"])[[5, 100]] == pytest.approx([7000, 2000])
    assert result.series["S[young]"][200] / result.series["S[adult]"][200] == pytest.approx(30 / 55)
    assert result.summary.final == pytest.approx(dict.fromkeys(SPLIT, 0) | {"V": 1e6}, abs=1e-6)


@pytest.mark.parametrize("stages", [None, {"V": 3}])
def test_a_campaign_in_groups_that_mix_evenly_is_the_campaign_without_them(stages):
    model = sir("beta * S * meet(I / N)", flows=[flow("V", "S", "0.004 * V")])
    model["compartments"].append("V")
    fields = {"interventions": [campaign(9000, start_day=20)], "stages": stages}
    want, got = (
        simulate(model, **fields),
        simulate(model, groups=[AGES | {"contacts": None}], **fields),
    )
    assert want.series["S"][200] == 0
    assert got.solver.evaluations < 2 * want.solver.evaluations
    for name, values in want.series.items():
        assert_exact(got.series[name], values)


def test_a_campaign_reaches_those_who_age_into_an_emptied_group():
    groups = [AGES | {"moves": [move("adult", "old", 0.001)]}]
    got = finals(groups=groups, interventions=[campaign(1e4, groups=["old"])])
    assert got == pytest.approx([300000, 550000 * np.exp(-0.365), 0], abs=1e-3)


def test_triggers_and_thresholds_watch_one_label():
    trigger = {"series": "I[old]", "on_above": 2000, "off_below": 100}
    result = simulate(
        "sir",
        groups=[AGES],
        interventions=[scale(0, trigger=trigger)],
        thresholds=[{"name": "beds", "series": "I[old]", "value": 1000}],
        series=["I[old]"],
    )
    assert result.summary.peaks["I[old]"].value == pytest.approx(2000, rel=1e-7)
    assert result.events[1].day - result.events[0].day == pytest.approx(10 * np.log(20))
    assert result.summary.thresholds[0].first_day < result.events[0].day


def test_the_attack_rates_by_label_solve_the_final_size_equations():
    result = simulate("sir", groups=[AGES], initial={"I": 1e-3}, days=2000)
    contacts = np.sum(list(AGES["contacts"].values()), axis=0)
    rates = np.array(list(result.summary.attack_rate_by_label.values()))
    pressure = 3 * contacts @ rates / np.abs(np.linalg.eigvals(contacts)).max()
    np.testing.assert_allclose(rates, 1 - np.exp(-pressure), 1e-7)
    scenario = {"model": "sir", "groups": [AGES], "days": 2000}
    vary = [{"target": "initial.I", "values": [1e-3]}]
    swept = run("sweep", scenario=scenario, vary=vary, metrics=["attack_rate[old]"])
    assert swept.metrics["attack_rate[old]"][0] == pytest.approx(rates[2])


@pytest.mark.parametrize("model", ["seir", "asiqr", "sqir"])
def test_an_empty_group_stays_empty_and_changes_nothing(model):
    contacts = np.array(AGES["contacts"]["other"]) / 10
    fields = {"normalize": False, "sizes": [300, 0, 300], "contacts": {"all": contacts.tolist()}}
    without = fields | {"labels": ["young", "old"], "sizes": [300, 300]}
    without["contacts"] = {"all": contacts[::2, ::2].tolist()}
    got = simulate(model, groups=[AGES | fields], series=["S", "R[adult]", "r_effective"])
    want = simulate(model, groups=[AGES | without], series=["S", "r_effective"])
    assert not got.series["R[adult]"].any()
    assert (got.summary.attack_rate_by_label["adult"], codes(got)) == (0, codes(want))
    for name, values in want.series.items():
        assert_exact(got.series[name], values)
    got, want = (analyze(model, groups=[AGES | each]) for each in (fields, without))
    assert (got.r0, got.growth_rate) == pytest.approx((want.r0, want.growth_rate))
    assert (codes(got), len(got.endemic)) == (codes(want), len(want.endemic))
    assert got.disease_free.stability == want.disease_free.stability


def test_a_stated_disease_free_state_takes_labels():
    got = analyze("sir", groups=[AGES | {"contacts": None}], disease_free={"R[old]": 1e5})
    assert (got.r0, got.disease_free.state["S[old]"]) == pytest.approx((2.7, 5e4))
