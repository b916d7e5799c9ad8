"""The hubverse table: its rows keep a hub's rules, or it is refused."""

import csv
import datetime
import functools
import io
import json

import numpy as np
import pytest
from typer.testing import CliRunner

import lazaretto
from lazaretto.models.context import Context
from lazaretto.models.operations import OPERATIONS, Operation
from lazaretto.service.cli import app
from lazaretto.service.formats.hubverse.table import hub_query
from lazaretto.service.formats.media import CSV, HUBVERSE, JSON, negotiate, offered, render
from lazaretto.service.presentation import examples_for
from lazaretto.service.workers.tasks import Compute
from tests.helpers import refusal_of, run
from tests.service.jobs import result_of, submit

HEADER = "reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value"
FLUSIGHT_IDS = (
    "0.01,0.025,0.05,0.1,0.15,0.2,0.25,0.3,0.35,0.4,0.45,0.5,0.55,0.6,0.65,0.7,0.75,0.8,0.85,0.9,"
    "0.95,0.975,0.99"
)
COUNTS = [42, 71, 98, 175, 260, 410, 505, 640, 615, 570, 455, 390]
SEIR = {"model": "seir", "population": 5e6}
MONTH_ENDS = [str(np.datetime64("2023-02") + k - np.timedelta64(1, "D")) for k in range(12)]


def dated(spacing=7, last="2024-01-06", values=COUNTS, **fields):
    dates = np.datetime64(last) - spacing * np.arange(len(values))[::-1]
    return {"dates": [str(date) for date in dates], "values": list(values), **fields}


def request(*observations, **fields):
    return {"scenario": SEIR, "observations": list(observations or [dated()]), "seed": 1} | fields


def parsed(body):
    return list(csv.DictReader(io.StringIO(body.decode())))


def table(body, *query):
    """As the route makes it, with the check before the work."""
    return parsed(Compute("forecast", HUBVERSE, query)(json.dumps(body).encode(), Context()).body)


def table_of(result, **query):
    return parsed(render(result, HUBVERSE, hub_query(query.items())).body)


def distinct(rows, *columns):
    return list(dict.fromkeys(tuple(row[column] for column in columns) for row in rows))


def values(rows):
    return [float(row["value"]) for row in rows]


@functools.cache
def weekly():
    return run("forecast", **request())


def test_by_default_horizons_count_from_the_last_observation():
    rows = table_of(weekly())
    assert ",".join(rows[0]) == HEADER
    assert distinct(rows, "reference_date", "target", "location", "output_type") == [
        ("2024-01-06", "new_infections", "all", "quantile")
    ]
    assert distinct(rows, "horizon", "target_end_date") == [
        ("1", "2024-01-13"),
        ("2", "2024-01-20"),
        ("3", "2024-01-27"),
        ("4", "2024-02-03"),
    ]
    assert values(rows) == weekly().forecasts[0].values.T.ravel().tolist()


def test_a_later_reference_date_gives_the_horizons_minus_one_and_zero():
    rows = table_of(weekly(), reference_date="2024-01-20")
    assert distinct(rows, "horizon") == [("-1",), ("0",), ("1",), ("2",)]
    assert rows[0]["target_end_date"] == "2024-01-13"


def test_quantiles_are_sorted_unique_and_written_as_hubs_write_them():
    levels = [0.99, 0.975, 0.5, *np.arange(0.05, 0.96, 0.05).tolist(), 0.025, 0.01]
    rows = table(request(quantiles=levels, horizon=7))
    assert ",".join(row["output_type_id"] for row in rows) == FLUSIGHT_IDS
    assert values(rows) == sorted(values(rows))
    assert len(set(values(rows))) > 20


def test_text_stays_text():
    (row, *_) = table_of(weekly(), location="06", target='=cases, "all"')
    assert (row["location"], row["target"]) == ("06", '\'=cases, "all"')


def test_running_totals_give_the_quantiles_of_their_increments():
    totals = dated(values=np.cumsum(COUNTS).tolist(), difference=True)
    result = run("forecast", **request(totals))
    assert values(table_of(result)) == result.forecasts[0].increments.T.ravel().tolist()


