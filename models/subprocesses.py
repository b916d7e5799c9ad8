"""How our own modules are run as programs that talk over pipes. It imports nothing heavy."""

import contextlib
import os
import signal
import sys
from typing import IO

ONE_BLAS_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def command(module: str, *arguments: object) -> list[str]:
    # -P and our own path: a `numpy.py` in the working directory is not for us.
    return [sys.executable, "-P", "-m", module, *map(str, arguments)]


def environment() -> dict[str, str]:
    return os.environ | ONE_BLAS_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)}


def defer_to_the_parent() -> None:
    # A signal may reach the whole process group, and it is the parent that decides when we stop.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    # When memory runs out, it is we who are killed.
    with contextlib.suppress(OSError), open("/proc/self/oom_score_adj", "w") as score:
        score.write("1000")


def take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """On Windows, loading a library hangs while a thread reads descriptor 0. And some print."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    return pipes
