"""The figures on the page must be the ones that its requests give."""

import json

import pytest

from tests.servers import ROOT

PAGE = (ROOT / "docs" / "worked-examples.md").read_text(encoding="utf-8")


def answer(client, topic):
    (path,) = (ROOT / "examples").glob(f"{topic}.*.json")
    assert path.name in PAGE
    reply = client.post(f"/v1/{path.name.split('.')[1]}", json=json.loads(path.read_text()))
    return reply.raise_for_status().json()


def runs_of(comparison):
    return [comparison["baseline"], *comparison["variants"]]


def test_siqr_has_ten_unseen_cases_for_each_isolated_one(client):
    shares = answer(client, "siqr-unseen-cases")["early_composition"]
    assert f"**{shares['I'] / shares['Q']:.2f} unseen" in PAGE


@pytest.mark.parametrize(("series", "day"), [("Q", 25), ("I", 9)])
def test_siqr_peaks_in_may(client, series, day):
    assert answer(client, "siqr-peak")["summary"]["peaks"][series]["date"] == f"2020-05-{day:02}"


def test_sair_loads_health_care_less_than_sir(client):
    for run in runs_of(answer(client, "sair-health-care")):
        _, infected, peak, day = run["metrics"].values()
        above = run["summary"]["thresholds"][0]["days_above"]
        assert f"| {infected:,.0f} | {peak:,.0f} | {day:.1f} | {above:.1f} |" in PAGE


def test_sqir_sets_quarantine_against_contact(client):
    for run in runs_of(answer(client, "sqir-quarantine-or-contact")):
        assert "| {:.2f} | {:.0f} | {:.2f} |".format(*run["metrics"].values()) in PAGE


def test_asiqr_pays_for_a_later_lockdown(client):
    result = answer(client, "asiqr-lockdown-timing")
    for row in zip(*result["inputs"].values(), *result["metrics"].values(), strict=True):
        assert "| " + " | ".join(f"{value:,.0f}" for value in row) + " |" in PAGE
