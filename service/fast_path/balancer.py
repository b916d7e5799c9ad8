"""Lends each socket to the process that has the fewest, and starts more as they get busy."""

import asyncio
import contextlib
import itertools
import logging
import sys
import time
from collections.abc import AsyncIterator

from lazaretto.service.fast_path.borrowers import (
    Borrower,
    Lender,
    ThisProcess,
    WebProcess,
    web_processes,
)
from lazaretto.service.fast_path.poller import Loan
from lazaretto.service.fast_path.responder import (
    OPERATION,
    Addresses,
    request_starts,
)
from lazaretto.service.gateway.metrics import Metrics
from lazaretto.service.machine import usable_cpus
from lazaretto.service.settings import Settings
from lazaretto.service.workers.identity import loaded_identity
from lazaretto.service.workers.pool import Workers
from lazaretto.service.workers.tasks import may_be_quick

_log = logging.getLogger("lazaretto")
_TICK_SECONDS, _IDLE_SECONDS, _RETRY_SECONDS = 0.1, 60, 10
_BUSY_SHARE = 0.25


class Balancer:
    def __init__(self, settings: Settings, workers: Workers) -> None:
        self._settings, self._workers = settings, workers
        self._starts, self._numbers = request_starts(settings), itertools.count()
        self._all: list[Borrower] = []
        self._others: list[WebProcess] = []
        self._most_lent = self._deaths = 0
        self._next_start = 0.0
        self._has_loans = asyncio.Event()

    def gauges(self) -> dict[str, float]:
        return {
            "web_processes": 1 + sum(each.is_ready for each in self._others),
            "web_process_deaths_total": self._deaths,
        }

    @contextlib.asynccontextmanager
    async def running(self, metrics: Metrics) -> AsyncIterator[None]:
        """Elsewhere than on Linux it lends nothing, and every request takes the usual route."""
        if sys.platform != "linux":
            yield
            return
        self._identity, own = loaded_identity(), ThisProcess(self._settings)
        with contextlib.suppress(OSError):
            self._others = web_processes(min(self._settings.workers, usable_cpus()) - 1)
        self._all = [own, *self._others]
        metrics.include("POST", OPERATION.path, 200, [each.durations for each in self._all])
        watching = asyncio.create_task(self._watch(own))
        try:
            yield
        finally:
            tasks = [watching, *(each.life for each in self._others if each.life)]
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    def wind_down(self) -> None:
        self._next_start = float("inf")
        for each in self._all:
            each.recall()

    def wants(self, content: bytes) -> bool:
        return content.startswith(self._starts) and self._workers.ready and may_be_quick(content)

    def lend(self, lender: Lender, descriptor: int, content: bytes, addresses: Addresses) -> bool:
        """Each socket holds one request at most, so the loans are one more bounded queue."""
        ready, lent = [each for each in self._all if each.is_ready], self._lent()
        if not ready or lent >= self._settings.max_waiting:
            return False
        borrower, number = min(ready, key=lambda each: len(each.loans)), next(self._numbers)
        try:
            borrower.borrow(descriptor, Loan(number, content, addresses))
        except OSError:
            return False
        borrower.loans[number], self._most_lent = lender, max(self._most_lent, lent + 1)
        self._has_loans.set()
        return True

    def _lent(self) -> int:
        return sum(len(each.loans) for each in self._all)

    def _alive(self) -> list[WebProcess]:
        return [each for each in self._others if each.life and not each.life.done()]

    async def _watch(self, own: ThisProcess) -> None:
        while True:
            if not (self._lent() or self._alive()):
                self._has_loans.clear()
                await self._has_loans.wait()
            before = [each.durations.seconds for each in self._all]
            await asyncio.sleep(_TICK_SECONDS)
            own.poller.return_the_silent()
            worked = [each.durations.seconds - x for each, x in zip(self._all, before, strict=True)]
            for each, seconds in zip(self._all, worked, strict=True):
                each.heard_at = time.monotonic() if seconds else each.heard_at
            self._end_the_silent()
            self._start_more(sum(worked) / _TICK_SECONDS)
            self._most_lent = self._lent()

    def _end_the_silent(self) -> None:
        for each in self._alive():
            silence = time.monotonic() - each.heard_at
            if each.life and each.loans and silence > max(5, self._settings.max_stall_seconds):
                self._count_a_death()
                each.life.cancel()
            elif each.is_ready and not each.loans and silence > _IDLE_SECONDS:
                each.recall()

    def _start_more(self, load: float) -> None:
        """Up to four times as many in all, and never more than there are sockets to serve."""
        alive = self._alive()
        count = 1 + len(alive)
        if load > _BUSY_SHARE * count and time.monotonic() > self._next_start:
            spare = [each for each in self._others if each not in alive]
            for each in spare[: max(0, min(3 * count, self._most_lent - count))]:
                if each.has_failed:
                    _log.warning("A further web process could not start. Trying again.")
                    self._next_start = time.monotonic() + _RETRY_SECONDS
                with contextlib.suppress(OSError):
                    each.start(self._settings, self._identity, self._count_a_death)

    def _count_a_death(self) -> None:
        self._deaths += 1
        _log.warning("A web process died, and its connections were closed.")
