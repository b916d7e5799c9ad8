"""What the benchmarks share."""

import contextlib
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from tests.servers import Server


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def median_seconds(work: Callable[[], object], repeats: int = 9) -> float:
    """After one call that is not counted."""
    work()
    return statistics.median(seconds(work) for _ in range(repeats))


def error(got: ArrayLike, want: ArrayLike) -> float:
    """The largest, relative or in people: the measure of our promise."""
    return float(np.max(np.abs(np.subtract(got, want)) / np.maximum(1, np.abs(want))))


@contextlib.contextmanager
def serving(**settings: object) -> Iterator[Server]:
    with tempfile.TemporaryDirectory() as folder, Server(folder, **settings) as server:
        yield server
