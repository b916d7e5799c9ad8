"""How long it takes to refuse a request just past each default limit, under a cap on memory."""

import io
import json
import math
import time
from collections.abc import Callable
from typing import Any

import openpyxl
import psutil

from benchmarks._timing import serving
from lazaretto.service.settings import Settings
from tests.helpers import flow, scale, single, sir
from tests.servers import Server

MEMORY_CAP = 1_000_000_000
"""For each process. It is below max_working_bytes, so a refusal must come before the work."""

Call = tuple[str, bytes]


def cap_memory(server: Server) -> None:
    """Workers that start later inherit the cap. Linux only."""
    for process in (psutil.Process(server.process.pid), *server.children()):
        process.rlimit(psutil.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))


def _call(operation: str, **request: Any) -> Call:
    return f"/v1/{operation}", json.dumps(request).encode()


def _simulate(model: Any = "sir", **fields: Any) -> Call:
    return _call("simulate", model=model, **fields)


def _ensemble(runs: int, days: int = 10, **fields: Any) -> Call:
    uncertain = {"target": "beta", "distribution": {"kind": "uniform", "lower": 0.2, "upper": 0.4}}
    scenario = {"model": "sir", "days": days}
    return _call("ensemble", scenario=scenario, uncertain=[uncertain], runs=runs, **fields)


def _many_terms(count: int) -> Call:
    """Each rate has 1,001 terms: 501 names and 500 operations."""
    flows = [flow(None, "X", "+".join(["X"] * 501))] * math.ceil(count / 1001)
    return _simulate(single("1", flows=flows))


def _many_numbers(count: int) -> Call:
    names = [f"X{n}" for n in range(399)]
    model = single("1", compartments=names, flows=[flow("X0", "X1", "X0")])
    return _simulate(model, days=math.ceil(count / 400) - 1)


def _many_events(count: int) -> Call:
    """A thermostat, which switches about twice a day."""
    trigger = {"series": "X", "on_above": 2, "off_below": 1}
    model = single("4 * k - 2", parameters={"k": 1})
    days = count // 2 + 2
    return _simulate(model, days=days, step=days, interventions=[scale(0, "k", trigger=trigger)])


def _many_points(count: int) -> Call:
    points = {"time": list(range(count)), "values": [0.3] * count}
    return _simulate(interventions=[{"kind": "schedule", "parameter": "beta", **points}])


def _many_steps(count: int) -> Call:
    """An oscillation that needs several steps a day."""
    return _simulate(single("cos(10 * t)"), days=count, step=count)


def _far_cell(count: int) -> Call:
    workbook, content = openpyxl.Workbook(), io.BytesIO()
    workbook.active.append(["date", "cases"])
    workbook.active.cell(math.ceil(count / 100), 100, 1)
    workbook.save(content)
    return "/v1/data/inspect", content.getvalue()


REQUESTS: dict[str, Callable[[int], Call]] = {
    "max_body_bytes": lambda n: ("/v1/simulate", b'{"model": "sir"}'.ljust(n)),
    "max_compartments": lambda n: _simulate(
        single("1", compartments=["X", *(f"X{k}" for k in range(1, n))])
    ),
    "max_flows": lambda n: _simulate(single("1", flows=[flow(None, "X", "1")] * n)),
    "max_groups": lambda n: _simulate(
        "sir", groups=[{"name": "a", "labels": list(map(str, range(n))), "sizes": [100] * n}]
    ),
    "max_exact_events": lambda n: _call(
        "stochastic",
        scenario={"model": single("1.01 * N"), "population": n, "days": 1},
        method="exact",
        runs=1,
    ),
    "max_expression_length": lambda n: _simulate(single("1 +".ljust(n - 1) + "1")),
    "max_expression_depth": lambda n: _simulate(single("(" * n + "1" + ")" * n)),
    "max_model_terms": _many_terms,
    "max_interventions": lambda n: _simulate(interventions=[scale(1, start_day=1)] * n),
    "max_thresholds": lambda n: _simulate(
        thresholds=[{"name": f"level_{k}", "series": "I", "value": k + 1} for k in range(n)]
    ),
    "max_rows": lambda n: _simulate(sir(), days=n - 1),
    "max_result_numbers": _many_numbers,
    "max_schedule_points": _many_points,
    "max_steps": _many_steps,
    "max_events": _many_events,
    "max_runs": lambda n: _ensemble(n, metrics=["r0"]),
    "max_working_bytes": lambda n: _ensemble(math.ceil(n / 8 / 1000), days=999, series=["I"]),
    "max_file_bytes": lambda n: ("/v1/data/inspect", b"date,cases\n".ljust(n, b"\n")),
    "max_sbml_bytes": lambda n: ("/v1/models/import", b"<sbml/>".ljust(n)),
    "max_sheet_cells": _far_cell,
}
"""For each setting, a request that asks for that much, or as little more as its shape allows."""


def just_past(setting: str) -> Call:
    return REQUESTS[setting](getattr(Settings(), setting) + 1)


def main() -> None:
    with serving() as server:
        cap_memory(server)
        # The first long request would otherwise be charged for its worker's start.
        path, body = _ensemble(2_000)
        reply = server.client.post(path, content=body)
        assert reply.status_code == 200, reply.text + server.log.read_text()
        for setting in REQUESTS:
            path, body = just_past(setting)
            began = time.perf_counter()
            reply = server.client.post(path, content=body)
            taken = time.perf_counter() - began
            named = f"LAZARETTO_{setting.upper()}" in reply.text
            note = "" if named else f"  NOT REFUSED BY THIS LIMIT: {reply.text[:200]}"
            print(f"{setting:22} {reply.status_code} in {taken * 1e3:6.0f} ms{note}", flush=True)
