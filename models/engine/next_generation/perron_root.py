"""The growth rate of new infections, where no compartment takes from another.

The rightmost root is then real, with or without delays and stages, and x lies to its right if and
only if every pivot of x I - sum(w[l](x) A[l]) is positive. Bisection on that test cannot miss it.
"""

import math

from lazaretto.models.engine.native.decorators import native
from lazaretto.models.engine.native.structs import Doubles
from lazaretto.models.engine.next_generation.reproduction_number import LIVE, mark_live

TIMING = 3
"""The numbers that describe a weight: stages (0 for a delay), days, and the rate of early exits."""

_LARGEST_EXPONENT = 300.0


@native
def _exits_a_stay(stages: float, z: float) -> float:
    """Exits for each head and mean stay, among people whose number grows e^z-fold in that time."""
    if z == 0:
        return 1.0
    exponent = z if math.isinf(stages) else stages * math.log1p(z / stages)
    return z / math.expm1(min(exponent, _LARGEST_EXPONENT))


@native
def weight_at(timing: Doubles, x: float) -> float:
    """NaN where x is faster than the people in a stage can leave it."""
    stages, days, early = timing[0], timing[1], timing[2]
    if not stages:
        return math.exp(min(-x * days, _LARGEST_EXPONENT))
    if math.isinf(days):
        return 1.0
    return _exits_a_stay(stages, (x + early) * days) / _exits_a_stay(stages, early * days)


@native
def _entry(blocks: Doubles, k: int, weight: int, index: int) -> float:
    return blocks[2 * weight * k * k + index] - blocks[(2 * weight + 1) * k * k + index]


@native
def _is_past_root(
    blocks: Doubles, timings: Doubles, count: int, k: int, live: Doubles, work: Doubles, x: float
) -> bool:
    for index in range(k * k):
        work[index] = -_entry(blocks, k, 0, index)
    for part in range(1, count):
        weight = weight_at(timings + TIMING * part, x)
        for index in range(k * k):
            entry = _entry(blocks, k, part, index)
            if entry != 0:
                work[index] -= weight * entry
    for p in range(k):
        if not live[p]:
            continue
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
def _keep_live(blocks: Doubles, count: int, k: int, live: Doubles, work: Doubles) -> None:
    """A ward may empty more slowly than infections fall. Without any infection, all are kept."""
    for index in range(2 * k * k):
        work[index] = 0.0
        for part in range(count):
            work[index] += abs(blocks[2 * part * k * k + index])
    mark_live(work, work + k * k, live, work + 2 * k * k, k)
    found = False
    for i in range(k):
        found |= live[i] == LIVE
    for i in range(k):
        live[i] = 1.0 if live[i] == LIVE or not found else 0.0
    for index in range(2 * count * k * k):
        if not (live[index % k] and live[index // k % k]):
            blocks[index] = 0.0


@native
def perron_root(
    blocks: Doubles, timings: Doubles, count: int, k: int, live: Doubles, work: Doubles
) -> float:
    """`blocks` holds F and V for each weight. NaN if the system is not of this kind.

    It marks the compartments that count in `live`, and clears the blocks of the others.
    """
    _keep_live(blocks, count, k, live, work)
    bound, infection = 0.0, 0.0
    for part in range(count):
        stages = timings[TIMING * part]
        for index in range(k * k):
            value, is_own_exit = _entry(blocks, k, part, index), index % (k + 1) == 0
            if not math.isfinite(value) or (
                value < 0 and not (is_own_exit and (stages or not part))
            ):
                return math.nan
            bound += abs(value) * (1.0 if not stages else 30.0 if math.isinf(stages) else stages)
            infection = max(infection, blocks[2 * part * k * k + index])
    low, high = -2 * bound, 2 * bound
    while high - low > max(1e-16 * abs(high), 1e-30 * bound):
        middle = (low + high) / 2
        if middle == low or middle == high:
            break
        if _is_past_root(blocks, timings, count, k, live, work, middle):
            high = middle
        else:
            low = middle
    # At the threshold, rounding alone must not give a doubling time of 10^16 days.
    return 0.0 if abs(low) <= max(2e-15 * infection, 1e-29 * bound) else low
