"""What runs on a Dask worker.

Dask cannot interrupt a task. So the task only hands its chunk to a process, which it kills when
nobody wants the answer.
"""

import contextlib
import pickle
import subprocess
import threading
from collections.abc import Callable

from distributed import Status, get_worker

from lazaretto.models import subprocesses
from lazaretto.service.workers import wire
from lazaretto.service.workers.identity import Identity, identity_on_disk

# A chunk that is about to end costs less than a new process.
_GRACE_SECONDS = 0.5


class OtherCodeError(Exception):
    """This worker would not give the server's numbers."""


class ProcessDiedError(Exception):
    """The chunk's process ended without an answer."""


class _Process:
    def __init__(self) -> None:
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(
            wire.command(1), stdin=pipe, stdout=pipe, env=subprocesses.environment()
        )
        assert self._process.stdin
        assert self._process.stdout
        self._in, self._out = self._process.stdin, self._process.stdout
        self._identity: object = None

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def runs(self, identity: Identity) -> bool:
        self._identity = self._identity or pickle.loads(wire.receive(self._out)[0])
        if isinstance(self._identity, Exception):
            raise self._identity
        return self._identity == identity

    def ask(self, task: bytes, chunk: bytes, wanted: Callable[[], bool]) -> tuple[bytes, bytes]:
        answered = threading.Event()

        def watch() -> None:
            while not answered.wait(_GRACE_SECONDS):
                if not wanted() and not answered.wait(_GRACE_SECONDS):
                    self._process.kill()

        threading.Thread(target=watch, daemon=True).start()
        try:
            wire.send(self._in, task, chunk)
            return wire.receive(self._out)
        finally:
            answered.set()

    def end(self) -> None:
        with contextlib.suppress(OSError), self._process:
            self._process.kill()


_idle: list[_Process] = []


def _take(identity: Identity) -> _Process:
    with contextlib.suppress(IndexError):
        while not (process := _idle.pop()).is_alive():
            process.end()
        return process
    if identity_on_disk() != identity:
        raise OtherCodeError
    return _Process()


def run_chunk(identity: Identity, task: bytes, chunk: bytes) -> tuple[bytes, bytes]:
    """Gives the process's message as it came. Nothing is unpickled before the code is compared."""
    worker = get_worker()
    state = worker.state.tasks.get(worker.get_current_task())

    def wanted() -> bool:
        is_closing = worker.status in (Status.closing, Status.closed)
        return state is not None and state.state != "cancelled" and not is_closing

    process = _take(identity)
    try:
        if not process.runs(identity):
            raise OtherCodeError
        answer = process.ask(task, chunk, wanted) if wanted() else (b"", b"")
    except (EOFError, OSError):
        process.end()
        _idle.append(_Process())
        raise ProcessDiedError from None
    except BaseException:
        process.end()
        raise
    _idle.append(process)
    return answer
