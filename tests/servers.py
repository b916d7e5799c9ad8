"""A real `lazaretto serve` on loopback, for tests and benchmarks."""

import os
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


class Server:
    """Settings are given by name: `Server(folder, max_rows=10)`."""

    def __init__(self, folder, *, command=COMMAND, cwd=ROOT, **settings):
        self.command, self.cwd = command, cwd
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.log = Path(folder) / f"{self.port}.log"
        settings = {"port": self.port, "data_dir": Path(folder) / "data", **settings}
        self.environment = {f"LAZARETTO_{k.upper()}": str(v) for k, v in settings.items()}
        self.client = httpx.Client(base_url=self.url, timeout=120, trust_env=False)

    def __enter__(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                [*self.command, "serve"],
                cwd=self.cwd,
                env=os.environ | self.environment,
                stdout=log,
                stderr=log,
            )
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

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)
