import asyncio
import json
import os
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from typer.testing import CliRunner

from lazaretto.service.cli import app
from lazaretto.service.settings import Settings
from lazaretto.service.spool import Room
from lazaretto.service.workers.processes import ProcessPool
from tests.helpers import sir
from tests.servers import Server, eventually
from tests.service.jobs import ENDLESS, STUDY, is_gone


@pytest.fixture
def server(tmp_path):
    settings = {
        "workers": 1,
        "max_request_seconds": 4,
        "max_steps": 10**12,
        "max_rows": 50,
    }
    with Server(tmp_path, **settings) as server:
        yield server


def test_long_work_is_stopped_at_the_time_limit_and_blocks_nothing(server):
    workers = server.warm_workers()
    with ThreadPoolExecutor() as threads:
        endless = threads.submit(server.client.post, "/v1/simulate", json=ENDLESS)
        while not endless.done():
            assert server.client.post("/v1/simulate", json={"model": "sir", "days": 9}).is_success
            assert server.client.get("/health").is_success
            time.sleep(0.1)
    assert endless.result().json()["code"] == "time_limit"
    assert "/v1/jobs" in endless.result().text
    server.process.terminate()
    server.process.wait(30)
    assert all(map(is_gone, workers))
    assert "Traceback" not in server.log.read_text()


def test_limits_are_read_from_the_environment_and_no_worker_outlives_the_server(server):
    assert (
        server.client.post("/v1/simulate", json={"model": "sir"}).json()["code"] == "limit_exceeded"
    )
    workers = server.warm_workers()
    assert '"level":"error"' not in server.log.read_text()
    server.process.kill()
    eventually(lambda: all(map(is_gone, workers)), 30)


def test_a_request_that_gives_up_leaves_the_starting_worker_to_the_next():
    async def count_workers():
        pool = ProcessPool(settings := Settings(workers=1), Room(settings))
        impatient = asyncio.create_task(pool.start())
        await asyncio.sleep(0.05)
        impatient.cancel()
        await pool.start()
        count = len(pool)
        await pool.close()
        return count

    assert asyncio.run(count_workers()) == 1


def test_a_bad_setting_is_named():
    result = CliRunner().invoke(app, ["serve"], env={"LAZARETTO_MAX_ROWS": "many"})
    assert result.exit_code == 2
    assert "LAZARETTO_MAX_ROWS" in result.output


def test_work_stops_when_its_client_has_gone_and_a_full_queue_says_when_to_retry(tmp_path):
    with (
        Server(tmp_path, max_waiting=1, max_steps=10**12) as server,
        ThreadPoolExecutor() as threads,
    ):
        workers = server.warm_workers()
        impatient = threads.submit(server.client.post, "/v1/simulate", json=ENDLESS, timeout=6)
        eventually(lambda: "requests_waiting_short 1" in server.client.get("/metrics").text)
        busy = server.client.post("/v1/simulate", json=ENDLESS)
        assert (busy.status_code, "retry-after" in busy.headers) == (503, True)
        assert isinstance(impatient.exception(), httpx.TimeoutException)
        eventually(lambda: all(map(is_gone, workers)), 20)
        assert [
            line["status"] for line in server.logged() if line.get("path") == "/v1/simulate"
        ] == [503, 499]


def test_waiting_is_busy_and_is_not_a_requests_own_time(tmp_path):
    study = STUDY | {"scenario": ENDLESS, "metrics": ["final.X"]}
    study["uncertain"] = [STUDY["uncertain"][0] | {"target": "population"}]
    with (
        Server(tmp_path, workers=1, max_request_seconds=2, max_steps=10**12) as server,
        ThreadPoolExecutor() as threads,
    ):
        studies = [threads.submit(server.client.post, "/v1/ensemble", json=study) for _ in range(3)]
        eventually(lambda: server.metric("requests_waiting_long") == 3)
        assert server.client.post("/v1/analyze", json={"model": "sir"}).json()["r0"] > 1
        replies = [each.result() for each in studies]
    assert {(reply.status_code, reply.json()["code"]) for reply in replies} == {
        (422, "time_limit"),
        (503, "busy"),
    }


def test_a_long_run_makes_way_for_a_users_small_model(tmp_path):
    with Server(tmp_path, workers=1, max_steps=10**12) as server, socket.socket() as hog:
        body = json.dumps(ENDLESS).encode()
        hog.connect(("127.0.0.1", server.port))
        hog.sendall(
            b"POST /v1/simulate HTTP/1.1\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body)
        )
        eventually(lambda: server.metric("requests_waiting_short") == 1)
        assert server.client.post("/v1/simulate", json={"model": sir()}).is_success
        assert server.metric("requests_waiting_short") == 1


@pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc.")
def test_a_worker_has_the_servers_priority_and_no_pipe_on_descriptor_0(server):
    (worker,) = server.warm_workers()
    assert os.readlink(f"/proc/{worker.pid}/fd/0") == os.devnull
    assert worker.nice() == os.nice(0)