def test_a_fall_in_the_last_total_does_not_shift_the_horizons():
    totals = np.cumsum([*COUNTS, -30]).tolist()
    for horizon in (7, 14):
        rows = table(request(dated(values=totals, difference=True), horizon=horizon))
        assert distinct(rows, "reference_date", "horizon")[0] == ("2024-01-06", "1")


@pytest.mark.parametrize(
    ("observation", "horizon", "ends"),
    [
        (dated(1), 2, ["2024-01-07", "2024-01-08"]),
        (dated(14), 14, ["2024-01-20"]),
        (
            {"dates": MONTH_ENDS, "values": COUNTS, "interval": "since_previous"},
            92,
            ["2024-01-31", "2024-02-29", "2024-03-31"],
        ),
    ],
)
def test_a_horizon_counts_the_datas_own_periods(observation, horizon, ends):
    rows = table(request(observation, horizon=horizon))
    assert distinct(rows, "reference_date") == [(observation["dates"][-1],)]
    assert distinct(rows, "horizon", "target_end_date") == [
        (str(k), end) for k, end in enumerate(ends, 1)
    ]


def test_daily_data_beside_weekly_take_the_end_of_the_week_as_reference():
    daily = dated(1, "2024-01-09", [70, 62, 66, 58, 55, 57, 50, 49], name="daily")
    rows = table(request(dated(name="weekly"), daily, horizon=7))
    assert distinct(rows, "reference_date", "target", "horizon", "target_end_date")[:2] == [
        ("2024-01-13", "weekly", "0", "2024-01-13"),
        ("2024-01-13", "daily", "-3", "2024-01-10"),
    ]


def test_groups_are_locations_unless_the_query_names_them():
    groups = [{"name": "state", "labels": ["06", "36"], "sizes": [3e6, 2e6]}]
    observed = [dated(series=f"new_infections[{label}]") for label in ("06", "36")]
    result = run("forecast", **request(*observed, scenario=SEIR | {"groups": groups}, horizon=7))
    assert distinct(table_of(result, target="x"), "target", "location") == [
        ("x", "06"),
        ("x", "36"),
    ]
    assert distinct(table_of(result, location="US"), "target") == [(o["series"],) for o in observed]
    named = hub_query([("location", "CA"), ("location", "NY")])
    rows = parsed(render(result, HUBVERSE, named).body)
    new_york = [row for row in rows if row["location"] == "NY"]
    assert values(new_york) == result.forecasts[1].values.ravel().tolist()


def test_a_count_below_zero_is_zero_and_another_series_is_refused():
    result = weekly().model_copy(deep=True)
    result.forecasts[0].values[0, 0] = -3
    assert table_of(result)[0]["value"] == "0.0"
    result.fit.fitted[0].series = "I"
    assert refusal_of(table_of, result).code == "no_hub_table"


WEEKDAYS = [str(day) for day in np.busday_offset("2023-12-18", np.arange(15))]
BY_WEEKDAY = {"dates": WEEKDAYS, "values": [9, 4, 3, 5, 4] * 3, "interval": "since_previous"}
UNDATED = {"time": list(range(7, 85, 7)), "values": COUNTS}
TWO = request(dated(name="a"), dated(name="b"))
CONSTANT = {
    "scenario": SEIR | {"start_date": "2022-12-01"},
    "estimate": [{"target": "beta", "lower": 0.1, "upper": 1}],
}
TOTALS = dated(values=np.cumsum(COUNTS).tolist(), series="total_infections")


@pytest.mark.parametrize(
    ("body", "query", "pointer", "fix"),
    [
        (request(), {"reference_date": "2024-01-10"}, "/reference_date", "01-06 or 2024-01-13"),
        (request(), {"reference_date": "2023-12-30"}, "/reference_date", "2024-01-06 or later"),
        (request(), {"reference_date": "2025-01-04"}, "/reference_date", "ends on 2024-02-03"),
        (request(), {"reference_date": "9999-12-31"}, "/reference_date", "9999-12-25"),
        (request(), {"reference_date": "13/01/2024"}, "/reference_date", "YYYY-MM-DD"),
        (request(), {"location": ""}, "/location/0", "at least 1"),
        (request(), {"target": "wk cum death"}, "/target", "new counts"),
        (request(dated(1)), {"target": "wk inc flu hosp"}, "/target", "weekly data"),
        (request(UNDATED), {}, "/scenario/start_date", "'dates'"),
        (request(BY_WEEKDAY), {}, "/observations/0", "by week"),
        (request(BY_WEEKDAY, horizon=3), {}, "/observations/0", "by week"),
        (request(TOTALS, **CONSTANT), {}, "/observations/0", "'difference'"),
        (
            request({"dates": MONTH_ENDS, "values": COUNTS}, horizon=92, **CONSTANT),
            {},
            "/observations/0",
            "since_previous",
        ),
        (TWO, {"location": "US", "target": "x"}, "/location", "for each"),
        (request(dated(name="a"), dated(last="2024-01-07")), {}, "/reference_date", "same days"),
    ],
)
def test_what_cannot_be_a_table_is_refused_before_the_work(monkeypatch, body, query, pointer, fix):
    monkeypatch.delattr(Operation, "run")
    ((at, detail),) = refusal_of(table, body, *query.items()).faults
    assert at == pointer
    assert fix in detail


