"""Runs chunks on a Dask cluster. Its scheduler runs a dead worker's chunks again elsewhere."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from distributed import Client, KilledWorker

from lazaretto.models.context import Answer, Chunk
from lazaretto.models.errors import Refusal
from lazaretto.service.workers.executors import in_order

_CONNECT_SECONDS = 10


class OnCluster:
    """It connects at its first chunk. If this process dies, the scheduler drops its work."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._client: Any = None

    def __call__(
        self, function: Callable[[Chunk], Answer], chunks: Sequence[Chunk], /
    ) -> Iterator[Answer]:
        try:
            if self._client is None or self._client.status != "running":
                self._client = Client(self._address, timeout=_CONNECT_SECONDS, set_as_default=False)
            client, sealed = self._client, _Sealed(function)
            ahead = 8 + 3 * sum(client.nthreads().values())
            yield from in_order(lambda c: client.submit(sealed, c, pure=False), chunks, ahead)
        except KilledWorker:
            detail = "This work killed several cluster workers, most likely for lack of memory."
            raise Refusal("worker_lost", "", detail) from None
        except (OSError, CancelledError):
            detail = "The Dask scheduler cannot be reached. Try again shortly."
            raise Refusal("cluster_unavailable", "", detail) from None


class _Sealed:
    """Keeps Dask from taking a partial function apart, and searching its arguments for tasks."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function

    def __call__(self, chunk: Any) -> Any:
        return self._function(chunk)
