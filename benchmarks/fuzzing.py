"""Schemathesis on every route and media type, for FUZZ_SECONDS (60) with FUZZ_SEED (1)."""

import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from benchmarks._timing import serving
from lazaretto.models.operations import OPERATIONS
from lazaretto.service.formats.media import CSV, JSON, PNG, SVG
from lazaretto.service.presentation import examples_for
from tests.servers import Server

SMALL_LIMITS = {
    "workers": 2,
    "max_request_seconds": 2,
    "max_job_seconds": 2,
    "max_jobs_waiting": 20,
    "max_rows": 2_000,
    "max_runs": 5_000,
    "max_steps": 20_000,
    "max_result_numbers": 200_000,
    "max_working_bytes": 100_000_000,
}
# A request can match the schema and still name no model, so a 422 for valid data is no failure.
_CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)
_CONFIGURATION = """
[checks.not_a_server_error]
expected-statuses = ["2xx", "3xx", "4xx", "503"]  # 503 is how a full queue answers
"""


def _submit_examples(server: Server) -> None:
    """Generated jobs are seldom valid. Schemathesis finds these ones' ids in the list of jobs."""
    for name in OPERATIONS:
        request = next(iter(examples_for(name).values()))["value"]
        server.client.post("/v1/jobs", json={"operation": name, "request": request})


def fuzz(server: Server, *options: str) -> subprocess.CompletedProcess[str]:
    _submit_examples(server)
    command = [
        *(str(Path(sys.executable).with_name("schemathesis")), "run", f"{server.url}/openapi.json"),
        *("--checks", ",".join(_CHECKS), "--suppress-health-check", "all", "--warnings", "off"),
        *("--generation-database", "none", "--max-redirects", "0", "--no-color", *options),
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "schemathesis.toml").write_text(_CONFIGURATION)
        environment = os.environ | {"no_proxy": "127.0.0.1"}
        return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def statuses(server: Server) -> Counter[int]:
    """Of the requests to /v1, by the server's own log."""
    with server.log.open(encoding="utf-8") as log:
        lines = (json.loads(line) for line in log if line.startswith("{"))
        return Counter(line["status"] for line in lines if line.get("path", "").startswith("/v1"))


def main() -> None:
    seconds, seed = int(os.environ.get("FUZZ_SECONDS", 60)), int(os.environ.get("FUZZ_SEED", 1))
    complaints, counts = [], Counter[int]()
    with serving(**SMALL_LIMITS) as server:
        for turn, form in enumerate(forms := (JSON, CSV, SVG, PNG)):
            options = "--max-time", str(seconds // len(forms)), "--seed", str(seed + turn)
            accept = f"Accept: {form}, {JSON};q=0.5"
            outcome = fuzz(server, *options, "--header", accept, "--continue-on-failure")
            complaints += [outcome.stdout, outcome.stderr] * bool(outcome.returncode)
            before, counts = counts, statuses(server)
            listed = (f"{status}: {count:,}" for status, count in sorted((counts - before).items()))
            print(f"{form:17}", ", ".join(listed), flush=True)
        crashes = [line for line in server.log.read_text().splitlines() if '"exception":' in line]
    print(f"{counts.total():,} requests in {seconds} s with seed {seed}")
    if complaints or counts[500]:
        sys.exit("\n".join([*complaints, *crashes[:10]]))
    print("No 500, and no reply that breaks the schema")
