"""Worker processes, which can be killed and replaced one at a time."""

import asyncio
import contextlib
import logging
import os
import pickle
import sys
from collections.abc import Callable

from lazaretto.models.errors import Refusal
from lazaretto.schemas.limits import Limits
from lazaretto.service.formats.media import Rendered
from lazaretto.service.settings import ONE_BLAS_THREAD, Settings
from lazaretto.service.workers.child import HEADER
from lazaretto.service.workers.tasks import Task, load_engine

Progress = Callable[[float], None]

_log = logging.getLogger("lazaretto")
_IDLE_SECONDS = 20
_ATTEMPTS = 3


class _Worker:
    def __init__(self, process: asyncio.subprocess.Process) -> None:
        self.process = process
        self.retirement: asyncio.TimerHandle | None = None

    async def ask(self, task: Task, limits: Limits, progress: Progress | None) -> object:
        stdin, stdout = self.process.stdin, self.process.stdout
        assert stdin
        assert stdout
        if stdin.is_closing():
            raise BrokenPipeError
        message = pickle.dumps((task, limits))
        stdin.write(HEADER.pack(len(message)))
        stdin.write(message)
        del message  # It may hold a whole case file.
        await stdin.drain()
        while True:
            (length,) = HEADER.unpack(await stdout.readexactly(HEADER.size))
            answer = pickle.loads(await stdout.readexactly(length))
            if not isinstance(answer, float):
                return answer
            if progress:
                progress(answer)

    def kill(self) -> None:
        with contextlib.suppress(ProcessLookupError):
            self.process.kill()


class ProcessPool:
    """Workers start when they are needed. All but one retire when idle, to give memory back.

    Callers bound how many tasks run at once.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._idle: list[_Worker] = []
        self._all: set[_Worker] = set()
        self._warming: asyncio.Task[None] | None = None
        self._warming_is_claimed = self._closed = False
        self.deaths = 0

    def __len__(self) -> int:
        return len(self._all)

    def keep_one_warm(self) -> None:
        if not (self._all or self._closed) and (self._warming is None or self._warming.done()):
            self._warming = asyncio.create_task(self._warm_up())

    async def run(self, task: Task, progress: Progress | None = None) -> Rendered:
        """Cancelling this kills the worker, and so really stops the work."""
        if self._warming and not self._warming.done() and not self._warming_is_claimed:
            self._warming_is_claimed = True
            try:
                await asyncio.wait([self._warming])
            finally:
                # If this request gives up, the next must wait too, and not start another worker.
                self._warming_is_claimed = False
        try:
            for _ in range(_ATTEMPTS):
                with contextlib.suppress(asyncio.IncompleteReadError, ConnectionError):
                    return await self._attempt(task, progress)
                self.deaths += 1
                _log.warning("A worker process died.")
        finally:
            self.keep_one_warm()
        detail = (
            f"This work killed its worker {_ATTEMPTS} times, most likely for lack of memory. "
            "Ask for less at once."
        )
        raise Refusal("worker_lost", "", detail)

    async def close(self) -> None:
        self._closed = True
        if self._warming:
            self._warming.cancel()
        workers = list(self._all)
        for worker in workers:
            self._discard(worker)
        await asyncio.gather(*(worker.process.wait() for worker in workers))

    async def _warm_up(self) -> None:
        try:
            await self._attempt(load_engine, None)
        except Exception:
            _log.exception("A worker process did not start.")

    async def _attempt(self, task: Task, progress: Progress | None) -> Rendered:
        worker = await self._take()
        try:
            answer = await worker.ask(task, self._settings.limits, progress)
        except BaseException:
            self._discard(worker)
            raise
        self._idle.append(worker)
        loop = asyncio.get_running_loop()
        worker.retirement = loop.call_later(_IDLE_SECONDS, self._retire, worker)
        if isinstance(answer, Exception):
            raise answer
        assert isinstance(answer, Rendered)
        return answer

    async def _take(self) -> _Worker:
        while self._idle:
            worker = self._idle.pop()
            if worker.retirement:
                worker.retirement.cancel()
            if worker.process.returncode is None:
                return worker
            self._all.discard(worker)
        arguments = str(self._settings.workers), self._settings.dask_scheduler or ""
        # -P and our own path: a `numpy.py` in the working directory is not for us.
        environment = os.environ | ONE_BLAS_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)}
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "lazaretto.service.workers.child", *arguments),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            env=environment,
            limit=1 << 22,
        )
        self._all.add(worker := _Worker(process))
        return worker

    def _retire(self, worker: _Worker) -> None:
        if worker in self._idle and len(self._idle) > 1:
            self._discard(worker)

    def _discard(self, worker: _Worker) -> None:
        worker.kill()
        self._all.discard(worker)
        if worker in self._idle:
            self._idle.remove(worker)
