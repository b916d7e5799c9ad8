"""Worker processes, which can be killed and replaced one at a time."""

import asyncio
import contextlib
import os
import pickle
import sys

from models.errors import Refusal
from schemas.limits import Limits
from service.formats.media import Rendered
from service.settings import ONE_BLAS_THREAD
from service.workers.child import HEADER
from service.workers.tasks import Task, load_engine

_IDLE_SECONDS = 60


class _Worker:
    def __init__(self, process: asyncio.subprocess.Process) -> None:
        self.process = process
        self.retirement: asyncio.TimerHandle | None = None

    async def ask(self, task: Task, limits: Limits) -> object:
        stdin, stdout = self.process.stdin, self.process.stdout
        assert stdin
        assert stdout
        message = pickle.dumps((task, limits))
        stdin.writelines([HEADER.pack(len(message)), message])
        await stdin.drain()
        (length,) = HEADER.unpack(await stdout.readexactly(HEADER.size))
        return pickle.loads(await stdout.readexactly(length))

    def kill(self) -> None:
        with contextlib.suppress(ProcessLookupError):
            self.process.kill()


class ProcessPool:
    """Workers start when they are needed. All but one retire when idle, to give memory back."""

    def __init__(self, size: int, limits: Limits) -> None:
        self._size, self._limits = size, limits
        self._places = asyncio.Semaphore(size)
        self._idle: list[_Worker] = []
        self._all: set[_Worker] = set()

    async def warm_up(self) -> None:
        await self.run(load_engine)

    async def run(self, task: Task) -> Rendered:
        """Cancelling this kills the worker, and so really stops the work."""
        async with self._places:
            worker = await self._take()
            try:
                answer = await worker.ask(task, self._limits)
            except (asyncio.IncompleteReadError, ConnectionError):
                self._discard(worker)
                raise Refusal(
                    "worker_lost",
                    "",
                    "The worker died on this request, most likely for lack of memory. "
                    "Try again, or ask for less at once.",
                ) from None
            except BaseException:
                self._discard(worker)
                raise
            self._rest(worker)
        if isinstance(answer, Exception):
            raise answer
        assert isinstance(answer, Rendered)
        return answer

    async def close(self) -> None:
        workers = list(self._all)
        for worker in workers:
            self._discard(worker)
        await asyncio.gather(*(worker.process.wait() for worker in workers))

    async def _take(self) -> _Worker:
        while self._idle:
            worker = self._idle.pop()
            if worker.retirement:
                worker.retirement.cancel()
            if worker.process.returncode is None:
                return worker
            self._all.discard(worker)
        program = f"from service.workers.child import main; main({self._size})"
        # -P and our own path: a folder named `models` in the working directory is not ours.
        environment = os.environ | ONE_BLAS_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)}
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-c", program),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            env=environment,
            limit=1 << 22,
        )
        self._all.add(worker := _Worker(process))
        return worker

    def _rest(self, worker: _Worker) -> None:
        self._idle.append(worker)
        loop = asyncio.get_running_loop()
        worker.retirement = loop.call_later(_IDLE_SECONDS, self._retire, worker)

    def _retire(self, worker: _Worker) -> None:
        if worker in self._idle and len(self._idle) > 1:
            self._discard(worker)

    def _discard(self, worker: _Worker) -> None:
        worker.kill()
        self._all.discard(worker)
        if worker in self._idle:
            self._idle.remove(worker)
