"""A real `lazaretto serve` on loopback, for tests and benchmarks."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import httpx
import psutil

ROOT = Path(__file__).parent.parent
COMMAND = (sys.executable, "-m", "lazaretto")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def eventually(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "The condition never came true."
        time.sleep(0.02)
    return value


def other_installation(folder, file, old, new):
    """A copy of the package with one edit, for a process that has `folder` as its directory."""
    shutil.copytree(
        ROOT / "lazaretto", folder / "lazaretto", ignore=shutil.ignore_patterns("explorer")
    )
    (folder / "lazaretto/service/explorer").mkdir()
    text = (path := folder / "lazaretto" / file).read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")
    return folder


def start_dask(role, *arguments, cwd=ROOT):
    command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *map(str, arguments)]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    own = ["--nthreads", "1", "--no-nanny"] * (role == "worker")
    return subprocess.Popen([*command, *local, *own], cwd=cwd, stderr=subprocess.DEVNULL)


class Server:
    """Settings are given by name: `Server(folder, max_rows=10)`."""

    def __init__(self, folder, *, command=COMMAND, cwd=ROOT, env=None, **settings):
        self.command, self.cwd = command, cwd
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.log = Path(folder) / f"{self.port}.log"
        settings = {"port": self.port, "data_dir": Path(folder) / "data", **settings}
        self.environment = {f"LAZARETTO_{k.upper()}": str(v) for k, v in settings.items()}
        self.environment |= env or {}
        self.client = httpx.Client(base_url=self.url, timeout=120, trust_env=False)

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                [*self.command, "serve"],
                cwd=self.cwd,
                env=os.environ | self.environment,
                stdout=log,
                stderr=log,
            )

    def __enter__(self):
        self.start()
        try:
            eventually(self.is_ready, 240)
        except BaseException:
            self.process.kill()
            raise
        return self

    def __exit__(self, *_):
        self.client.close()
        self.process.terminate()
        try:
            self.process.wait(30)
        finally:
            self.process.kill()

    def is_ready(self):
        assert self.process.poll() is None, self.log.read_text()
        try:
            return self.client.get("/ready").status_code == 200
        except httpx.TransportError:
            return False

    def warm_workers(self):
        """A request that ends while it waits for a worker to start leaves that worker alive."""
        request = {"time": [1, 2, 3, 4, 5], "values": [2, 5, 9, 14, 21]}
        eventually(lambda: self.client.post("/v1/growth", json=request).is_success)
        return self.children()

    def logged(self):
        return [json.loads(line) for line in self.log.read_text().splitlines() if line[:1] == "{"]

    def metric(self, name):
        return float(
            re.search(rf"^lazaretto_{name} (.*)", self.client.get("/metrics").text, re.M)[1]
        )

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)
