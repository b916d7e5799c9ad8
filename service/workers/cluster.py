"""Runs chunks on a Dask cluster, on those of its workers that have our code."""

import asyncio
import contextlib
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
from lazaretto.service.workers.identity import loaded_identity
from lazaretto.service.workers.roll import ANSWER_SECONDS, LOOK_SECONDS, Roll, unavailable

_KNOCK_SECONDS, _REMEMBERED_SECONDS = 2, 1
_ATTEMPTS = 4
_AWAY = "The Dask scheduler cannot be reached. Try again shortly."
_LOST = "This work killed several cluster workers, most likely for lack of memory."


@dataclass(frozen=True)
class _Apply:
    function: Callable[[Any], Any]

    def __call__(self, chunk: bytes, _: Context) -> Rendered:
        return Rendered(pickle.dumps(self.function(pickle.loads(chunk))), "")


class _Sent:
    """One chunk. The scheduler runs it again if its worker dies, and we do in the other cases."""

    def __init__(self, roll: Roll, task: bytes, chunk: object) -> None:
        self._roll, self._arguments = roll, (loaded_identity(), task, pickle.dumps(chunk))
        self._submit()

    def _submit(self) -> None:
        client, self._shunned = self._roll.client, set(self._roll.refused)
        self._allowed = list(self._roll.threads) if self._shunned else None
        future = client.submit(node.run_chunk, *self._arguments, pure=False, workers=self._allowed)

        async def fetch() -> tuple[bytes, bytes]:
            message: tuple[bytes, bytes] = await client.gather(future, asynchronous=True)
            return message

        # Dask's own timeout covers the computing, but not the fetching from a worker that hangs.
        self._fetch = asyncio.run_coroutine_threadsafe(fetch(), client.loop.asyncio_loop)
        self._future = future

    def cancel(self) -> None:
        self._fetch.cancel()
        self._future.release()

    def result(self) -> Any:
        pickled, body = self._message()
        if isinstance(answer := pickle.loads(pickled), Exception):
            raise answer
        return pickle.loads(body)

    def _message(self) -> tuple[bytes, bytes]:
        for _ in range(_ATTEMPTS):
            self._wait()
            if (error := self._fetch.exception()) is None:
                return self._fetch.result()
            if isinstance(error, CancelledError):
                raise error
            self._roll.call(afresh=True)
            self._submit_again()
        if isinstance(error, KilledWorker | node.ProcessDiedError):
            raise Refusal("worker_lost", "", _LOST)
        raise unavailable(f"The Dask cluster cannot run this code: {quoted(repr(error))}.")

    def _wait(self) -> None:
        while not self._fetch.done():
            is_stranded = self._allowed and not self._roll.threads.keys() & self._allowed
            if is_stranded or self._roll.refused.keys() - self._shunned:
                self._submit_again()
            try:
                self._fetch.exception(LOOK_SECONDS)
            except TimeoutError:
                self._roll.call()
                self._roll.require_workers()

    def _submit_again(self) -> None:
        self.cancel()
        self._roll.require_workers()
        self._submit()


class OnCluster:
    """It connects at its first chunk. If this process dies, the scheduler drops its work."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._roll: Roll | None = None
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
    def _reaching(self) -> Iterator[Roll]:
        # A queue of jobs should not each wait to learn the same.
        if time.monotonic() < self._failed_at + _REMEMBERED_SECONDS:
            raise unavailable(_AWAY)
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
            raise unavailable(_AWAY) from None

    def _connected(self) -> Roll:
        if self._roll is None or self._roll.client.status != "running":
            self._disconnect()
            # Dask would go on trying for the whole of its timeout.
            with contextlib.suppress(ValueError):
                place = get_address_host_port(self._address)
                socket.create_connection(place, _KNOCK_SECONDS).close()
            self._roll = Roll(Client(self._address, timeout=ANSWER_SECONDS, set_as_default=False))
        return self._roll

    def _disconnect(self) -> None:
        if self._roll:
            with contextlib.suppress(Exception):
                self._roll.client.close(timeout=_KNOCK_SECONDS)
        self._roll = None
