"""Tries short work on a thread, and gives the rest to a process that can be stopped."""

import asyncio
import contextlib
import importlib.util
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor

from lazaretto.models.context import Context, NotQuick
from lazaretto.models.errors import Refusal
from lazaretto.service.formats.media import Rendered
from lazaretto.service.settings import Settings
from lazaretto.service.workers.processes import ProcessPool
from lazaretto.service.workers.tasks import Task, compile_catalog

Abandoned = Callable[[], Awaitable[object]]
"""It returns when nobody wants the answer any longer."""

_log = logging.getLogger("lazaretto")


class _Queue:
    """Counts the requests that are waiting or running, and refuses one too many."""

    def __init__(self, settings: Settings) -> None:
        self._most, self.length = settings.max_waiting, 0
        self.turns = asyncio.Semaphore(settings.workers)

    def __enter__(self) -> None:
        if self.length >= self._most:
            raise Refusal("busy", "", "Too many requests are waiting. Try again shortly.")
        self.length += 1

    def __exit__(self, *_: object) -> None:
        self.length -= 1


class Workers:
    """Each kind of work has its own queue, so that long work cannot hold up short."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._context = Context(settings.limits, quick=True)
        self._threads = ThreadPoolExecutor(settings.workers, "quick")
        self._quick, self._short, self._long = (_Queue(settings) for _ in range(3))
        self.processes = ProcessPool(settings)
        self.started = asyncio.Event()
        self.ready = False

    def gauges(self) -> dict[str, float]:
        return {
            "requests_waiting_quick": self._quick.length,
            "requests_waiting_short": self._short.length,
            "requests_waiting_long": self._long.length,
            "worker_processes": len(self.processes),
            "worker_deaths_total": self.processes.deaths,
        }

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        if self._settings.dask_scheduler and not importlib.util.find_spec("distributed"):
            raise RuntimeError("LAZARETTO_DASK_SCHEDULER needs the extra: lazaretto[cluster].")
        starting = asyncio.create_task(self._start())
        try:
            yield
        finally:
            self.ready = False
            starting.cancel()
            await self.processes.close()
            self._threads.shutdown(wait=False, cancel_futures=True)

    async def _start(self) -> None:
        _log.info("Loading the engine. The first start compiles it, in about half a minute.")
        try:
            await asyncio.get_running_loop().run_in_executor(self._threads, compile_catalog)
        except Exception:
            _log.exception("The engine did not start.")
        else:
            self.ready = True
            self.processes.keep_one_warm()
            _log.info("Ready.")
        self.started.set()

    async def run(
        self, task: Task, try_quick: bool, abandoned: Abandoned, long: bool = False
    ) -> Rendered:
        if try_quick or not self.ready:
            with self._quick:
                await self.started.wait()
                try:
                    if try_quick:
                        loop = asyncio.get_running_loop()
                        return await loop.run_in_executor(self._threads, task, self._context)
                except NotQuick:
                    pass
        queue = self._long if long else self._short
        with queue:
            return await self._within_the_limit(self._in_turn(queue, task), abandoned)

    async def _in_turn(self, queue: _Queue, task: Task) -> Rendered:
        async with queue.turns:
            return await self.processes.run(task)

    async def _within_the_limit(
        self, running: Awaitable[Rendered], abandoned: Abandoned
    ) -> Rendered:
        seconds = self._settings.max_request_seconds
        work, gone = asyncio.ensure_future(running), asyncio.ensure_future(abandoned())
        try:
            await asyncio.wait([work, gone], timeout=seconds, return_when="FIRST_COMPLETED")
            if work.done():
                return work.result()
        finally:
            work.cancel()
            gone.cancel()
        raise Refusal(
            "time_limit",
            "",
            f"A direct request may take {seconds:g} s (LAZARETTO_MAX_REQUEST_SECONDS), and this "
            "one was stopped then. Send it to /v1/jobs, or ask for less.",
        )
