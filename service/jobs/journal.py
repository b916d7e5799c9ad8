"""A job's finished chunks on disk, so that any successor repeats only those that were lost."""

import contextlib
import os
import pickle
import shutil
import struct
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from lazaretto.models.context import Answer, Chunk, Executor

_HEADER = struct.Struct("!QI")
_SHARE_OF_THE_FREE_DISK = 0.25


class Journalled:
    """An operation asks for the same chunks in the same order each time, so the order is the key.

    Each record's checksum covers its place and its `author`: one that is torn, or that other code
    wrote, ends the journal.
    """

    def __init__(self, executor: Executor, journal: BinaryIO, author: str, most: float) -> None:
        self._executor, self._journal, self._author, self._most = executor, journal, author, most
        self._count, self._is_whole = 0, True

    @classmethod
    @contextlib.contextmanager
    def at(cls, path: Path, executor: Executor, author: str, most: int) -> Iterator[Executor]:
        """The journal only saves time, so a full disk is no error."""
        try:
            path.parent.mkdir(mode=0o700, exist_ok=True)
            room = _SHARE_OF_THE_FREE_DISK * shutil.disk_usage(path.parent).free
            flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0)
            descriptor = os.open(path, flags, 0o600)
        except OSError:
            yield executor
        else:
            with open(descriptor, "r+b", buffering=0) as journal:
                yield cls(executor, journal, author, min(most, room))

    def __call__(
        self, function: Callable[[Chunk], Answer], chunks: Sequence[Chunk], /
    ) -> Iterator[Answer]:
        done = 0
        while done < len(chunks) and self._is_whole and (known := self._read()):
            done += 1
            yield pickle.loads(known)
        for answer in self._executor(function, chunks[done:]) if done < len(chunks) else ():
            self._write(answer)
            yield answer

    def _header(self, record: bytes) -> bytes:
        place = zlib.crc32(f"{self._author} {self._count}".encode())
        return _HEADER.pack(len(record), zlib.crc32(record, place))

    def _read(self) -> bytes:
        try:
            start, header = self._journal.tell(), self._journal.read(_HEADER.size)
            length = min(int.from_bytes(header[:8]), os.fstat(self._journal.fileno()).st_size)
            if header == self._header(record := self._journal.read(length)):
                self._count += 1
                return record
            self._journal.truncate(self._journal.seek(start))
        except OSError:
            self._is_whole = False
        return b""

    def _write(self, answer: object) -> None:
        if self._is_whole:
            record = pickle.dumps(answer)
            entry, self._is_whole = self._header(record) + record, False
            with contextlib.suppress(OSError):
                fits = self._journal.tell() + len(entry) <= self._most
                self._is_whole = fits and self._journal.write(entry) == len(entry)
            self._count += 1
