import asyncio
import contextlib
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
from lazaretto.service.jobs.tasks import Check
from lazaretto.service.settings import Settings
from lazaretto.service.spool import Room, Spool
from lazaretto.service.workers.pool import Order, Pace, Workers
from lazaretto.service.workers.processes import ProcessPool
from lazaretto.service.workers.tasks import Briefly
from tests.helpers import sir
from tests.servers import Server, eventually
from tests.service.jobs import ENDLESS, STUDY, is_gone, submit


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
        # Too large for a brief attempt, whose new worker could outlast the first client.
        busy = server.client.post("/v1/simulate", content=json.dumps(ENDLESS).ljust(60_000))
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


def posted(server, request):
    body, connection = json.dumps(request), socket.create_connection(("127.0.0.1", server.port))
    head = f"POST /v1/simulate HTTP/1.1\r\nContent-Length: {len(body)}\r\n\r\n"
    connection.sendall((head + body).encode())
    return connection


def test_long_runs_in_every_turn_hold_up_no_small_model_or_new_job(tmp_path):
    with Server(tmp_path, workers=1, max_steps=10**12) as server, contextlib.ExitStack() as hogs:
        for _ in range(3):
            hogs.enter_context(posted(server, ENDLESS))
        eventually(lambda: server.metric("requests_waiting_short") == 3)
        assert server.client.post("/v1/simulate", json={"model": sir()}, timeout=40).is_success
        submit(server.client, "simulate", {"model": "sir"}, timeout=40)
        assert server.metric("requests_waiting_short") == 3


def test_a_hang_up_on_a_small_model_spares_its_worker(server):
    workers = server.warm_workers()
    for gamma in range(1, 6):
        with posted(server, {"model": sir(recovery=f"I / {gamma}"), "days": 9}):
            time.sleep(0.005)
        eventually(lambda: server.metric("requests_waiting_brief") == 0)
    assert server.warm_workers() == workers


def test_brief_work_that_lasts_starts_again_if_no_other_turn_is_free(tmp_path):
    async def attempts():
        workers, seen = Workers(Settings(workers=1, data_dir=tmp_path)), []

        async def run(work):
            seen.append(type(work.task))
            if len(seen) == 1:
                for _ in range(2):
                    work.each_second()
                    await asyncio.sleep(0)
                await asyncio.sleep(5)

        workers.ready, workers.processes.run = True, run
        for pace in (Pace.SHORT, Pace.LONG):
            await workers._queues[pace].turns.acquire()
        asyncio.get_running_loop().call_later(0.5, workers._queues[Pace.SHORT].turns.release)
        await workers.run(Order(Check(), Pace.BRIEF, ""), Spool(workers.room), asyncio.Event().wait)
        return seen

    assert asyncio.run(attempts()) == [Briefly, Check]


@pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc.")
def test_a_worker_has_the_servers_priority_and_no_pipe_on_descriptor_0(server):
    (worker,) = server.warm_workers()
    assert os.readlink(f"/proc/{worker.pid}/fd/0") == os.devnull
    assert worker.nice() == os.nice(0)
