import json
import os
import subprocess

import pytest
from typer.testing import CliRunner

from lazaretto.models.operations import OPERATIONS
from lazaretto.service.cli import app
from lazaretto.service.presentation import examples_for
from tests.helpers import scale, simulate
from tests.servers import COMMAND, ROOT, free_port

CASES = ROOT / "examples" / "synthetic-cases.csv"
FORECAST = ROOT / "examples" / "synthetic-cases.forecast.json"


def command(*words, **options):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False, **options)


def printed(*words, **options):
    result = command(*words, "--json", **options)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.mark.parametrize("name", OPERATIONS)
def test_each_operation_prints_the_same_here_and_from_a_server(client, name):
    request = json.dumps(next(iter(examples_for(name).values()))["value"])
    here, there = (
        command(name, "-", *url, input=request) for url in ([], ["--url", client.base_url])
    )
    assert (here.exit_code, there.exit_code) == (0, 0)
    assert here.output == there.output
    assert "no summary" not in here.output


def test_set_changes_one_number_and_keeps_the_rest():
    changes = [
        word
        for change in ("beta=1", "initial.Is=5", "lockdown.factor=0.1", "days=90")
        for word in ("--set", change)
    ]
    scenario = printed("simulate", "asiqr", "--preset", "two-lockdowns", *changes)["scenario"]
    assert (scenario["parameters"]["beta"], scenario["days"]) == (1, 90)
    assert scenario["initial"] == {"Iu": 40, "Is": 5}
    assert [each["factor"] for each in scenario["interventions"]] == [0.1, 1.3]


def test_yaml_numbers_and_dates_mean_what_they_say(tmp_path):
    path = tmp_path / "scenario.yaml"
    path.write_text("model: sir\npopulation: 2e6\nstart_date: 2024-02-28\ndays: 010\n")
    expected = simulate("sir", population=2e6, days=10).summary.final
    result = printed("simulate", path)
    assert (result["summary"]["final"], result["dates"][1]) == (expected, "2024-02-29")


def test_data_fills_the_observation_and_outputs_are_written(tmp_path):
    paths = [tmp_path / f"forecast.{ending}" for ending in ("json", "csv", "svg", "png")]
    outputs = [word for path in paths for word in ("--output", path)]
    result = printed("forecast", FORECAST, "--data", CASES, "--end", "2026-04-19", *outputs)
    assert result["forecasts"][0]["dates"][0] == "2026-04-20"
    assert json.loads(paths[0].read_text()) == result
    assert paths[1].read_text().startswith("series,time,date,q0.025")
    assert b"<svg" in paths[2].read_bytes()
    assert paths[3].read_bytes().startswith(b"\x89PNG")


def test_users_text_is_neither_markup_nor_an_escape():
    request = {"model": "sir", "interventions": [scale(1, name="[/bold]\x1b[2J")]}
    output = command("simulate", "-", input=json.dumps(request)).output
    assert "[/bold] [2J" in output


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["simulate", "sirr"], "Did you mean 'sir'?"),
        (["simulate", "sir", "--set", "bta=1"], "Did you mean 'beta'?"),
        (["simulate", "sir", "--set", "beta"], "NAME=VALUE"),
        (["simulate", "sir", "--set", "beta=nan"], "needs a number"),
        (["simulate", "sir", "--set", "beta=-1"], "beta >= 0"),
        (["simulate", "sir", "-o", "result.pdf"], ".png"),
        (["simulate", "sir", "-o", "no/such/folder.csv"], "folder"),
        (["simulate", "missing.json"], "No such file"),
        (["simulate", CASES], "YAML"),
        (["fit", FORECAST, "--where", "a=b"], "--data"),
        (["forecast", "seir"], "Give a case file with --data"),
        (["forecast", "seirr", "--data", CASES], "Did you mean 'seir'?"),
        (["fit", "sir", "--data", CASES, "--series", "I", "--series", "R"], "Give one each"),
        (["simulate", "sir", "--url", f"127.0.0.1:{free_port()}"], "Cannot reach"),
    ],
)
def test_an_error_exits_non_zero_with_its_message(words, message):
    result = command(*words)
    assert (result.exit_code, result.stdout) == (1, "")
    assert message in result.stderr


def test_stages_and_an_initial_expression_can_be_set():
    result = printed(
        "simulate",
        "seir",
        "--set",
        "stages.E=3",
        "--set",
        "stages.I=fixed",
        "--set",
        "initial.R=N/2",
    )
    assert result["scenario"]["stages"] == {"E": 3, "I": "fixed"}
    assert result["series"]["R"][0] == 5e5


