import contextlib
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from lazaretto.service import machine, settings
from tests.servers import Server, eventually, other_installation


def test_a_server_whose_engine_cannot_start_exits_with_an_error(tmp_path):
    broken = other_installation(tmp_path, "models/catalog/sair.json", "{", "[")
    server = Server(tmp_path, cwd=broken)
    server.start()
    try:
        assert server.process.wait(100) == 3
    finally:
        server.process.kill()
    assert "The engine did not start." in server.log.read_text()


def test_a_request_that_waits_for_the_first_start_is_refused_when_the_server_stops(tmp_path):
    def has_a_request_waiting():
        with contextlib.suppress(httpx.TransportError):
            if not sent:
                server.client.get("/health")
                sent.append(
                    threads.submit(server.client.post, "/v1/simulate", json={"model": "sir"})
                )
            return server.metric("requests_waiting_quick")

    server, sent = Server(tmp_path, cache_dir=tmp_path / "cache"), []
    server.start()
    with ThreadPoolExecutor() as threads:
        try:
            eventually(has_a_request_waiting)
        finally:
            server.process.terminate()
        assert sent[0].result().json()["code"] == "not_ready"
    server.process.wait(20)
    assert "Traceback" not in server.log.read_text()


def test_variables_that_platforms_set_do_not_stop_it(tmp_path):
    server = Server(tmp_path, env={"WEB_CONCURRENCY": "2", "LAZARETTO_PORT": "tcp://127.0.0.1:80"})
    server.command = ("sh", "-c", f'exec "$@" --port {server.port}', "sh", *server.command)
    with server:
        assert server.client.post("/v1/simulate", json={"model": "sir"}).is_success


def test_a_link_in_place_of_the_port_is_passed_over(monkeypatch):
    monkeypatch.setenv("LAZARETTO_PORT", "tcp://127.0.0.1:80")
    assert settings.Settings().port == 8000


@pytest.mark.parametrize(
    ("own", "files"),
    [
        ("0::/", {"memory.max": "1000000000", "cpu.max": "100000 100000"}),
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": "1000000000", "a/cpu.max": "5 10"}),
        (
            "4:memory:/elsewhere\n3:cpu,cpuacct:/elsewhere",
            {
                "memory/memory.limit_in_bytes": "1000000000",
                "cpu/cpu.cfs_quota_us": "100000",
                "cpu/cpu.cfs_period_us": "100000",
            },
        ),
    ],
)
def test_a_containers_limits_are_read(tmp_path, own, files):
    placed = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": own, **placed}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert (machine.usable_memory(tmp_path), machine.usable_cpus(tmp_path)) == (10**9, 1)


def test_defaults_fit_the_containers_memory(monkeypatch):
    monkeypatch.setattr(settings, "usable_memory", lambda: 10**9)
    monkeypatch.setattr(settings, "usable_cpus", lambda: 64)
    chosen = settings.Settings()
    assert (chosen.workers, chosen.limits.max_working_bytes) == (2, 600_000_000)
    assert chosen.max_spool_memory == 125_000_000
