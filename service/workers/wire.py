"""How a worker process is started and spoken to. It imports nothing heavy.

Each message is a pickle and then a body of raw bytes. The worker's first says which code it runs.
Then it answers each task, and may send numbers before the answer, which are its progress.
"""

import os
import struct
import sys
from typing import IO

HEADER = struct.Struct("!QQ")
ONE_BLAS_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def command(thread_count: int, scheduler: str = "") -> list[str]:
    # -P and our own path: a `numpy.py` in the working directory is not for us.
    program = "lazaretto.service.workers.child"
    return [sys.executable, "-P", "-m", program, str(thread_count), scheduler]


def environment() -> dict[str, str]:
    return os.environ | ONE_BLAS_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)}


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
