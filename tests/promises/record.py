"""Keeps what a release offers, in a folder named after its commit.

    .venv/bin/python -m tests.promises.record RELEASE

RELEASE is a checkout of it, after `make .venv/installed`. Every answer comes from its own command
and interpreter. The links need Chromium.
"""

import contextlib
import hashlib
import json
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import expect, sync_playwright

from tests.helpers import single
from tests.promises.openapi import without_prose
from tests.promises.records import columns, on_screen, thinned
from tests.servers import Server, eventually
from tests.service.jobs import ENDLESS

HERE = Path(__file__).parent
JSON = "application/json"
KEY = "a-recorded-key"
SIR = {"model": "sir", "days": 60, "step": 10}
GREEK = {
    "compartments": ["S", "I", "R"],
    "infected": ["I"],
    "parameters": {"β": 0.4, "γ": 0.1},
    "flows": [
        {"source": "S", "target": "I", "rate": "β * S * I / N", "infection": True},
        {"source": "I", "target": "R", "per_capita": "γ"},
    ],
    "population": 10_000,
    "initial": {"I": 5},
}
# With no server running, for one would at once start the job that is to be left waiting.
DISMISS = """
from surface import inner
settings = inner("service.settings").Settings(data_dir={folder!r}, job_expiry_days=36_500)
job = inner("service.jobs.store").Store(settings).dismiss({job!r}, None)
print(inner("service.formats.as_json").to_json(job).decode())
"""


def ask_python(checkout, *arguments):
    command = [checkout / ".venv/bin/python", *arguments]
    return json.loads(subprocess.check_output(command, cwd=HERE))


def serve(checkout, folder, **settings):
    command = [checkout / ".venv/bin/lazaretto"]
    return Server(folder, command=command, cwd=folder, job_expiry_days=36_500, **settings)


def ok(reply):
    assert reply.is_success, reply.text
    return reply


def routes(client):
    """Each operation's path, and its description."""
    schema = client.get("/openapi.json").json()
    names = schema["components"]["schemas"]["JobRequest"]["discriminator"]["mapping"]
    paths = {path.rpartition("/")[2]: path for path in schema["paths"]}
    return {name: (paths[name], schema["paths"][paths[name]]["post"]) for name in names}


def documented(client):
    """The requests of the API's reference, as (name, operation, request)."""
    for name, (_, post) in routes(client).items():
        for label, example in post["requestBody"]["content"][JSON]["examples"].items():
            yield f"{name}-{label}", name, example["value"]


def from_files(client, checkout):
    for file in sorted((checkout / "examples").glob("*.json")):
        topic, operation = file.stem.split(".")
        request = json.loads(file.read_bytes())
        if (data := file.with_name(f"{topic}.csv")).exists():
            read = ok(client.post("/v1/data/series", content=data.read_bytes())).json()
            request["observations"][0] |= {"dates": read["dates"], "values": read["values"]}
        yield file.stem, operation, request


def from_catalog(client):
    for model in (each["id"] for each in client.get("/v1/models").json()["models"]):
        presets = client.get(f"/v1/models/{model}").json()["presets"]
        for request in [{"model": model}, *({"model": model, "preset": p} for p in presets)]:
            for operation in ("simulate", "analyze"):
                yield "-".join([operation, "catalog", *request.values()]), operation, request


def answers(client, checkout):
    found, operations = {}, routes(client)
    requests = [*documented(client), *from_files(client, checkout), *from_catalog(client)]
    for name, operation, request in requests:
        path, _ = operations[operation]
        answer = ok(client.post(path, json=request)).json()
        assert answer.get("seed") == request.get("seed"), f"{name} needs a seed."
        table = client.post(path, json=request, headers={"Accept": "text/csv"})
        found[name] = {
            "operation": operation,
            "path": path,
            "request": request,
            "answer": thinned(answer),
            "csv_header": None if table.status_code == 406 else list(columns(ok(table).text)),
        }
    return found


