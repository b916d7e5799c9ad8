"""SBML files over HTTP, on the command line and in the notebook."""

import json

import pytest
from typer.testing import CliRunner

import lazaretto
from lazaretto.service.cli import app
from tests.helpers import assert_exact, codes, scale, simulate
from tests.sbml_files import sir_file

FILE = sir_file(events=[("lock", "time >= 20", {"gamma": "0.2"})])
LOCK = {"kind": "set", "parameter": "gamma", "value": 0.2, "start_day": 20}


def wanted(*interventions, **fields):
    scenario = {"population": 1000, "initial": {"I": 10}, "interventions": [LOCK, *interventions]}
    return simulate("sir", **scenario | fields).series["I"]


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "sir.xml").write_text(FILE)
    return path


def command(*words):
    done = CliRunner().invoke(app, list(map(str, words)))
    assert done.exit_code == 0, done.output
    return done.stdout


@pytest.mark.parametrize("form", [{"content": FILE}, {"files": {"file": ("a.xml", FILE)}}])
def test_an_upload_gives_a_scenario_that_runs_as_it_stands(client, form):
    found = client.post("/v1/models/import", params={"infected": ["I"]}, **form).json()
    run = client.post("/v1/simulate", json=found["scenario"]).json()
    assert_exact(run["series"]["I"], wanted())
    assert run["summary"]["r0"] == pytest.approx(3)


def test_an_export_comes_back_by_upload(client):
    reply = client.post("/v1/models/export", json={"model": "siqr", "preset": "brazil-2020"})
    assert reply.headers["content-type"].startswith("application/sbml+xml")
    scenario = client.post("/v1/models/import", content=reply.content).json()["scenario"]
    peak = client.post("/v1/simulate", json=scenario).json()["summary"]["peaks"]["Q"]
    assert peak["date"] == "2020-05-25"


@pytest.mark.parametrize(
    ("content", "query", "status", "code"),
    [
        (FILE[:500], {}, 422, "invalid_sbml"),
        (FILE, {"infectd": "I"}, 422, "invalid_request"),
        (FILE + " " * 10_000_000, {}, 413, "body_too_large"),
    ],
    ids=["cut", "misspelt", "large"],
)
def test_a_bad_upload_is_a_problem(client, content, query, status, code):
    reply = client.post("/v1/models/import", content=content, params=query)
    assert (reply.status_code, reply.json()["code"]) == (status, code)


def test_no_route_opens_a_path(client, file):
    assert client.post("/v1/simulate", json={"model": str(file)}).json()["code"] == "unknown_name"


@pytest.mark.parametrize("remote", [False, True])
def test_a_command_takes_the_file_as_its_model(client, file, remote):
    server = ["--url", client.base_url] * remote
    words = ["simulate", file, "--infected", "I", "--set", "beta=0.4", "--json", *server]
    run = json.loads(command(*words))
    assert_exact(run["series"]["I"], wanted(parameters={"beta": 0.4}))
    assert run["summary"]["r0"] == pytest.approx(4)
    command("export", file, "-o", again := file.with_name("again.sbml"), *server)
    assert_exact(lazaretto.simulate(again).series["I"], wanted())


def test_a_saved_import_runs_and_the_file_validates(file):
    saved = file.with_suffix(".json")
    assert "gamma * I" in command("import", file, "-o", saved)
    assert_exact(json.loads(command("simulate", saved, "--json"))["series"]["I"], wanted())
    assert "new_recoveries" in json.loads(command("validate", file, "--json"))["series"]


def test_a_request_names_the_file_beside_it_and_its_variants_keep_the_events(file):
    request = {
        "scenario": {"model": file.name},
        "variants": [{"name": "masks", "interventions": [scale(0.7)]}],
    }
    (path := file.with_name("request.json")).write_text(json.dumps(request))
    found = json.loads(command("compare", path, "--json"))
    assert_exact(found["variants"][0]["series"]["I"], wanted(scale(0.7)))


def test_the_notebook_takes_a_path_or_what_was_read(file):
    run = lazaretto.simulate(model=file, interventions=[scale(0.7)])
    assert_exact(run.series["I"], wanted(scale(0.7)))
    assert "no_infection" in codes(run)
    model = lazaretto.read_sbml(file, infected="I")
    assert lazaretto.analyze(model).r0 == pytest.approx(3)
    found = lazaretto.sensitivity(scenario=model, method="local", metrics=["r0"])
    assert found.indices["r0"]["gamma"]["elasticity"] == pytest.approx(-1)
    counts = {
        "series": "I",
        "time": [5, 15, 30],
        "values": wanted(parameters={"beta": 0.4})[[5, 15, 30]],
    }
    estimate = [{"target": "beta", "lower": 0.1, "upper": 1}]
    fit = lazaretto.fit(
        scenario=model, observations=[counts], estimate=estimate, likelihood="least_squares"
    )
    assert fit.estimates["beta"].value == pytest.approx(0.4, rel=1e-5)
    lazaretto.write_sbml(path := file.with_name("fitted.xml"), fit.scenario)
    assert lazaretto.analyze(str(path)).r0 == pytest.approx(4, rel=1e-5)
