import contextlib
import sqlite3
import time

import psutil
import pytest

from tests.servers import Server, eventually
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


def test_jobs_survive_their_server(tmp_path, direct):
    with Server(tmp_path, workers=1, drain_seconds=0) as server:
        running, waiting = (
            submit(server.client, "ensemble", STUDY | {"runs": n}) for n in (8000, 9)
        )
        wait_until_midway(server.client, running)
        workers = server.children()
        server.process.terminate()
        eventually(lambda: all(map(is_gone, workers)), 30)
    with Server(tmp_path) as first, Server(tmp_path) as second:
        assert result_of(first.client, running).content == direct
        assert result_of(second.client, waiting).json()["runs"] == 9


def test_a_job_goes_on_from_its_finished_chunks_after_its_server_is_killed(tmp_path, direct):
    with Server(tmp_path, workers=1) as server:
        job = submit(server.client, "ensemble", STUDY)
        reached = eventually(
            lambda: (share := state(server.client, job)["progress"]) > 0.5 and share
        )
        workers = server.children()
        server.process.kill()
        eventually(lambda: all(map(is_gone, workers)), 30)
    (journal,) = (tmp_path / "data/journals").iterdir()
    # A second name shows what becomes of the file, even after it is deleted.
    (kept := tmp_path / "journal").hardlink_to(journal)
    finished = kept.read_bytes()
    with Server(tmp_path, workers=1) as server:
        assert state(server.client, job)["progress"] >= reached
        assert result_of(server.client, job).content == direct
        eventually(lambda: not journal.exists(), 10)
    assert kept.read_bytes().startswith(finished)
    assert len(finished) < kept.stat().st_size < 2 * len(finished)


def test_a_locked_store_restarts_no_job(tmp_path):
    with Server(tmp_path, workers=2, max_steps=10**12, drain_seconds=0) as server:
        job = submit(server.client, "simulate", ENDLESS)
        eventually(lambda: state(server.client, job)["status"] == "running")
        path = tmp_path / "data/jobs.sqlite3"
        with contextlib.closing(sqlite3.connect(path, timeout=30, isolation_level=None)) as db:
            db.execute("BEGIN IMMEDIATE")
            claims = db.execute("SELECT claim, claims FROM jobs").fetchall()
            time.sleep(5.5)
            assert state(server.client, job)["status"] == "running"
            db.execute("ROLLBACK")
            assert result_of(
                server.client, submit(server.client, "simulate", {"model": "sir"})
            ).is_success
            assert db.execute("SELECT claim, claims FROM jobs LIMIT 1").fetchall() == claims


def test_a_job_is_stopped_at_its_time_limit_and_the_next_one_runs(tmp_path):
    with Server(tmp_path, workers=1, max_job_seconds=1, max_steps=10**12) as server:
        error = ended(server.client, submit(server.client, "simulate", ENDLESS))["error"]
        assert error["code"] == "time_limit"
        assert "LAZARETTO_MAX_JOB_SECONDS" in error["detail"]
        # Its worker's start takes longer than the limit, and is not counted.
        job = submit(server.client, "simulate", {"model": "sir"})
        assert ended(server.client, job)["status"] == "successful"
