"""Runs chunks on a Dask cluster, on those of its workers that have our code."""

import contextlib
import logging
import pickle
import socket
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any

from distributed import Client, KilledWorker
from distributed.comm import get_address_host_port

from lazaretto.models.context import Answer, Chunk, Context
from lazaretto.models.errors import Refusal, quoted
from lazaretto.schemas.limits import Limits
from lazaretto.service.formats.media import Rendered
from lazaretto.service.workers import node
from lazaretto.service.workers.executors import in_order
from lazaretto.service.workers.identity import differences, identity_on_disk, loaded_identity

_KNOCK_SECONDS, _CONNECT_SECONDS, _SECONDS_WITHOUT_WORKERS = 2, 10, 10
_LOOK_SECONDS, _REMEMBERED_SECONDS = 1, 1
_ATTEMPTS = 4
_AWAY = "The Dask scheduler cannot be reached. Try again shortly."
_LOST = "This work killed several cluster workers, most likely for lack of memory."


def _unavailable(detail: str) -> Refusal:
    return Refusal("cluster_unavailable", "", detail)


@dataclass(frozen=True)
class _Apply:
    function: Callable[[Any], Any]

    def __call__(self, chunk: bytes, _: Context) -> Rendered:
        return Rendered(pickle.dumps(self.function(pickle.loads(chunk))), "")


class _Roll:
    """The cluster's workers. Each is asked once which code it has."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self.threads: dict[str, int] = {}
        """Of those that are accepted, by address."""
        self.refused: dict[str, str] = {}
        self._empty_since: float | None = None
        self._called = 0.0

    def call(self, afresh: bool = False) -> None:
        if time.monotonic() > self._called + 1.5 * _LOOK_SECONDS:
            # A cluster that scales from nothing must be sent chunks before it starts workers.
            self._empty_since = None
        present = self.client.nthreads(callback_timeout=_CONNECT_SECONDS)
        known = set() if afresh else {*self.threads, *self.refused}
        self.refused = {
            at: why for at, why in self.refused.items() if at in present and at in known
        }
        if new := [address for address in present if address not in known]:
            # One that is too busy to answer is let through: each chunk compares the code again.
            with contextlib.suppress(TimeoutError):
                self._examine(new)
        self.threads = {at: count for at, count in present.items() if at not in self.refused}
        self._empty_since = None if self.threads else self._empty_since or time.monotonic()
        self._called = time.monotonic()

    def _examine(self, addresses: list[str]) -> None:
        options = {"workers": addresses, "on_error": "return", "callback_timeout": _CONNECT_SECONDS}
        for address, theirs in self.client.run(identity_on_disk, **options).items():
            if theirs != loaded_identity() and not isinstance(theirs, OSError):
                cause = (
                    differences(theirs, loaded_identity())
                    if isinstance(theirs, dict)
                    else f"not this version of Lazaretto: {type(theirs).__name__}"
                )
                self.refused[address] = f"{self._named(address)} has other code ({cause})."
                logging.getLogger("lazaretto").warning("%s It gets no work.", self.refused[address])

    def _named(self, address: str) -> str:
        workers = self.client.scheduler_info(n_workers=-1)["workers"]
        name = str(workers.get(address, {}).get("name", address))
        return f"The Dask worker {f'{quoted(name)} ' * (name != address)}at {address}"

    def require_workers(self) -> None:
        if self.refused and not self.threads:
            causes = " ".join(list(self.refused.values())[:5])
            raise _unavailable(f"{causes} Give the workers the server's installation.")
        if self._empty_since and time.monotonic() > self._empty_since + _SECONDS_WITHOUT_WORKERS:
            raise _unavailable("The Dask scheduler has no workers. Try again shortly.")


class _Sent:
    """One chunk. The scheduler runs it again if its worker dies, and we do in the other cases."""

    def __init__(self, roll: _Roll, task: bytes, chunk: object) -> None:
        self._roll, self._arguments = roll, (loaded_identity(), task, pickle.dumps(chunk))
        self._submit()

    def _submit(self) -> None:
        self._allowed = list(self._roll.threads) if self._roll.refused else None
        self._future = self._roll.client.submit(
            node.run_chunk, *self._arguments, pure=False, workers=self._allowed
        )

    def cancel(self) -> None:
        self._future.release()

    def result(self) -> Any:
        pickled, body = self._message()
        if isinstance(answer := pickle.loads(pickled), Exception):
            raise answer
        return pickle.loads(body)

    def _message(self) -> tuple[bytes, bytes]:
        for _ in range(_ATTEMPTS):
            self._wait()
            if self._future.status != "error":
                message: tuple[bytes, bytes] = self._future.result()
                return message
            error = self._future.exception()
            self._roll.call(afresh=True)
            self._submit_again()
        self.cancel()
        if isinstance(error, KilledWorker | node.ProcessDiedError):
            raise Refusal("worker_lost", "", _LOST)
        raise _unavailable(f"The Dask cluster cannot run this code: {quoted(repr(error))}.")

    def _wait(self) -> None:
        while not self._future.done():
            try:
                self._future.exception(_LOOK_SECONDS)
            except TimeoutError:
                self._roll.call()
                self._roll.require_workers()
                if self._allowed and not self._roll.threads.keys() & self._allowed:
                    self._submit_again()

    def _submit_again(self) -> None:
        self.cancel()
        self._roll.require_workers()
        self._submit()


class OnCluster:
    """It connects at its first chunk. If this process dies, the scheduler drops its work."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._roll: _Roll | None = None
        self._failed_at = -float("inf")

    def __call__(
        self, function: Callable[[Chunk], Answer], chunks: Sequence[Chunk], /
    ) -> Iterator[Answer]:
        task = pickle.dumps((_Apply(function), Limits()))
        with self._reaching() as roll:
            ahead = 8 + 3 * sum(roll.threads.values())
            yield from in_order(lambda chunk: _Sent(roll, task, chunk), chunks, ahead)

    def check(self) -> None:
        """Refuses what a first chunk would be refused."""
        with self._reaching():
            pass

    @contextlib.contextmanager
    def _reaching(self) -> Iterator[_Roll]:
        # A queue of jobs should not each wait to learn the same.
        if time.monotonic() < self._failed_at + _REMEMBERED_SECONDS:
            raise _unavailable(_AWAY)
        try:
            roll = self._connected()
            roll.call()
            roll.require_workers()
            yield roll
        except Exception as error:
            is_up = self._roll is not None and self._roll.client.status == "running"
            if isinstance(error, Refusal) or (
                is_up and not isinstance(error, OSError | CancelledError)
            ):
                raise
            self._disconnect()
            self._failed_at = time.monotonic()
            raise _unavailable(_AWAY) from None

    def _connected(self) -> _Roll:
        if self._roll is None or self._roll.client.status != "running":
            self._disconnect()
            # Dask would go on trying for the whole of its timeout.
            with contextlib.suppress(ValueError):
                place = get_address_host_port(self._address)
                socket.create_connection(place, _KNOCK_SECONDS).close()
            self._roll = _Roll(
                Client(self._address, timeout=_CONNECT_SECONDS, set_as_default=False)
            )
        return self._roll

    def _disconnect(self) -> None:
        if self._roll:
            with contextlib.suppress(Exception):
                self._roll.client.close(timeout=_KNOCK_SECONDS)
        self._roll = None
