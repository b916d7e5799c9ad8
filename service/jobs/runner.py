"""Takes jobs from the store and sees them through."""

import asyncio
import contextlib
import logging
from collections import deque
from collections.abc import AsyncIterator

from lazaretto.models.errors import Refusal
from lazaretto.service.errors import INTERNAL_ERROR
from lazaretto.service.jobs.store import Claim, Store
from lazaretto.service.jobs.tasks import Run
from lazaretto.service.settings import Settings
from lazaretto.service.workers.pool import Workers
from lazaretto.service.workers.tasks import Compute

_log = logging.getLogger("lazaretto")
_POLL_SECONDS, _RENEWAL_SECONDS, _CLUSTER_RETRY_SECONDS = 1.0, 0.25, 2.0
_MOST_CLAIMS = 10


class Jobs:
    def __init__(self, settings: Settings, workers: Workers) -> None:
        self.store = Store(settings)
        self._settings, self._workers = settings, workers
        self._journals = settings.data_dir / "journals"
        self._running: dict[Claim, asyncio.Task[None]] = {}
        self._counts: dict[str, int] = {}
        self._news = asyncio.Event()
        self._stopping = False

    def gauges(self) -> dict[str, float]:
        return {"jobs_running": len(self._running), "jobs_waiting": self._counts.get("accepted", 0)}

    def wake(self) -> None:
        self._news.set()

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """On the way out, jobs get a while to end. The rest go back for the next start."""
        dispatching = asyncio.create_task(self._dispatch())
        try:
            yield
        finally:
            self._stopping = True
            self.wake()
            await dispatching
            if tasks := list(self._running.values()):
                await asyncio.wait(tasks, timeout=self._settings.drain_seconds)
                for task in tasks:
                    task.cancel()
                await asyncio.wait(tasks)
            self.store.database.close()

    async def _dispatch(self) -> None:
        complaint = ""
        while not self._stopping:
            self._news.clear()
            try:
                self._counts = await asyncio.to_thread(self.store.tidy)
                await self._fill()
                complaint = ""
            except Refusal as refusal:
                if str(refusal) != complaint:
                    _log.warning(complaint := str(refusal))
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._news.wait(), _POLL_SECONDS)

    async def _fill(self) -> None:
        while self._workers.ready and len(self._running) < self._settings.workers:
            if self._stopping or not (claim := await asyncio.to_thread(self.store.claim)):
                return
            self._running[claim] = asyncio.create_task(self._see_through(claim))

    async def _see_through(self, claim: Claim) -> None:
        try:
            await self._run(claim)
        except asyncio.CancelledError:
            with contextlib.suppress(Refusal):
                await asyncio.to_thread(self.store.give_back, claim)
        except Refusal as refusal:
            # Its lease will run out, and it will be tried again.
            _log.warning("Job %s could not be saved. %s", claim.job, refusal)
        finally:
            del self._running[claim]
            self.wake()
            await asyncio.to_thread(self._clear_journals, claim)

    async def _run(self, claim: Claim) -> None:
        try:
            if (result := await self._result(claim)) is not None:
                await asyncio.to_thread(self.store.succeed, claim, result)
        except Refusal as refusal:
            if refusal.code == "cluster_unavailable":
                await asyncio.sleep(_CLUSTER_RETRY_SECONDS)
                await asyncio.to_thread(self.store.give_back, claim)
            else:
                await asyncio.to_thread(self.store.fail, claim, refusal)
        except Exception:
            _log.exception("Job %s failed.", claim.job)
            await asyncio.to_thread(self.store.fail, claim, INTERNAL_ERROR)

    async def _result(self, claim: Claim) -> bytes | None:
        """None if the job is no longer ours."""
        if claim.claims > _MOST_CLAIMS:
            detail = (
                f"The server stopped {_MOST_CLAIMS} times while running this job. Ask for less."
            )
            raise Refusal("worker_lost", "", detail)
        await asyncio.to_thread(self._clear_journals, claim)
        shares = deque([0.0], maxlen=1)
        task = Run(
            Compute(claim.operation, claim.request), self._journals / f"{claim.job}-{claim.token}"
        )
        work = asyncio.create_task(self._workers.processes.run(task, shares.append))
        seconds = self._settings.max_job_seconds
        try:
            async with asyncio.timeout(seconds):
                while not (await asyncio.wait([work], timeout=_RENEWAL_SECONDS))[0]:
                    # A store that fails for a moment is no reason to throw the work away.
                    with contextlib.suppress(Refusal):
                        if not await asyncio.to_thread(
                            self.store.renew, claim, min(shares[0], 0.99)
                        ):
                            return None
        except TimeoutError:
            detail = f"A job may take {seconds:g} s (LAZARETTO_MAX_JOB_SECONDS). Ask for less."
            raise Refusal("time_limit", "", detail) from None
        finally:
            work.cancel()
        return work.result().body

    def _clear_journals(self, claim: Claim) -> None:
        with contextlib.suppress(OSError):
            self._journals.mkdir(mode=0o700, exist_ok=True)
            for path in self._journals.glob(f"{claim.job}-*"):
                path.unlink()
