"""Tries short work on a thread, and gives the rest to a process that can be stopped."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

from models.context import Context, NotQuick
from models.errors import Refusal
from service.formats.media import Rendered
from service.settings import Settings
from service.workers.processes import ProcessPool
from service.workers.tasks import Task, compile_catalog

_log = logging.getLogger("lazaretto")


class _Queue:
    """Counts the requests that are waiting or running, and refuses one too many."""

    def __init__(self, most: int) -> None:
        self._most, self.length = most, 0

    @contextlib.contextmanager
    def place(self) -> Iterator[None]:
        if self.length >= self._most:
            raise Refusal("busy", "", "Too many requests are waiting. Try again shortly.")
        self.length += 1
        try:
            yield
        finally:
            self.length -= 1


class Workers:
    def __init__(self, settings: Settings) -> None:
        self._seconds = settings.max_request_seconds
        self._quick = Context(settings.limits, quick=True)
        self._threads = ThreadPoolExecutor(settings.workers, "quick")
        self._processes = ProcessPool(settings.workers, settings.limits)
        self._short, self._long = _Queue(settings.max_waiting), _Queue(settings.max_waiting)
        self._started = asyncio.Event()
        self.ready = False

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        starting = asyncio.create_task(self._start())
        try:
            yield
        finally:
            self.ready = False
            starting.cancel()
            await self._processes.close()
            self._threads.shutdown(wait=False, cancel_futures=True)

    async def _start(self) -> None:
        _log.info("Loading the engine. The first start compiles it, in about half a minute.")
        try:
            await asyncio.get_running_loop().run_in_executor(self._threads, compile_catalog)
            self.ready = True
            self._started.set()
            _log.info("Ready.")
            await self._processes.warm_up()
        except Exception:
            _log.exception("The engine did not start.")
            self._started.set()

    async def run(
        self, task: Task, try_quick: bool, abandoned: Callable[[], Awaitable[object]]
    ) -> Rendered:
        """`abandoned` returns when nobody wants the answer any longer."""
        with self._short.place():
            if not self.ready:
                await self._started.wait()
            if try_quick:
                with contextlib.suppress(NotQuick):
                    loop = asyncio.get_running_loop()
                    return await loop.run_in_executor(self._threads, task, self._quick)
        with self._long.place():
            return await self._in_a_process(task, abandoned)

    async def _in_a_process(
        self, task: Task, abandoned: Callable[[], Awaitable[object]]
    ) -> Rendered:
        work, gone = (
            asyncio.create_task(self._processes.run(task)),
            asyncio.ensure_future(abandoned()),
        )
        try:
            await asyncio.wait([work, gone], timeout=self._seconds, return_when="FIRST_COMPLETED")
            if work.done():
                return work.result()
        finally:
            work.cancel()
            gone.cancel()
        raise Refusal(
            "time_limit",
            "",
            f"A direct request may take {self._seconds:g} s, and this one was stopped then. "
            "Ask for less, or have the operator raise LAZARETTO_MAX_REQUEST_SECONDS.",
        )
