import os
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import orjson
import pytest

from lazaretto.models.engine.native.cache import CACHE_FOLDER
from lazaretto.service.formats.charts import branches
from lazaretto.service.formats.charts.sheet import Sheet
from lazaretto.service.formats.media import JSON, PNG, SVG, render
from lazaretto.service.presentation import examples_for, presentation_of
from tests.helpers import flow, run, scale, simulate, single, sir
from tests.servers import ROOT

SIR = {"model": "sir", "days": 60}
BETA = [{"target": "beta", "distribution": {"kind": "uniform", "lower": 0.2, "upper": 0.4}}]
TRANSFER = {"kind": "transfer", "source": "S", "target": "R", "fraction": 0.2, "start_day": 35}


def drawn(result):
    sheet = Sheet("svg")
    presentation_of(type(result)).chart(sheet, result)
    return sheet


def keyed(panel):
    return {label: artist for artist, label in panel.keys}


def words(svg):
    return "\n".join(each.text or "" for each in ElementTree.fromstring(svg).findall(".//{*}text"))


def vary(*axes, **fields):
    axes = [{"target": target, "values": values} for target, values in axes]
    return {"scenario": SIR, "vary": axes, "metrics": ["r0"], **fields}


def test_unlike_quantities_get_panels_of_their_own():
    model = sir(derived={"force": "beta * I / N", "ever": "I + R"})
    series = ["I", "force", "ever", "new_infections", "r_effective"]
    panels = drawn(simulate(model, days=30, step=7, series=series)).panels
    assert {panel.axes.get_ylabel(): list(keyed(panel)) for panel in panels} == {
        "People": ["I", "ever"],
        "People per 7 days": ["new_infections"],
        "Reproduction number": ["r_effective"],
        "Derived value": ["force"],
    }
    weekly = keyed(panels[1])["new_infections"]
    assert weekly.get_xdata()[np.isfinite(weekly.get_ydata())].tolist() == [7, 14, 21, 28]


def test_interventions_are_drawn_when_they_acted():
    measures = [scale(0.5, start_day=10, end_day=20, lag=3), scale(0.9, start_day=50), TRANSFER]
    beds = [{"name": "beds", "series": "I", "value": 70}]
    keys = keyed(drawn(run("simulate", **SIR, interventions=measures, thresholds=beds)).panels[1])
    spans = [path.get_extents().intervalx for path in keys["intervention in force"].get_paths()]
    assert np.array(spans).tolist() == [[13, 23], [50, 60]]
    assert [segment[0, 0] for segment in keys["transfer"].get_segments()] == [35]
    assert keys["beds (I)"].get_ydata()[0] == 70


def test_compared_runs_share_a_calendar_and_a_unit():
    scenario = SIR | {"start_date": "2020-01-01", "series": ["new_infections"]}
    variants = [{"name": "weekly", "step": 7, "start_date": "2020-01-11"}]
    result = run("compare", scenario=scenario, variants=variants)
    panel = drawn(result).panels[0]
    assert panel.axes.get_ylabel() == "People per day"
    first_week = result.variants[0].series["new_infections"][1]
    assert keyed(panel)["weekly"].get_xydata()[1].tolist() == [17, first_week / 7]
    ticks = zip(panel.axes.get_xticks(), panel.axes.get_xticklabels(), strict=True)
    assert {day: label.get_text() for day, label in ticks}[42] == "2020-02-12"


def test_a_sweep_puts_each_run_at_its_inputs():
    few = drawn(run("sweep", **vary(("gamma", [0.2, 0.1]), ("beta", [0.4, 0.2, 0.3])))).panels[0]
    assert np.allclose(keyed(few)["0.1"].get_xydata(), [[0.2, 2], [0.3, 3], [0.4, 4]])
    betas, gammas = np.linspace(0.5, 0.1, 10), np.linspace(0.1, 0.3, 9)
    dense = run("sweep", **vary(("beta", betas.tolist()), ("gamma", gammas.tolist())))
    (mesh,) = drawn(dense).panels[0].axes.collections
    assert np.allclose(mesh.get_array(), betas[::-1] / gammas[:, None])


def test_the_forecast_of_a_running_total_goes_on_in_increments():
    days = list(range(0, 30, 2))
    totals = {"time": days, "values": [round(10 * 1.2**day) for day in days], "difference": True}
    result = run(
        "forecast",
        scenario=SIR,
        observations=[{"series": "total_infections", **totals}],
        estimate=[{"target": "beta", "lower": 0.1, "upper": 1}],
        quantiles=[0.1, 0.5, 0.9],
        horizon=6,
        seed=1,
    )
    keys = keyed(drawn(result).panels[0])
    assert list(keys) == ["observed", "fitted", "10% to 90%", "median"]
    assert np.array_equal(keys["observed"].get_ydata(), np.diff(totals["values"]))
    assert np.array_equal(keys["median"].get_ydata(), result.forecasts[0].increments[1])


