import contextlib
import subprocess
import sys

import psutil
import pytest

from tests.servers import ROOT, Server, eventually, free_port
from tests.service.jobs import (
    ENDLESS,
    STUDY,
    ended,
    is_gone,
    result_of,
    state,
    submit,
    wait_until_midway,
)


@pytest.fixture(scope="module")
def direct(client):
    return client.post("/v1/ensemble", json=STUDY).raise_for_status().content


def test_a_job_survives_its_worker(tmp_path, direct):
    with Server(tmp_path, workers=1) as server:
        job = submit(server.client, "ensemble", STUDY)
        wait_until_midway(server.client, job)
        (worker,) = server.children()
        worker.kill()
        assert result_of(server.client, job).content == direct
        assert "worker_deaths_total 1" in server.client.get("/metrics").text


def test_work_that_keeps_killing_its_worker_fails_alone(tmp_path):
    with Server(tmp_path, workers=1, max_steps=10**12) as server:
        client = server.client
        doomed = submit(client, "simulate", ENDLESS)
        eventually(lambda: state(client, doomed)["status"] == "running")

        def kill_and_look():
            for worker in server.children():
                with contextlib.suppress(psutil.NoSuchProcess):
                    worker.kill()
            return state(client, doomed)["finished"]

        eventually(kill_and_look)
        assert state(client, doomed)["error"]["code"] == "worker_lost"
        assert ended(client, submit(client, "simulate", {"model": "sir"}))["status"] == "successful"


@pytest.mark.parametrize("how", ["kill", "terminate"])
def test_jobs_survive_their_server(tmp_path, direct, how):
    with Server(tmp_path, workers=1, drain_seconds=0) as server:
        running, waiting = (
            submit(server.client, "ensemble", STUDY | {"runs": n}) for n in (8000, 9)
        )
        wait_until_midway(server.client, running)
        workers = server.children()
        getattr(server.process, how)()
        eventually(lambda: all(map(is_gone, workers)), 30)
    with Server(tmp_path) as first, Server(tmp_path) as second:
        assert result_of(first.client, running).content == direct
        assert result_of(second.client, waiting).json()["runs"] == 9


@contextlib.contextmanager
def dask(role, *arguments):
    command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen([*command, *local], cwd=ROOT, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_cluster_gives_the_same_result_even_if_a_worker_dies(tmp_path, client, direct):
    from distributed import Client

    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    options = address, "--nthreads", "1", "--no-nanny", "--local-directory", str(tmp_path)
    with (
        dask("scheduler", "--port", str(port)),
        dask("worker", *options) as victim,
        dask("worker", *options),
        Server(tmp_path, dask_scheduler=address) as server,
        Client(address, set_as_default=False) as cluster,
    ):
        cluster.wait_for_workers(2, timeout=60)
        job = submit(server.client, "ensemble", STUDY)
        wait_until_midway(server.client, job)
        eventually(lambda: all(cluster.processing().values()))
        victim.kill()
        assert result_of(server.client, job).content == direct
        schema = client.get("/openapi.json").json()["paths"]["/v1/forecast"]["post"]
        for example in schema["requestBody"]["content"]["application/json"]["examples"].values():
            here, there = (
                each.post("/v1/forecast", json=example["value"]) for each in (client, server.client)
            )
            assert there.content == here.content
