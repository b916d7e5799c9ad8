"""Takes jobs from the store and sees them through."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator, Callable
from typing import TypeVar

import anyio

from lazaretto.models.errors import Refusal
from lazaretto.service.errors import INTERNAL_ERROR
from lazaretto.service.jobs.store import LEASE_SECONDS, Claim, Store
from lazaretto.service.jobs.tasks import Run
from lazaretto.service.settings import Settings
from lazaretto.service.spool import Spool, spooled
from lazaretto.service.workers.pool import Workers
from lazaretto.service.workers.processes import Reply, Work
from lazaretto.service.workers.tasks import Compute

T = TypeVar("T")

_log = logging.getLogger("lazaretto")
_POLL_SECONDS, _REPORT_SECONDS, _RETRY_SECONDS = 1.0, 0.25, 2.0
_MOST_CLAIMS, _THREADS = 10, 32
_PASSING = ("cluster_unavailable", "storage_unavailable", "busy")


class Jobs:
    def __init__(self, settings: Settings, workers: Workers) -> None:
        self.store = Store(settings)
        self._settings, self._workers = settings, workers
        self._journals = settings.data_dir / "journals"
        self._running: dict[Claim, asyncio.Task[None]] = {}
        self._waiting = 0
        self._put_off: dict[str, Refusal] = {}
        """Jobs that met a passing fault. The others go first until `_retry_at`."""
        self._retry_at = 0.0
        self._news = asyncio.Event()
        self._stopping = False
        # Routes that wait for a locked store must not take the threads of others.
        self._readers, self._writers = (anyio.CapacityLimiter(_THREADS) for _ in range(2))

    async def reading(self, function: Callable[..., T], *args: object) -> T:
        return await anyio.to_thread.run_sync(function, *args, limiter=self._readers)

    async def writing(self, function: Callable[..., T], *args: object) -> T:
        return await anyio.to_thread.run_sync(function, *args, limiter=self._writers)

    def wind_down(self) -> None:
        """No further job starts, and a locked store is waited for only briefly."""
        self._stopping = self.store.database.is_hurried = True
        self.wake()

    def gauges(self) -> dict[str, float]:
        return {"jobs_running": len(self._running), "jobs_waiting": self._waiting}

    def why_waiting(self, job: str) -> str:
        return str(self._put_off.get(job, ""))

    def wake(self) -> None:
        self._news.set()

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """On the way out, jobs get a while to end. The rest go back for the next start."""
        dispatching = asyncio.create_task(self._dispatch())
        try:
            yield
        finally:
            self.wind_down()
            await dispatching
            if tasks := list(self._running.values()):
                await asyncio.wait(tasks, timeout=self._settings.drain_seconds)
                for task in tasks:
                    task.cancel()
                await asyncio.wait(tasks)
            self.store.close()

    async def _dispatch(self) -> None:
        complaint = ""
        while not self._stopping:
            self._news.clear()
            try:
                await self._fill()
                await self._tidy()
                complaint = ""
            except Refusal as refusal:
                if str(refusal) != complaint:
                    _log.warning(complaint := str(refusal))
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._news.wait(), _POLL_SECONDS)

    async def _fill(self) -> None:
        while self._workers.ready and len(self._running) < self._settings.workers:
            passed_over = list(self._put_off) if time.monotonic() < self._retry_at else []
            if self._stopping or not (
                claim := await asyncio.to_thread(self.store.claim, passed_over)
            ):
                return
            self._running[claim] = asyncio.create_task(self._see_through(claim))

    async def _tidy(self) -> None:
        unfinished = await asyncio.to_thread(self._clear_journals)
        self._waiting = sum(status == "accepted" for status in unfinished.values())
        self._put_off = {job: why for job, why in self._put_off.items() if job in unfinished}
        await asyncio.to_thread(self.store.tidy)

    def _clear_journals(self) -> dict[str, str]:
        # Listed first, so that a job which starts meanwhile keeps its journal.
        journals = list(self._journals.glob("*"))
        unfinished = self.store.unfinished()
        for path in journals:
            if path.name not in unfinished:
                with contextlib.suppress(OSError):
                    path.unlink()
        return unfinished

    async def _see_through(self, claim: Claim) -> None:
        try:
            await self._run(claim)
        except (asyncio.CancelledError, Refusal) as cause:
            if isinstance(cause, Refusal):
                if str(cause) != self.why_waiting(claim.job):
                    _log.warning("Job %s must wait. %s", claim.job, cause)
                self._put_off[claim.job] = Refusal(cause.code, "", str(cause))
                self._retry_at = time.monotonic() + _RETRY_SECONDS
            with contextlib.suppress(Refusal):
                await asyncio.to_thread(self.store.give_back, claim)
        finally:
            self.store.let_go(claim)
            del self._running[claim]
            self.wake()

    async def _run(self, claim: Claim) -> None:
        try:
            if (result := await self._result(claim)) is not None:
                with result:
                    await self._save(claim, result)
        except Refusal as refusal:
            if refusal.code in _PASSING:
                raise
            await asyncio.to_thread(self.store.fail, claim, refusal)
        except Exception:
            _log.exception("Job %s failed.", claim.job)
            await asyncio.to_thread(self.store.fail, claim, INTERNAL_ERROR)

    async def _save(self, claim: Claim, result: Spool) -> None:
        pieces = result.blocking_pieces()
        saving = asyncio.create_task(asyncio.to_thread(self.store.succeed, claim, pieces))
        try:
            await asyncio.shield(saving)
        except asyncio.CancelledError:
            await saving  # Its thread goes on reading the result.

    async def _result(self, claim: Claim) -> Spool | None:
        """None if the job is no longer ours."""
        if claim.claims > _MOST_CLAIMS:
            detail = (
                f"The server stopped {_MOST_CLAIMS} times on this job's next step. Ask for less."
            )
            raise Refusal("worker_lost", "", detail)
        before = self._put_off.get(claim.job)
        needs_cluster = before is not None and before.code == "cluster_unavailable"
        task = Run(Compute(claim.operation), self._journals / claim.job, needs_cluster)
        with await spooled(claim.request, self._workers.room) as request:
            work = Work(task, request, seconds := self._settings.max_job_seconds)
            computing = asyncio.create_task(self._workers.processes.run(work))
            try:
                is_ours = await self._follow(claim, work, computing)
                return computing.result().body if is_ours else None
            except TimeoutError:
                detail = f"A job may take {seconds:g} s (LAZARETTO_MAX_JOB_SECONDS). Ask for less."
                raise Refusal("time_limit", "", detail) from None
            finally:
                computing.cancel()

    async def _follow(self, claim: Claim, work: Work, computing: asyncio.Future[Reply]) -> bool:
        """Until the work ends, or the job is no longer ours."""
        saved, saved_at, is_ours = 0.0, time.monotonic(), True
        while is_ours and not (await asyncio.wait([computing], timeout=_REPORT_SECONDS))[0]:
            share = min(work.progress, 0.99)
            # A store that fails for a moment is no reason to throw the work away.
            with contextlib.suppress(Refusal):
                if share > saved or time.monotonic() > saved_at + LEASE_SECONDS / 8:
                    is_ours = await asyncio.to_thread(self.store.renew, claim, share)
                    saved, saved_at = share, time.monotonic()
                else:
                    is_ours = await asyncio.to_thread(self.store.holds, claim)
            if share:
                self._put_off.pop(claim.job, None)
        return is_ours or (computing.done() and not computing.exception())