@pytest.mark.parametrize("points", [12, 15])
def test_the_branches_of_a_backward_bifurcation_stay_apart(points):
    request = examples_for("bifurcation")["backward"]["value"]
    result = run("bifurcation", **request | {"along": request["along"] | {"points": points}})
    free, endemic = branches.links(result)
    for link in free:
        is_below = link[0].value + link[1].value < 2 * result.threshold
        assert branches.stability_of(link) == ("stable" if is_below else "unstable")
    upper = [link for link in endemic if branches.stability_of(link) == "stable"]
    lower = [link for link in endemic if branches.stability_of(link) == "unstable"]
    assert len(upper) + len(lower) == len(endemic)
    assert len(upper) == sum(bool(point.endemic) for point in result.points) - 1
    assert min(n.infected for link in upper for n in link) > max(
        n.infected for link in lower for n in link
    )
    assert (result.threshold, 0) in [node[:2] for link in lower for node in link]


def test_a_users_text_stays_text():
    names = ["$x^$", "_hidden", "<script>&", "封锁", "a\x00\x1b\ufffeb"]
    result = run("compare", scenario=SIR | {"series": ["I"]}, variants=[{"name": n} for n in names])
    shown = words(render(result, SVG).body).splitlines()
    assert [shown.count(name) for name in [*names[:4], "a   b"]] == [shown.count("baseline")] * 5
    assert Sheet("png").name("β封锁") == "β<5C01><9501>"


NAMES = [f"C{number}" for number in range(30)]
CHAIN = {"compartments": NAMES, "flows": [flow("C0", "C1", "C0")], "population": 1}
ENDLESS = {"model": single("0 * a", parameters={"a": 1}), "days": 1.7e308, "step": 1e307}
FAILING = vary(("beta", [0.3, -1]), series=["I"])


@pytest.mark.parametrize(
    ("operation", "request_", "expected"),
    [
        ("simulate", {"model": CHAIN}, "Showing 8 of 30 series"),
        ("simulate", SIR | {"series": []}, "nothing to draw"),
        ("simulate", SIR | {"start_date": "0001-01-01"}, "0001-01-15"),
        ("simulate", SIR | {"start_date": "9999-11-01"}, "9999-12-27"),
        ("simulate", SIR | {"start_date": "2020-01-01", "days": 0.5}, "Days since 2020-01-01"),
        ("simulate", {"model": single("0", derived={"a": "1e308", "b": "1e299"})}, "beyond 1e+300"),
        ("simulate", {"model": single("0", derived={"a": "log(-X)"})}, "a (null)"),
        ("simulate", ENDLESS | {"interventions": [scale(2, "a")]}, "beyond 1e+300"),
        ("sweep", FAILING, "Warnings: failed_runs"),
        ("sweep", vary(("beta", [1.7e308])), "beyond 1e+300"),
        ("analyze", {"model": single("1")}, "No eigenvalues"),
        (
            "bifurcation",
            {"scenario": SIR, "along": {"target": "population", "lower": 1e3, "upper": 1e305}},
            "beyond 1e+300",
        ),
        (
            "ensemble",
            {"scenario": SIR, "uncertain": BETA, "runs": 9, "metrics": ["r0"]},
            "Quantile",
        ),
    ],
)
def test_an_awkward_result_is_drawn_the_same_fresh_or_stored(operation, request_, expected):
    result = run(operation, **request_)
    stored = type(result).model_validate(orjson.loads(render(result, JSON).body))
    svg = render(result, SVG).body
    assert expected in words(svg)
    assert render(stored, SVG).body == svg
    assert render(stored, PNG).body.startswith(b"\x89PNG")


def test_a_case_file_comes_as_a_chart_and_the_schema_calls_it_binary(client):
    body = "date,cases\n2024-03-01,3\n2024-03-02,5\n"
    reply = client.post("/v1/data/series", content=body, headers={"Accept": "image/*"})
    assert reply.headers["content-type"] == SVG
    assert {"cases", "2024-03-02"} <= set(words(reply.content).splitlines())
    paths = client.get("/openapi.json").json()["paths"]
    for route in (paths["/v1/data/series"]["post"], paths["/v1/jobs/{job_id}/result"]["get"]):
        assert route["responses"]["200"]["content"][PNG]["schema"]["format"] == "binary"


SERVE_THEN_DRAW = """
import sys
from fastapi.testclient import TestClient
from lazaretto.service.app import create_app
from lazaretto.service.settings import Settings

with TestClient(create_app(Settings())) as client:
    reply = client.post("/v1/simulate", json={"model": "sir"}, headers={"Accept": "image/png"})
assert "matplotlib" not in sys.modules
sys.stdout.buffer.write(reply.content)
"""


def test_a_worker_draws_without_a_home_and_the_server_never_loads_matplotlib(tmp_path):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("MPL", "XDG"))}
    own = {"HOME": os.devnull, "LAZARETTO_DATA_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", SERVE_THEN_DRAW],
        cwd=ROOT,
        env=inherited | own | {"LAZARETTO_CACHE_DIR": str(CACHE_FOLDER.parent)},
        capture_output=True,
    )
    assert done.stdout == render(simulate("sir"), PNG).body, done.stderr
    assert b"MPLCONFIGDIR" not in done.stderr