def links(url):
    def shown():
        expect(page.locator("#curves")).to_have_attribute("data-status", "ready")
        page.click("#copy-link")
        expect(page.locator("#toast")).to_have_text("Copied.")
        link = page.evaluate("navigator.clipboard.readText()")
        return {"address": f"/#{urlsplit(link).fragment}", "view": on_screen(page)}

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(permissions=["clipboard-read", "clipboard-write"])
        page.goto(url)
        for control in ("#pin", "#add-intervention", "#add-threshold", "#log"):
            page.click(control)
        found = {"lockdown-against-a-baseline": shown()}
        page.goto("about:blank")
        page.goto(url)
        page.click("#paste summary")
        page.fill("#definition", json.dumps(GREEK))
        page.click("#use-definition")
        expect(page.locator("#title")).to_have_text("Your own model")
        return found | {"own-model": shown()}


def with_few_rows(operation, request):
    if operation == "simulate":
        return request | {"step": 30}
    if operation in ("compare", "ensemble"):
        return request | {"scenario": request["scenario"] | {"step": 30}}
    return request


def jobs(checkout, folder):
    """Fills the store in `folder`, and returns what its server said of each job."""
    found = {}

    def submit(name, operation, request, until):
        body = {"operation": operation, "request": request}
        reply = ok(client.post("/v1/jobs", json=body, headers={"Idempotency-Key": name}))
        path = reply.headers["location"]
        eventually(lambda: client.get(path).json()["status"] == until)
        found[name] = {"submitted": body, "job": client.get(path).json()}
        return path

    def finish(name, operation, request):
        path = submit(name, operation, request, "successful") + "/result"
        found[name]["sha256"] = hashlib.sha256(ok(client.get(path)).content).hexdigest()
        table = client.get(path, headers={"Accept": "text/csv"})
        found[name]["table"] = None if table.status_code == 406 else columns(ok(table).text)
        found[name]["chart"] = client.get(path, headers={"Accept": "image/svg+xml"}).is_success

    with serve(checkout, folder, api_keys=KEY) as server:
        client = server.client
        client.headers["X-API-Key"] = KEY
        finish("owned", "simulate", SIR)
        found["owned"]["api_key"] = KEY

    with serve(checkout, folder, workers=1, drain_seconds=0, max_steps=10**12) as server:
        client = server.client
        for name, operation, request in documented(client):
            finish(name, operation, with_few_rows(operation, request))
        submit("failed", "simulate", {"model": single("X * X")}, "failed")
        answer = ok(client.post("/v1/simulate", json=SIR)).json()
        # It holds the only worker, so that the next job is still waiting when the server stops.
        submit("dismissed", "simulate", ENDLESS, "running")
        submit("waiting", "simulate", SIR, "accepted")
        found["waiting"]["answer"] = thinned(answer)

    program = DISMISS.format(folder=str(folder / "data"), job=found["dismissed"]["job"]["id"])
    found["dismissed"]["job"] = ask_python(checkout, "-c", program)
    return found


def write(file, entries):
    """One line an entry, so that a correction is a small diff."""
    compact = {"separators": (",", ":"), "ensure_ascii": False}
    lines = [f"{json.dumps(key)}:{json.dumps(item, **compact)}" for key, item in entries.items()]
    file.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def main(checkout):
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=checkout, text=True)
    target = HERE / commit[:7]
    records = {"surface": ask_python(checkout, "surface.py")}
    records["surface"]["settings"] = without_prose(records["surface"]["settings"])
    with tempfile.TemporaryDirectory() as scratch:
        with serve(checkout, Path(scratch)) as server:
            records["openapi"] = without_prose(server.client.get("/openapi.json").json())
            records["answers"] = answers(server.client, checkout)
            records["links"] = links(server.url)
        records["jobs"] = jobs(checkout, Path(scratch))
        target.mkdir()  # A release is recorded once.
        with contextlib.closing(sqlite3.connect(Path(scratch, "data", "jobs.sqlite3"))) as store:
            store.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        shutil.copyfile(Path(scratch, "data", "jobs.sqlite3"), target / "jobs.sqlite3")
    for name, entries in records.items():
        write(target / f"{name}.json", entries)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
