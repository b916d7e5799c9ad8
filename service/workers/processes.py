"""Worker processes, which can be killed and replaced one at a time."""

import asyncio
import contextlib
import logging
import pickle
import time
from collections.abc import Callable, Coroutine
from dataclasses import dataclass
from typing import Any, NamedTuple

from lazaretto.models import subprocesses
from lazaretto.models.errors import Refusal
from lazaretto.service.formats.media import Rendered
from lazaretto.service.settings import Settings
from lazaretto.service.spool import PIECE_BYTES, Room, Source, Spool
from lazaretto.service.workers import wire
from lazaretto.service.workers.tasks import Task

_log = logging.getLogger("lazaretto")
_IDLE_SECONDS, _PATIENCE_SECONDS = 20, 0.1
_ATTEMPTS, _STARTS = 3, 10
_DEATH = (asyncio.IncompleteReadError, ConnectionError)


class Reply(NamedTuple):
    """A Rendered whose body may be too large to hold. Whoever takes it must close the body."""

    body: Spool
    media_type: str
    warnings: tuple[str, ...] = ()


@dataclass
class Work:
    task: Task
    body: Source
    seconds: float
    """What is left of its time, which runs only while it has a worker. Then TimeoutError."""
    each_second: Callable[[], None] = lambda: None
    progress: float = 0.0
    has_begun: bool = False


class _Worker:
    def __init__(self, process: asyncio.subprocess.Process, room: Room) -> None:
        assert process.stdin
        assert process.stdout
        self.process, self._in, self._out, self._room = process, process.stdin, process.stdout, room
        self.timer: asyncio.TimerHandle | None = None

    async def send(self, pickled: bytes, body: Source) -> None:
        header = wire.HEADER.pack(len(pickled), body.size) + pickled
        async for piece in body.pieces():
            await self._write(header + piece)
            header = b""
        await self._write(header)

    async def _write(self, content: bytes) -> None:
        if self._in.is_closing():
            raise BrokenPipeError
        self._in.write(content)
        await self._in.drain()

    async def receive(self) -> tuple[object, Spool]:
        pickled, size = wire.HEADER.unpack(await self._out.readexactly(wire.HEADER.size))
        answer = pickle.loads(await self._out.readexactly(pickled))
        with Spool(self._room).filling() as body:
            while left := size - body.size:
                await body.add(await self._out.readexactly(min(left, PIECE_BYTES)))
            return answer, body

    def set_timer(self, seconds: float, action: Callable[[], None]) -> None:
        self.stop_timer()
        self.timer = asyncio.get_running_loop().call_later(seconds, action)

    def stop_timer(self) -> None:
        if self.timer:
            self.timer.cancel()

    async def end(self) -> None:
        self._in.close()
        # A pipe that is left unread is never closed. A task may still be reading it, and will stop.
        with contextlib.suppress(RuntimeError):
            await self._out.read()
        await self.process.wait()


