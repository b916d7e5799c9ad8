"""Tries small runs of the catalog on a thread, and gives the rest to processes."""

import asyncio
import contextlib
import enum
import importlib.util
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import anyio

from lazaretto.models.context import Context
from lazaretto.models.engine.native.cache import CACHE_FOLDER, holds_code
from lazaretto.models.errors import Refusal
from lazaretto.models.unstoppable import NotQuick
from lazaretto.service.errors import HungUp
from lazaretto.service.settings import Settings
from lazaretto.service.spool import Room, Source, Spool, spooled
from lazaretto.service.workers.processes import ProcessPool, Reply, Work
from lazaretto.service.workers.tasks import Task, attempt_quickly, compile_catalog

Abandoned = Callable[[], Awaitable[object]]
"""It returns when nobody wants the answer any longer."""

_log = logging.getLogger("lazaretto")


class Pace(enum.Enum):
    QUICK = enum.auto()
    SHORT = enum.auto()
    LONG = enum.auto()


class Order(NamedTuple):
    task: Task
    pace: Pace
    advice: str
    """What to do if it runs out of time."""


class _Queue:
    """Counts the requests that are waiting or running, and refuses one too many."""

    def __init__(self, settings: Settings) -> None:
        self._most, self.length = settings.max_waiting, 0
        self.turns = anyio.Semaphore(settings.workers, fast_acquire=True)

    def __enter__(self) -> None:
        if self.length >= self._most:
            raise Refusal("busy", "", "Too many requests are waiting. Try again shortly.")
        self.length += 1

    def __exit__(self, *_: object) -> None:
        self.length -= 1


class Workers:
    """Each pace has its own queue, so that long work cannot hold up short."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._context = Context(settings.limits, quick=True)
        self._threads = ThreadPoolExecutor(settings.workers, "quick")
        self._quick, self._short, self._long = (_Queue(settings) for _ in range(3))
        self._started = asyncio.Event()
        self.room = Room(settings)
        self.processes = ProcessPool(settings, self.room)
        self.ready = self.failed = False

    def gauges(self) -> dict[str, float]:
        return self.room.gauges() | {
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
            if CACHE_FOLDER and not holds_code(CACHE_FOLDER):
                # Once, and not here: compiling cannot be stopped, and keeps its memory.
                await self.processes.start()
            here = asyncio.get_running_loop().run_in_executor(self._threads, compile_catalog)
            await asyncio.gather(here, self.processes.start())
        except Exception:
            self.failed = True
            _log.exception("The engine did not start.")
        else:
            self.ready = True
            _log.info("Ready.")
        self._started.set()

    async def run(self, order: Order, body: Source, abandoned: Abandoned) -> Reply:
        if not self.ready:
            with self._quick:
                await self._started.wait()
            if not self.ready:
                raise Refusal("not_ready", "", "The engine is not loaded. Try again shortly.")
        if order.pace is Pace.QUICK and isinstance(body, Spool):
            with self._quick, contextlib.suppress(NotQuick):
                return await self._on_a_thread(order.task, body.whole())
        queue = self._long if order.pace is Pace.LONG else self._short
        with queue:
            work = asyncio.create_task(self._in_turn(queue, order, body))
            gone = asyncio.ensure_future(abandoned())
            try:
                await asyncio.wait([work, gone], return_when="FIRST_COMPLETED")
                if not work.done():
                    raise HungUp
                return work.result()
            finally:
                work.cancel()
                gone.cancel()

    async def _on_a_thread(self, task: Task, body: bytes) -> Reply:
        content, media_type, warnings = await asyncio.get_running_loop().run_in_executor(
            self._threads, attempt_quickly, task, body, self._context
        )
        return Reply(await spooled(content, self.room), media_type, warnings)

    async def _in_turn(self, queue: _Queue, order: Order, body: Source) -> Reply:
        seconds = self._settings.max_request_seconds

        def make_way() -> None:
            """Short work that proves long takes a turn of the long, if one is free."""
            nonlocal queue
            if queue is self._short:
                with contextlib.suppress(anyio.WouldBlock):
                    self._long.turns.acquire_nowait()
                    queue.turns.release()
                    queue = self._long

        try:
            async with asyncio.timeout(seconds):
                await queue.turns.acquire()
        except TimeoutError:
            detail = f"Other work held every worker for {seconds:g} s. Try again shortly."
            raise Refusal("busy", "", detail) from None
        try:
            return await self.processes.run(Work(order.task, body, seconds, make_way))
        except TimeoutError:
            detail = (
                f"A direct request may take {seconds:g} s (LAZARETTO_MAX_REQUEST_SECONDS), and "
                f"this one was stopped then. {order.advice}"
            )
            raise Refusal("time_limit", "", detail) from None
        finally:
            queue.turns.release()
