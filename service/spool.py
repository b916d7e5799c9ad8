"""Bodies on their way in or out. Large ones wait on disk, so that slow clients hold no memory."""

import asyncio
import contextlib
import shutil
import tempfile
import threading
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import IO, Protocol, Self, TypeVar

from lazaretto.models.errors import Refusal
from lazaretto.service.settings import Settings

T = TypeVar("T")

PIECE_BYTES = 1 << 18
_SMALL, _MOST_OF_ONE, _MOST_OF_ALL = 1 << 16, 4_000_000, 32_000_000
_LEFT_FOR_THE_STORE = 64_000_000


class Source(Protocol):
    """Bytes that can be read many times, a piece at a time."""

    @property
    def size(self) -> int: ...
    def pieces(self) -> AsyncIterator[bytes]: ...
    def close(self) -> None: ...


class Room:
    """What all spools hold. Memory stands in for a disk that is full or read-only."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.in_memory = self.on_disk = 0
        # Not the loop's own threads, which may all be waiting for the job store.
        self.threads = ThreadPoolExecutor(4, "spool")

    def gauges(self) -> dict[str, float]:
        return {"spooled_memory_bytes": self.in_memory, "spooled_disk_bytes": self.on_disk}

    async def aside(self, function: Callable[..., T], *args: object) -> T:
        return await asyncio.get_running_loop().run_in_executor(self.threads, function, *args)


class Spool:
    """Its file has no name, so that nothing is left behind when the server is killed."""

    def __init__(self, room: Room) -> None:
        self._room = room
        self._parts: list[bytes | range] = []
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()
        self._in_memory = self._on_disk = 0
        self._used_the_disk = self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextlib.contextmanager
    def filling(self) -> Iterator[Self]:
        """Closes it only if the block fails."""
        try:
            yield self
        except BaseException:
            self.close()
            raise

    @property
    def size(self) -> int:
        return self._in_memory + self._on_disk

    @property
    def is_small(self) -> bool:
        return self.size <= _SMALL

    async def add(self, piece: bytes) -> None:
        room, size = self._room, self.size + len(piece)
        if size > _SMALL and (size > _MOST_OF_ONE or room.in_memory > _MOST_OF_ALL):
            if await self._went_to_disk(piece):
                return
            # One body alone is bounded by the limits on requests and results.
            others = room.in_memory - self._in_memory
            if others > _SMALL and room.in_memory + len(piece) > room.settings.max_spool_memory:
                detail = "Too much is being sent and received at once. Try again shortly."
                raise Refusal("busy", "", detail)
        self._parts.append(piece)
        self._in_memory += len(piece)
        room.in_memory += len(piece)

    async def _went_to_disk(self, piece: bytes) -> bool:
        room, start = self._room, self._on_disk
        if room.on_disk + len(piece) > room.settings.max_spool_bytes:
            return False
        self._used_the_disk = True
        try:
            await room.aside(self._write, start, piece)
        except OSError:
            return False
        self._parts.append(range(start, start + len(piece)))
        self._on_disk += len(piece)
        room.on_disk += len(piece)
        return True

    def _write(self, start: int, piece: bytes) -> None:
        folder = self._room.settings.data_dir
        with self._lock:
            if self._file is None and not self._closed:
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
            # A job's result must then fit in the store too.
            if not self._file or shutil.disk_usage(folder).free < _LEFT_FOR_THE_STORE + start:
                raise OSError
            self._file.seek(start)
            if self._file.write(piece) < len(piece):
                raise OSError

    def _read(self, part: bytes | range) -> bytes:
        if isinstance(part, bytes):
            return part
        with self._lock:
            assert self._file, "The spool is closed."
            self._file.seek(part.start)
            return self._file.read(len(part))

    async def pieces(self) -> AsyncIterator[bytes]:
        for part in self._parts:
            yield part if isinstance(part, bytes) else await self._room.aside(self._read, part)

    def blocking_pieces(self) -> Iterator[bytes]:
        return map(self._read, self._parts)

    def whole(self) -> bytes:
        """It blocks, unless the spool is small."""
        return b"".join(self.blocking_pieces())

    def close(self) -> None:
        self._room.in_memory -= self._in_memory
        self._room.on_disk -= self._on_disk
        self._parts, self._in_memory, self._on_disk = [], 0, 0
        self._closed = True
        if self._used_the_disk:
            # Freeing a large file takes long enough to hold up other requests.
            self._room.threads.submit(self._delete)

    def _delete(self) -> None:
        with self._lock:
            if self._file:
                self._file.close()
            self._file = None


async def spooled(content: bytes, room: Room) -> Spool:
    with Spool(room).filling() as spool:
        for start in range(0, len(content), PIECE_BYTES):
            await spool.add(content[start : start + PIECE_BYTES])
        return spool
