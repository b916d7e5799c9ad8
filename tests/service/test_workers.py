import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from typer.testing import CliRunner

from service.cli import app
from tests.helpers import single
from tests.servers import Server, eventually

ENDLESS = {"model": single("sin(t)"), "days": 1e12, "step": 1e12}


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def server(tmp_path):
    settings = {"workers": 1, "max_request_seconds": 4, "max_steps": 10**12, "max_rows": 50}
    with Server(tmp_path, **settings) as server:
        yield server


def test_long_work_is_stopped_at_the_time_limit_and_blocks_nothing(server):
    workers = eventually(server.children)
    with ThreadPoolExecutor() as threads:
        endless = threads.submit(server.client.post, "/v1/simulate", json=ENDLESS)
        while not endless.done():
            assert server.client.post("/v1/simulate", json={"model": "sir", "days": 9}).is_success
            assert server.client.get("/health").is_success
            time.sleep(0.1)
    assert endless.result().json()["code"] == "time_limit"
    eventually(lambda: all(map(is_gone, workers)), 10)


def test_limits_are_read_from_the_environment_and_no_worker_outlives_the_server(server):
    assert (
        server.client.post("/v1/simulate", json={"model": "sir"}).json()["code"] == "limit_exceeded"
    )
    workers = eventually(server.children)
    server.process.kill()
    eventually(lambda: all(map(is_gone, workers)), 30)


def test_a_bad_setting_is_named():
    result = CliRunner().invoke(app, ["serve"], env={"LAZARETTO_MAX_ROWS": "many"})
    assert result.exit_code == 2
    assert "LAZARETTO_MAX_ROWS" in result.output
