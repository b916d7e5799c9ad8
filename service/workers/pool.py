"""Tries small runs of the catalog on a thread, and gives the rest to processes."""

import asyncio
import contextlib
import enum
import importlib.util
import itertools
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import anyio

from lazaretto.models.context import Context
from lazaretto.models.engine.native.cache import CACHE_FOLDER, LIBRARIES
from lazaretto.models.engine.native.library import is_compiled
from lazaretto.models.errors import Refusal
from lazaretto.models.unstoppable import NotQuick
from lazaretto.service.errors import HungUp
from lazaretto.service.settings import Settings
from lazaretto.service.spool import Room, Source, Spool, spooled
from lazaretto.service.workers.processes import ProcessPool, Reply, Work
from lazaretto.service.workers.tasks import (
    MOST_QUICK_BYTES,
    Briefly,
    Task,
    attempt_quickly,
    compile_catalog,
)

Abandoned = Callable[[], Awaitable[object]]
"""It returns when nobody wants the answer any longer."""

_MOST_BRIEF_BYTES, _BRIEF_SECONDS = 50_000, 2
# Work that is about to end costs less than a new worker, and a slider hangs up all the time.
_GRACE_SECONDS = 1
_log = logging.getLogger("lazaretto")


class Pace(enum.IntEnum):
    """Where work is tried first. What outgrows QUICK or BRIEF starts again at the next."""

    QUICK = 0
    """On a thread, with only what is already built."""
    BRIEF = 1
    """In a process, under the same budget of steps."""
    SHORT = 2
    LONG = 3


class Order(NamedTuple):
    task: Task
    pace: Pace
    advice: str
    """What to do if it runs out of time."""
    on_progress: Callable[[float], None] = lambda _: None
    """Hears each second what share of the work is done."""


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
        self._queues = [_Queue(settings) for _ in Pace]
        self._started = asyncio.Event()
        self.room = Room(settings)
        self.processes = ProcessPool(settings, self.room)
        self.ready = self.failed = False

    def gauges(self) -> dict[str, float]:
        return self.room.gauges() | {
            **{f"requests_waiting_{pace.name.lower()}": self._queues[pace].length for pace in Pace},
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

    def require_ready(self) -> None:
        if not self.ready:
            raise Refusal("not_ready", "", "The engine is not loaded. Try again shortly.")

    def wind_down(self) -> None:
        """Requests that wait for the engine are refused, rather than hold up the exit."""
        self._started.set()

    async def _start(self) -> None:
        _log.info("Loading the engine. The first start compiles it, in under a minute.")
        try:
            if CACHE_FOLDER and not is_compiled(LIBRARIES):
                # Once, and not here: a thread that waits for the compilers would hold up an exit.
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
            with self._queues[Pace.QUICK]:
                await self._started.wait()
            self.require_ready()
        if order.pace is Pace.QUICK and isinstance(body, Spool) and body.size <= MOST_QUICK_BYTES:
            with self._queues[Pace.QUICK], contextlib.suppress(NotQuick):
                return await self._on_a_thread(order.task, body.whole())
        if order.pace <= Pace.BRIEF and body.size <= _MOST_BRIEF_BYTES:
            with contextlib.suppress(NotQuick):
                brief = order._replace(task=Briefly(order.task), pace=Pace.BRIEF)
                return await self._in_a_process(brief, body, abandoned)
        order = order._replace(pace=max(order.pace, Pace.SHORT))
        return await self._in_a_process(order, body, abandoned)

    async def _on_a_thread(self, task: Task, body: bytes) -> Reply:
        content, media_type, warnings = await asyncio.get_running_loop().run_in_executor(
            self._threads, attempt_quickly, task, body, self._context
        )
        return Reply(await spooled(content, self.room), media_type, warnings)

    async def _in_a_process(self, order: Order, body: Source, abandoned: Abandoned) -> Reply:
        with self._queues[order.pace]:
            work = Work(order.task, body, self._settings.max_request_seconds)
            running = asyncio.create_task(self._in_turn(order, work))
            gone = asyncio.ensure_future(abandoned())
            try:
                await asyncio.wait([running, gone], return_when="FIRST_COMPLETED")
                if not gone.done():
                    return running.result()
                if work.has_begun:
                    await asyncio.wait([running], timeout=_GRACE_SECONDS)
                if running.done() and not running.exception():
                    running.result().body.close()
                raise HungUp
            finally:
                running.cancel()
                gone.cancel()

    async def _in_turn(self, order: Order, work: Work) -> Reply:
        pace, seconds, lasted = order.pace, work.seconds, itertools.count(1)

        def make_way() -> None:
            """Work that lasts takes a free turn of a slower pace. Brief work must, or stop."""
            nonlocal pace
            for slower in reversed(list(Pace)[pace + 1 :]):
                with contextlib.suppress(anyio.WouldBlock):
                    self._queues[slower].turns.acquire_nowait()
                    self._queues[pace].turns.release()
                    pace = slower
                    return
            if pace is Pace.BRIEF and next(lasted) == _BRIEF_SECONDS:
                eviction.reschedule(0)

        def each_second() -> None:
            order.on_progress(work.progress)
            make_way()

        try:
            async with asyncio.timeout(seconds):
                await self._queues[pace].turns.acquire()
        except TimeoutError:
            detail = f"Other work held every worker for {seconds:g} s. Try again shortly."
            raise Refusal("busy", "", detail) from None
        work.each_second = each_second
        try:
            async with asyncio.timeout(None) as eviction:
                return await self.processes.run(work)
        except TimeoutError:
            if eviction.expired():
                raise NotQuick from None
            detail = (
                f"A direct request may take {seconds:g} s (LAZARETTO_MAX_REQUEST_SECONDS), and "
                f"this one was stopped then. {order.advice}"
            )
            raise Refusal("time_limit", "", detail) from None
        finally:
            self._queues[pace].turns.release()
