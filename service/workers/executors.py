"""Ways to run the chunks of one task."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from lazaretto.models.context import Answer, Chunk, Context
from lazaretto.service.settings import Settings


def in_order(submit: Callable[[Chunk], Any], chunks: Sequence[Chunk], ahead: int) -> Iterator[Any]:
    """Starts only a few chunks ahead, so that answers which nobody has read do not fill memory."""
    started: deque[Any] = deque()
    try:
        for chunk in chunks:
            started.append(submit(chunk))
            if len(started) > ahead:
                yield started[0].result()
                started.popleft()
        while started:
            yield started[0].result()
            started.popleft()
    finally:
        for future in started:
            future.cancel()


class OnThreads:
    """The engine releases the GIL, so threads use every core."""

    def __init__(self, count: int) -> None:
        self._threads, self._count = ThreadPoolExecutor(count), count

    def __call__(
        self, function: Callable[[Chunk], Answer], chunks: Sequence[Chunk], /
    ) -> Iterator[Answer]:
        return in_order(lambda c: self._threads.submit(function, c), chunks, 3 * self._count)


def threaded_context(settings: Settings) -> Context:
    """For computing in the caller's own process."""
    threads = OnThreads(settings.workers)
    return Context(settings.limits, threads, threads)
