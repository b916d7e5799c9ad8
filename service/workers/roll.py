"""Which of a Dask cluster's workers may be given work."""

import contextlib
import logging
import time
from typing import Any

from lazaretto.models.errors import Refusal, quoted
from lazaretto.service.workers.identity import differences, identity_on_disk, loaded_identity

ANSWER_SECONDS, LOOK_SECONDS = 10, 1
_SECONDS_WITHOUT_WORKERS = 10
# Dask itself waits five minutes. Ours compute in other processes, and are never too busy.
_SILENT_SECONDS = 15
_SILENT = "has stopped answering"


def unavailable(detail: str) -> Refusal:
    return Refusal("cluster_unavailable", "", detail)


class Roll:
    def __init__(self, client: Any) -> None:
        self.client = client
        self.threads: dict[str, int] = {}
        """Of those that are accepted, by address."""
        self.refused: dict[str, str] = {}
        self._other_code: dict[str, str] = {}
        self._heard: dict[str, tuple[float, float]] = {}
        """Each one's last heartbeat by the scheduler's clock, and by ours when we first saw it."""
        self._empty_since: float | None = None
        self._called = 0.0

    def call(self, afresh: bool = False) -> None:
        """A worker is asked about its code when it is new, or `afresh`."""
        if time.monotonic() > self._called + 1.5 * LOOK_SECONDS:
            # A cluster that scales from nothing must be sent chunks before it starts workers.
            self._empty_since = None
        client = self.client
        about = client.sync(
            client.scheduler.identity, n_workers=-1, callback_timeout=ANSWER_SECONDS
        )
        workers = about["workers"]
        known = self.refused.keys() | (() if afresh else self.threads)
        causes = self._silent(workers)
        self._examine([at for at in workers if at not in known])
        causes |= {at: cause for at, cause in self._other_code.items() if at in workers}
        refused = {at: f"{_named(at, workers[at])} {cause}." for at, cause in causes.items()}
        for address in refused.keys() - self.refused:
            logging.getLogger("lazaretto").warning("%s It gets no work.", refused[address])
        self.refused = refused
        self.threads = {at: each["nthreads"] for at, each in workers.items() if at not in refused}
        self._called = time.monotonic()
        self._empty_since = None if self.threads else self._empty_since or self._called

    def require_workers(self) -> None:
        if self.refused and not self.threads:
            causes = " ".join(list(self.refused.values())[:5])
            raise unavailable(f"{causes} Start workers that have the server's installation.")
        if self._empty_since and time.monotonic() > self._empty_since + _SECONDS_WITHOUT_WORKERS:
            raise unavailable("The Dask scheduler has no workers. Try again shortly.")

    def _silent(self, workers: dict[str, Any]) -> dict[str, str]:
        now, before, self._heard = time.monotonic(), self._heard, {}
        for at, worker in workers.items():
            beat = worker["last_seen"]
            self._heard[at] = before[at] if at in before and before[at][0] == beat else (beat, now)
        return {
            at: _SILENT for at, (_, since) in self._heard.items() if now > since + _SILENT_SECONDS
        }

    def _examine(self, addresses: list[str]) -> None:
        answers: dict[str, Any] = {}
        # One that does not answer is let through: each chunk compares the code again.
        with contextlib.suppress(TimeoutError):
            options = {"on_error": "return", "callback_timeout": ANSWER_SECONDS}
            answers = (
                self.client.run(identity_on_disk, workers=addresses, **options) if addresses else {}
            )
        for address, theirs in answers.items():
            if theirs != loaded_identity() and not isinstance(theirs, OSError):
                is_ours = isinstance(theirs, dict)
                cause = (
                    differences(theirs, loaded_identity())
                    if is_ours
                    else "an older Lazaretto, or none"
                )
                self._other_code[address] = f"has other code ({cause})"


def _named(address: str, worker: dict[str, Any]) -> str:
    name = str(worker["name"])
    return f"The Dask worker {f'{quoted(name)} ' * (name != address)}at {address}"