SHORT = ["--data", CASES, "--end", "2026-03-21", "--set", "population=5e6", "--seed", 1]


def test_a_model_and_a_file_are_a_whole_forecast():
    result = printed("forecast", "seir", *SHORT, "--horizon", 2, "--reporting", 0.1)
    assert (result["scenario"]["population"], result["seed"]) == (5e6, 1)
    assert result["forecasts"][0]["dates"] == ["2026-03-22", "2026-03-23"]
    assert result["fit"]["estimates"]["new_infections.reporting"]["value"] < 0.25
    assert result["r_effective"]["dates"][-1] == "2026-03-23"


def test_a_scenarios_file_is_enough_for_a_backtest(tmp_path):
    (path := tmp_path / "scenario.yaml").write_text("model: siqr\n")
    result = printed(
        "backtest", path, *SHORT, "--origin", "2026-03-18", "--series", "new_detections"
    )
    assert [(each["date"], each["points"]) for each in result["origins"]] == [("2026-03-18", 3)]
    assert result["observed"][0]["series"] == "new_detections"


@pytest.fixture
def totals(tmp_path):
    counts = [5, 30, 90, 200, 290, 330, 345, 350, 351, 353, 353, 354, 356, 356, 357, 359, 360, 360]
    rows = "".join(f"2026-03-{day:02},{n},{n // 2}\n" for day, n in enumerate(counts, 1))
    (path := tmp_path / "totals.csv").write_text(f"date,cases,half\n{rows}")
    return path


def test_several_columns_are_named_and_a_default_population_is_pointed_out(totals):
    columns = ["--value-column", "cases", "--value-column", "half"]
    result = command("fit", "sir", "--data", totals, *columns, "--difference", "--json")
    fitted = json.loads(result.stdout)["fitted"]
    assert [(each["name"], each["observed"][0]) for each in fitted] == [("cases", 25), ("half", 13)]
    assert "--set population=" in result.stderr
    assert "looks_cumulative" not in result.stderr


def test_a_poor_fit_is_printed_before_the_summary_and_after_it(totals):
    request = {
        "scenario": {"model": "sir", "start_date": "2026-02-28"},
        "estimate": [{"target": "beta", "lower": 0.01, "upper": 0.05}],
    }
    words = "fit", "-", "--data", totals, "--value-column", "cases", "--seed", 1
    as_new, as_totals = (
        command(*words, *flag, input=json.dumps(request)).output
        for flag in (["--no-difference"], [])
    )
    for output in (as_new, as_totals):
        assert output.startswith("POOR FIT: THE MODEL DOES NOT FOLLOW THE DATA\nThe model does not")
    assert as_new.index("RUNNING TOTALS") < as_new.index("AIC") < as_new.index("(poor_fit)")
    assert as_totals.index("AIC") < as_totals.index("Note: The values are taken as running totals")


ACCENTED = 'model: sir\nthresholds:\n  - {name: "réa", series: I, value: 5}\n'


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (ACCENTED.encode("cp1252"), "is not UTF-8, at line 3"),
        (b"model: sir\n\tdays: 3\n", "at line 2, a tab"),
        (b"model: sir\ndays: \x01\n", "line 2 holds a control character"),
    ],
)
def test_a_request_file_that_cannot_be_read_gets_its_cause(tmp_path, content, cause):
    (path := tmp_path / "request.yaml").write_bytes(content)
    result = command("simulate", path)
    assert (result.exit_code, cause in result.output) == (1, True), result.output


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_request_file_may_be_saved_as_windows_saves_unicode(tmp_path, encoding):
    (path := tmp_path / "request.yaml").write_text(ACCENTED, encoding=encoding)
    assert printed("simulate", path)["summary"]["thresholds"][0]["name"] == "réa"


def test_accents_work_under_an_ascii_locale(tmp_path):
    (path := tmp_path / "é.csv").write_text("date,cas,décès\n2020-03-01,1,41\n", encoding="utf-8")
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    listed, chosen = (
        subprocess.run([*COMMAND, *words], env=ascii_only, capture_output=True, check=True)
        for words in (["inspect", path], ["series", path, "--value-column", "décès", "--json"])
    )
    assert rb"d\xe9c\xe8s" in listed.stdout
    assert b"encoding, ascii" in listed.stderr
    assert json.loads(chosen.stdout)["values"] == [41]
