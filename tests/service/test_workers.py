import asyncio
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from typer.testing import CliRunner

from lazaretto.service.cli import app
from lazaretto.service.settings import Settings
from lazaretto.service.workers.processes import ProcessPool
from lazaretto.service.workers.tasks import load_engine
from tests.servers import Server, eventually
from tests.service.jobs import ENDLESS, is_gone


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
    eventually(lambda: all(map(is_gone, workers)), 10)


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
        pool = ProcessPool(Settings(workers=1))
        pool.keep_one_warm()
        impatient = asyncio.create_task(pool.run(load_engine))
        await asyncio.sleep(0)
        impatient.cancel()
        await asyncio.wait([impatient])
        await pool.run(load_engine)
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
