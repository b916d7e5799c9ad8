import contextlib
import time
from types import SimpleNamespace

import httpx
import psutil
import pytest
from distributed import Client

from tests.servers import Server, eventually, free_port, other_installation, start_dask
from tests.service.jobs import ENDLESS, STUDY, result_of, state, submit, wait_until_midway

SMALL = STUDY | {"runs": 64}
ENDLESS_STUDY = SMALL | {
    "scenario": ENDLESS,
    "uncertain": [STUDY["uncertain"][0] | {"target": "population"}],
    "metrics": ["final.X"],
}


@contextlib.contextmanager
def dask(role, *arguments, **options):
    with start_dask(role, *arguments, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("cluster"), free_port()
    address = f"tcp://127.0.0.1:{port}"
    with Server(folder, workers=2, dask_scheduler=address, max_steps=10**12) as server:
        server.scheduler_port, server.address = port, address
        yield server


@contextlib.contextmanager
def cluster_of(server):
    with contextlib.ExitStack() as stack:
        scheduler = stack.enter_context(dask("scheduler", "--port", server.scheduler_port))
        watcher = stack.enter_context(Client(server.address, timeout=60, set_as_default=False))

        def join(name, **options):
            folder, before = server.log.parent / name, len(watcher.nthreads())
            words = server.address, "--name", name, "--local-directory", folder
            process = stack.enter_context(dask("worker", *words, **options))
            watcher.wait_for_workers(before + 1, timeout=60)
            return process

        yield SimpleNamespace(scheduler=scheduler, watcher=watcher, join=join)


def test_a_cluster_gives_the_same_result_even_if_workers_die_or_hang(server, client):
    with cluster_of(server) as cluster:
        victim, frozen, _ = map(cluster.join, ("victim", "frozen", "other"))
        job = submit(server.client, "ensemble", STUDY)
        wait_until_midway(server.client, job)
        eventually(lambda: all(cluster.watcher.processing().values()))
        victim.kill()
        assert (
            result_of(server.client, job).content == client.post("/v1/ensemble", json=STUDY).content
        )
        chance = {"scenario": {"model": "seir"}, "runs": 64, "trajectories": 2, "seed": 1}
        job = submit(server.client, "stochastic", chance)
        here = client.post("/v1/stochastic", json=chance).raise_for_status()
        assert result_of(server.client, job).content == here.content
        # Before the study, so that it is sure to be given a chunk.
        psutil.Process(frozen.pid).suspend()
        study = STUDY | {"runs": 512}
        here, there = (each.post("/v1/ensemble", json=study) for each in (client, server.client))
        assert there.content == here.content
        assert any("'frozen'" in line["message"] for line in server.logged())
        frozen.kill()
        schema = client.get("/openapi.json").json()["paths"]["/v1/forecast"]["post"]
        for example in schema["requestBody"]["content"]["application/json"]["examples"].values():
            here, there = (
                each.post("/v1/forecast", json=example["value"]) for each in (client, server.client)
            )
            assert there.content == here.content


def test_deleting_and_hanging_up_free_the_cluster(server):
    def is_free():
        return server.client.post("/v1/ensemble", json=SMALL, timeout=40).is_success

    with cluster_of(server) as cluster:
        cluster.join("only")
        assert is_free()
        job = submit(server.client, "ensemble", ENDLESS_STUDY)
        eventually(lambda: all(cluster.watcher.processing().values()))
        time.sleep(0.5)
        server.client.delete(job)
        assert is_free()
        with pytest.raises(httpx.ReadTimeout):
            server.client.post("/v1/ensemble", json=ENDLESS_STUDY, timeout=1.5)
        assert is_free()


def test_a_worker_with_other_code_is_refused_by_name_and_gets_no_work(server, client, tmp_path):
    edit = "models/catalog/sir.json", '"gamma": 0.1', '"gamma": 0.2'
    study = SMALL | {"scenario": {"model": "sir"}, "metrics": ["peak.I"]}
    with cluster_of(server) as cluster:
        cluster.join("stale", cwd=other_installation(tmp_path, *edit))
        reply = server.client.post("/v1/ensemble", json=study)
        assert (reply.status_code, "'stale'" in reply.text) == (503, True), reply.text[:300]
        job = submit(server.client, "ensemble", study)
        eventually(lambda: "'stale'" in server.client.get(f"{job}/result").text)
        cluster.join("current")
        assert (
            result_of(server.client, job).content == client.post("/v1/ensemble", json=study).content
        )


def test_without_a_scheduler_other_jobs_run_and_finished_chunks_are_kept(server, client):
    with cluster_of(server) as cluster:
        cluster.join("first")
        begun = submit(server.client, "ensemble", STUDY)
        wait_until_midway(server.client, begun)
        cluster.scheduler.kill()
    waiting = [submit(server.client, "ensemble", SMALL) for _ in range(6)]
    simulation = submit(server.client, "simulate", {"model": "sir"})
    eventually(lambda: state(server.client, simulation)["status"] == "successful", 40)
    eventually(lambda: state(server.client, begun)["status"] == "accepted")
    assert state(server.client, begun)["progress"] > 0
    assert server.client.post("/v1/ensemble", json=SMALL).json()["code"] == "cluster_unavailable"
    with cluster_of(server) as cluster:
        cluster.join("second")
        assert (
            result_of(server.client, begun).content
            == client.post("/v1/ensemble", json=STUDY).content
        )
        assert all(result_of(server.client, job).is_success for job in waiting)
