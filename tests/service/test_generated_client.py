"""Drives the service through a client that openapi-python-client generates from its schema."""

import importlib
import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

from lazaretto.models.operations import OPERATIONS
from lazaretto.service.presentation import examples_for
from tests.servers import eventually


@pytest.fixture(scope="module")
def generated(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("generated")
    (folder / "openapi.json").write_bytes(client.get("/openapi.json").content)
    command = "generate --path openapi.json --meta none --output-path made --fail-on-warning"
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    made = subprocess.run(
        [sys.executable, "-m", "openapi_python_client", *command.split()],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert made.returncode == 0, made.stdout + made.stderr
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield lambda name: importlib.import_module(f"made.{name}")


@pytest.fixture
def call(generated, client):
    typed = generated("client").Client(str(client.base_url), httpx_args={"trust_env": False})
    return lambda route, *args, **kwargs: generated(f"api.{route}").sync(
        *args, client=typed, **kwargs
    )


def test_a_simulation_is_typed_both_ways(generated, call):
    models = generated("models")
    lockdown = models.ScaleIntervention(kind="scale", parameter="beta", factor=0.5, start_day=200)
    scenario = models.Scenario(model="siqr", preset="brazil-2020", interventions=[lockdown])
    result = call("operations.simulate", body=scenario)
    assert result.summary.peaks["Q"].date.isoformat() == "2020-05-25"
    assert call("operations.simulate", body=result.scenario).series["Q"] == result.series["Q"]
    assert call("operations.simulate", body=models.Scenario(model="siqrr")).code == "unknown_name"


def test_a_file_is_read_and_fitted(generated, call):
    models, path = generated("models"), Path(__file__).parents[2] / "examples/synthetic-cases.csv"
    cases = call("data.data_series", body=generated("types").File(io.BytesIO(path.read_bytes())))
    request = models.FitRequest.from_dict(examples_for("fit")["synthetic"]["value"])
    request.observations = [
        models.Observation(series="new_detections", dates=cases.dates, values=cases.values)
    ]
    beta = call("operations.fit", body=request).estimates["beta"]
    assert beta.lower < 0.28 < beta.upper


@pytest.mark.parametrize("name", OPERATIONS)
def test_a_jobs_result_has_its_operations_type(generated, call, name):
    request = next(iter(examples_for(name).values()))["value"]
    kind = getattr(generated("models"), f"{name.title()}Job")
    job = call("jobs.submit_job", body=kind.from_dict({"operation": name, "request": request}))
    eventually(lambda: call("jobs.get_job", job.id).finished)
    assert type(call("jobs.get_job_result", job.id)).__name__ == OPERATIONS[name].result.__name__