def test_a_posterior_has_a_table_only_with_a_horizon():
    body = next(iter(examples_for("posterior").values()))["value"] | {"samples": 100}
    result = run("posterior", **body)
    assert values(table_of(result)) == result.forecasts[0].values.T.ravel().tolist()
    without = json.dumps(body | {"horizon": None}).encode()
    assert refusal_of(Compute("posterior", HUBVERSE), without, Context()).faults[0][0] == "/horizon"


@pytest.mark.parametrize(
    ("accept", "chosen"),
    [
        ('Text/CSV;charset=utf-8;Profile="hubverse"', HUBVERSE),
        ("text/csv;q=0.5, text/csv; profile=hubverse; q=0.9", HUBVERSE),
        ("text/csv, text/csv; profile=hubverse; q=0.9", CSV),
        ("text/csv; profile=hubverse; q=0, */*", JSON),
        ("text/csv; profile=other", CSV),
        ("text/*", CSV),
    ],
)
def test_the_table_comes_only_when_it_is_named(accept, chosen):
    assert negotiate(accept, offered(OPERATIONS["forecast"].result)) == chosen


def test_the_route_and_a_stored_job_give_one_table(client):
    query = {"location": "06", "target": "wk inc flu hosp", "reference_date": "2024-01-13", "x": 1}
    asked = {"params": query, "headers": {"Accept": HUBVERSE}}
    direct = client.post("/v1/forecast", json=request(), **asked)
    assert direct.headers["content-type"].startswith(HUBVERSE)
    assert direct.text.splitlines()[1].startswith("2024-01-13,wk inc flu hosp,0,2024-01-13,06,")
    job = submit(client, "forecast", request())
    assert result_of(client, job, **asked).content == direct.content
    plain = result_of(client, job, params={"reference_date": "soon"}, headers={"Accept": CSV})
    assert plain.text.startswith("series,time,date,")
    assert client.post("/v1/simulate", json=SEIR, **asked).status_code == 406
    described = client.get("/openapi.json").json()["paths"]["/v1/forecast"]["post"]
    assert {each["name"] for each in described["parameters"]} == query.keys() - {"x"}


def test_the_command_gives_a_hubs_quantiles_and_needs_a_file(tmp_path):
    (given := tmp_path / "request.json").write_text(json.dumps(request(horizon=7)))
    words, saved = ["forecast", str(given), "--location", "06"], tmp_path / "hub.csv"
    assert "--output" in CliRunner().invoke(app, words).output
    done = CliRunner().invoke(app, [*words, "-o", str(saved), "-o", str(tmp_path / "all.json")])
    assert done.stdout.count("97.5%") == 2, "Both tables of the summary must fit the terminal."
    rows = parsed(saved.read_bytes())
    assert ",".join(row["output_type_id"] for row in rows) == FLUSIGHT_IDS
    assert distinct(rows, "location") == [("06",)]


def test_a_notebook_saves_the_table(tmp_path):
    saved = tmp_path / "hub.csv"
    lazaretto.save(weekly(), saved, location="06", reference_date=datetime.date(2024, 1, 13))
    assert distinct(parsed(saved.read_bytes()), "location", "horizon")[0] == ("06", "0")
    assert refusal_of(lazaretto.save, weekly(), saved, location=6).code == "invalid_request"
    assert refusal_of(lazaretto.save, weekly().fit, saved, hubverse=True).code == "not_acceptable"
