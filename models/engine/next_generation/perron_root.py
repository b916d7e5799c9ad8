"""The growth rate of a linear system in which no compartment takes from another.

The rightmost root is then real, with or without delays, and x lies to its right if and only if
every pivot of x I - sum(A[l] exp(-x lag[l])) is positive. Bisection on that test cannot miss it.
"""

import math

from lazaretto.models.engine.native.decorators import native
from lazaretto.models.engine.native.structs import Doubles


@native
def _entry(blocks: Doubles, k: int, lag: int, index: int) -> float:
    return blocks[2 * lag * k * k + index] - blocks[(2 * lag + 1) * k * k + index]


@native
def _is_past_root(
    blocks: Doubles, lags: Doubles, count: int, k: int, work: Doubles, x: float
) -> bool:
    for index in range(k * k):
        work[index] = -_entry(blocks, k, 0, index)
    for lag in range(1, count):
        weight = math.exp(min(-x * lags[lag], 300.0))
        for index in range(k * k):
            work[index] -= weight * _entry(blocks, k, lag, index)
    for p in range(k):
        pivot = work[p * k + p] + x
        if not pivot > 0:
            return False
        for i in range(p + 1, k):
            if work[i * k + p] != 0:
                factor = work[i * k + p] / pivot
                for j in range(p + 1, k):
                    work[i * k + j] -= factor * work[p * k + j]
    return True


@native
def perron_root(blocks: Doubles, lags: Doubles, count: int, k: int, work: Doubles) -> float:
    """`blocks` holds F and V for each lag. NaN if the system is not of this kind."""
    bound, infection = 0.0, 0.0
    for lag in range(count):
        for index in range(k * k):
            value = _entry(blocks, k, lag, index)
            if not math.isfinite(value) or (value < 0 and (lag > 0 or index % (k + 1) != 0)):
                return math.nan
            bound += abs(value)
            infection = max(infection, blocks[2 * lag * k * k + index])
    low, high = -2 * bound, 2 * bound
    while high - low > max(1e-16 * abs(high), 1e-30 * bound):
        middle = (low + high) / 2
        if middle == low or middle == high:
            break
        if _is_past_root(blocks, lags, count, k, work, middle):
            high = middle
        else:
            low = middle
    # At the threshold, rounding alone must not give a doubling time of 10^16 days.
    return 0.0 if abs(low) <= max(2e-15 * infection, 1e-29 * bound) else low
