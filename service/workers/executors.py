"""Ways to run the chunks of one task."""

import contextlib
import os
import pickle
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, BinaryIO

from lazaretto.models.context import Answer, Chunk, Context, Executor
from lazaretto.service.settings import Settings

_MOST_JOURNAL_BYTES = 256_000_000


def in_order(submit: Callable[[Chunk], Any], chunks: Sequence[Chunk], ahead: int) -> Iterator[Any]:
    """Starts only a few chunks ahead, so that answers which nobody has read do not fill memory."""
    started: deque[Any] = deque()
    try:
        for chunk in chunks:
            started.append(submit(chunk))
            if len(started) > ahead:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()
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


class Journalled:
    """Writes answers down as they come, so that a worker's successor repeats only lost chunks.

    An operation asks for the same chunks in the same order each time, so the order is the key.
    """

    def __init__(self, executor: Executor, journal: BinaryIO) -> None:
        self._executor, self._journal, self._writing = executor, journal, True

    @classmethod
    @contextlib.contextmanager
    def at(cls, path: Path, executor: Executor) -> Iterator[Executor]:
        """The journal only saves time, so a full disk is no error."""
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
        except OSError:
            yield executor
        else:
            with open(descriptor, "r+b", buffering=0) as journal:
                yield cls(executor, journal)

    def __call__(
        self, function: Callable[[Chunk], Answer], chunks: Sequence[Chunk], /
    ) -> Iterator[Answer]:
        done = 0
        while done < len(chunks) and self._writing and (known := self._read()):
            done += 1
            yield pickle.loads(known)
        for answer in self._executor(function, chunks[done:]):
            self._write(answer)
            yield answer

    def _read(self) -> bytes:
        start = self._journal.tell()
        length = int.from_bytes(self._journal.read(8))
        if len(record := self._journal.read(length)) == length > 0:
            return record
        self._journal.truncate(self._journal.seek(start))
        return b""

    def _write(self, answer: object) -> None:
        if self._writing:
            record = pickle.dumps(answer)
            try:
                whole = self._journal.write(len(record).to_bytes(8) + record) == 8 + len(record)
                self._writing = whole and self._journal.tell() < _MOST_JOURNAL_BYTES
            except OSError:
                self._writing = False