class ProcessPool:
    """Workers start when they are needed. All but one retire when idle, to give memory back.

    A start belongs to no request, so none is charged for it or can cut it short. Callers bound how
    many tasks run at once.
    """

    def __init__(self, settings: Settings, room: Room) -> None:
        self._settings, self._room = settings, room
        self._idle: list[_Worker] = []
        self._all: set[_Worker] = set()
        self._waiting: dict[asyncio.Future[_Worker], bool] = {}
        """In order, with whether each has waited long enough to be worth a new worker."""
        self._chores: set[asyncio.Task[None]] = set()
        self._starting = self.deaths = 0
        self._seconds_to_start: float | None = None
        """Past it, a worker has hung. The first shows how fast this machine is."""
        self._closed = False

    def __len__(self) -> int:
        return len(self._all)

    async def start(self) -> None:
        self._offer(await self._take())

    async def run(self, work: Work) -> Reply:
        """Cancelling this kills the worker, and so really stops the work."""
        fruitless = 0
        while fruitless < _ATTEMPTS:
            before = work.progress
            with contextlib.suppress(*_DEATH):
                return await self._attempt(work)
            self._count_a_death()
            fruitless = 1 if work.progress > before else fruitless + 1
        detail = (
            f"This work killed its worker {_ATTEMPTS} times, most likely for lack of memory. "
            "Ask for less at once."
        )
        raise Refusal("worker_lost", "", detail)

    async def close(self) -> None:
        self._closed = True
        while self._all or self._chores:
            for worker in list(self._all):
                self._discard(worker)
            await asyncio.wait(self._chores, timeout=0.1)

    async def _attempt(self, work: Work) -> Reply:
        worker, clock = await self._take(), asyncio.get_running_loop().time
        began, work.has_begun = clock(), True

        def tick() -> None:
            work.each_second()
            worker.set_timer(1, tick)

        worker.set_timer(1, tick)
        try:
            async with asyncio.timeout(work.seconds):
                await worker.send(pickle.dumps((work.task, self._settings.limits)), work.body)
                answer, body = await worker.receive()
                while isinstance(answer, float):
                    work.progress = max(work.progress, answer)
                    answer, body = await worker.receive()
        except BaseException:
            self._discard(worker)
            raise
        finally:
            work.seconds -= clock() - began
        if isinstance(answer, Refusal) and answer.code == "out_of_memory":
            self._discard(worker)
        else:
            self._offer(worker)
        if isinstance(answer, Exception):
            raise answer
        assert isinstance(answer, Rendered)
        return Reply(body, answer.media_type, answer.warnings)

    async def _take(self) -> _Worker:
        while self._idle:
            if (worker := self._idle.pop()).process.returncode is None:
                return worker
            self._count_a_death()
            self._discard(worker)
        loop = asyncio.get_running_loop()
        turn: asyncio.Future[_Worker] = loop.create_future()
        self._waiting[turn] = False

        def lose_patience() -> None:
            if turn in self._waiting:
                self._waiting[turn] = True
                self._supply()

        patience = loop.call_later(_PATIENCE_SECONDS * bool(self._all), lose_patience)
        try:
            return await turn
        except asyncio.CancelledError:
            if not turn.cancelled() and not turn.exception():
                self._offer(turn.result())
            raise
        finally:
            patience.cancel()
            self._waiting.pop(turn, None)

    def _offer(self, worker: _Worker) -> None:
        worker.stop_timer()
        for turn in list(self._waiting):
            del self._waiting[turn]
            if not turn.done():
                return turn.set_result(worker)
        self._idle.append(worker)
        worker.set_timer(_IDLE_SECONDS, lambda: self._retire(worker))

    def _supply(self) -> None:
        wanted = max(sum(self._waiting.values()), not self._all)
        while self._starting < wanted and not self._closed:
            self._starting += 1
            self._in_the_background(self._start_one())

    def _in_the_background(self, chore: Coroutine[Any, Any, None]) -> None:
        self._chores.add(task := asyncio.create_task(chore))
        task.add_done_callback(self._chores.discard)

    async def _start_one(self) -> None:
        try:
            for _ in range(_STARTS):
                with contextlib.suppress(*_DEATH, TimeoutError):
                    return self._offer(await self._started())
                if self._closed:
                    return
                self._count_a_death()
        except Exception:
            _log.exception("A worker process did not start.")
        finally:
            self._starting -= 1
        detail = "No worker process could be started, most likely for lack of memory."
        # The others will get a worker that is at work or starting now, if there is one.
        for turn in [] if self._all else self._waiting:
            if not turn.done():
                turn.set_exception(Refusal("worker_lost", "", detail))

    async def _started(self) -> _Worker:
        process = await asyncio.create_subprocess_exec(
            *wire.command(self._settings.workers, self._settings.dask_scheduler or ""),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            env=subprocesses.environment(),
            limit=PIECE_BYTES,
        )
        self._all.add(worker := _Worker(process, self._room))
        began = time.monotonic()
        try:
            async with asyncio.timeout(self._seconds_to_start):
                answer, _ = await worker.receive()
            if isinstance(answer, Exception):
                raise answer
        except BaseException:
            self._discard(worker)
            raise
        self._seconds_to_start = self._seconds_to_start or 60 + 10 * (time.monotonic() - began)
        return worker

    def _count_a_death(self) -> None:
        self.deaths += 1
        _log.warning("A worker process died.")

    def _retire(self, worker: _Worker) -> None:
        if worker in self._idle and len(self._idle) > 1:
            self._discard(worker)

    def _discard(self, worker: _Worker) -> None:
        if worker in self._idle:
            self._idle.remove(worker)
        if worker in self._all:
            self._all.remove(worker)
            worker.stop_timer()
            with contextlib.suppress(ProcessLookupError):
                worker.process.kill()
            self._in_the_background(worker.end())
            self._supply()
