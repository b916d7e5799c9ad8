"""How a worker process is started and spoken to. It imports nothing heavy.

Each message is a pickle and then a body of raw bytes. The worker's first says which code it runs.
Then it answers each task, and may send numbers before the answer, which are its progress.
"""

import struct
from typing import IO

from lazaretto.models import subprocesses

HEADER = struct.Struct("!QQ")


def command(thread_count: int, scheduler: str = "") -> list[str]:
    return subprocesses.command("lazaretto.service.workers.child", thread_count, scheduler)


def send(pipe: IO[bytes], pickled: bytes, body: bytes = b"") -> None:
    pipe.write(HEADER.pack(len(pickled), len(body)) + pickled)
    pipe.write(body)
    pipe.flush()


def receive(pipe: IO[bytes]) -> tuple[bytes, bytes]:
    def exactly(count: int) -> bytes:
        if len(content := pipe.read(count)) < count:
            raise EOFError
        return content

    pickled, body = HEADER.unpack(exactly(HEADER.size))
    return exactly(pickled), exactly(body)
