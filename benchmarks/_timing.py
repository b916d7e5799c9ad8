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


def in_turns(works: dict[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Median seconds. The works take turns, so that a slow spell of the machine hits them all."""
    times = [{name: seconds(work) for name, work in works.items()} for _ in range(rounds + 1)]
    return {name: statistics.median(each[name] for each in times[1:]) for name in works}


def against(
    ours: Callable[[], object], theirs: Callable[[], object], budget: float = 10
) -> tuple[float, float, list[float]]:
    """The two take turns for that many seconds. Their median times, and the ratio's quartiles."""
    times, deadline = [], time.perf_counter() + budget
    while len(times) < 8 or time.perf_counter() < deadline:
        times.append((seconds(ours), seconds(theirs)))
    own, other = np.transpose(times[1:])
    return np.median(own), np.median(other), np.percentile(other / own, [25, 50, 75]).tolist()


def as_ratio(quartiles: list[float]) -> str:
    return "{1:.2f}x ({0:.2f} to {2:.2f})".format(*quartiles)


def matched(error_at: Callable[[float], float], ours: float) -> float:
    """A peer's tightest tolerance at which it is still less exact than we are. That favours it."""
    tolerance = 1e-4
    while tolerance > 1e-19 and error_at(tolerance / 10**0.5) > ours:
        tolerance /= 10**0.5
    return tolerance
