"""What a file says of its values reaches the fit, on the command line and in a notebook."""

import calendar
import json

import pytest
from pytest import approx
from typer.testing import CliRunner

import lazaretto
from lazaretto.service.cli import app
from tests.grouped import AGES
from tests.helpers import flow, model_of, run

STEADY = {
    "model": model_of("S I", "", [flow(None, "I", "k") | {"name": "cases"}], parameters={"k": 1}),
    "population": 1e6,
    "start_date": "2019-12-31",
}
ESTIMATE = [{"target": "k", "lower": 1, "upper": 1e4}]
MONTHS = "month,n\n" + "".join(
    f"2020-{m:02},{100 * calendar.monthrange(2020, m)[1]}\n" for m in (1, 2, 4)
)
WAVE = [12, 25, 41, 90, 160, 270, 330, 390, 340, 280, 190, 120, 70, 45, 20, 14, 6, 3, 4, 1]
TOTALS = "year,week,n\n" + "".join(f"2021,{w},{sum(WAVE[:w])}\n" for w in range(1, 21))
SIR = {"model": "sir", "population": 1e5}


def by_command(folder, text, request, query):
    (folder / "cases.csv").write_text(text)
    (folder / "request.json").write_text(json.dumps(request))
    options = [word for name, v in query.items() for word in ("--" + name.replace("_", "-"), v)]
    words = ["fit", str(folder / "request.json"), "--data", str(folder / "cases.csv"), "--json"]
    result = CliRunner().invoke(app, words + options)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def in_a_notebook(folder, text, request, query):
    (folder / "cases.csv").write_text(text)
    cases, (fields,) = lazaretto.read_cases(folder / "cases.csv", **query), request["observations"]
    seen = lazaretto.observation(cases, **fields) if fields else cases
    return lazaretto.fit(request, observations=[seen]).model_dump(mode="json")


@pytest.fixture(params=[by_command, in_a_notebook])
def fitted(request, tmp_path):
    return lambda text, query=None, **fields: request.param(tmp_path, text, fields, query or {})


@pytest.mark.parametrize(
    ("text", "query"),
    [(MONTHS, {}), ("week,n\n1,700\n2,700\n4,700\n", {"time_column": "week"})],
    ids=["months", "week numbers"],
)
def test_each_value_covers_its_own_days(fitted, text, query):
    seen = [{"series": "new_cases", "likelihood": "poisson"}]
    result = fitted(text, query, scenario=STEADY, observations=seen, estimate=ESTIMATE)
    assert result["estimates"]["k"]["value"] == approx(100, rel=1e-5)


def test_a_level_takes_no_interval(fitted):
    result = fitted(MONTHS, scenario=STEADY, observations=[{"series": "I"}], estimate=ESTIMATE)
    assert result["fitted"][0]["time"] == [31, 60, 121]


def test_running_totals_are_fitted_as_such_unless_the_user_says_not(fitted):
    (totals,) = fitted(TOTALS, scenario=SIR, observations=[{}])["fitted"]
    assert (totals["difference"], totals["observed"]) == (True, WAVE[1:])
    (new,) = fitted(TOTALS, scenario=SIR, observations=[{"difference": False}])["fitted"]
    assert new["observed"][-1] == sum(WAVE)


@pytest.mark.parametrize(
    ("text", "query", "header"),
    [(MONTHS, {}, "date,value,interval"), ("t,n\n-1,4\n2,9\n", {"time_column": "t"}, "time,value")],
)
def test_periods_and_day_numbers_have_a_table_and_a_chart(client, text, query, header):
    table, chart = (
        client.post("/v1/data/series", content=text, params=query, headers={"Accept": kind})
        for kind in ("text/csv", "image/svg+xml")
    )
    assert table.text.splitlines()[0] == header
    assert "Series read from the file" in chart.text


def test_one_command_fits_each_label_of_a_long_file(tmp_path):
    scenario = {"model": "sir", "groups": [AGES], "start_date": "2024-01-01"}
    names = {label: f"new_infections[{label}]" for label in AGES["labels"]}
    truth = run(
        "simulate", **scenario, days=70, series=list(names.values()), parameters={"beta": 0.25}
    )
    rows = [
        f"{truth.dates[day]},{label},{truth.series[name][day]:.0f}"
        for day in range(1, 71)
        for label, name in names.items()
    ]
    (tmp_path / "cases.csv").write_text("\n".join(["date,band,cases", *rows]))
    estimate = [{"target": "beta", "lower": 0.1, "upper": 1}]
    (tmp_path / "fit.json").write_text(
        json.dumps({"scenario": scenario, "estimate": estimate, "observations": [{}]})
    )
    words = [
        "fit",
        str(tmp_path / "fit.json"),
        "--data",
        str(tmp_path / "cases.csv"),
        "--by",
        "band",
    ]
    result = CliRunner().invoke(app, [*words, "--set", "gamma[old]=0.1", "--json"])
    fit = json.loads(result.stdout)
    assert [each["series"] for each in fit["fitted"]] == list(names.values())
    assert fit["estimates"]["beta"]["value"] == pytest.approx(0.25, rel=1e-3)
