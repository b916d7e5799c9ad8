"""Quantiles of many long rows."""

import functools
from collections.abc import Sequence

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Executor

_NUMBERS_AT_ONCE = 130_000


def row_quantiles(
    rows: Floats, quantiles: Sequence[float], threads: Executor, interpolate: bool = True
) -> Floats:
    """As `numpy.quantile(rows, quantiles, axis=1)`, several times faster. It reorders each row.

    Without `interpolate`, each is the least value that has that share at or below it.
    """
    levels, count = np.array(quantiles), rows.shape[1]
    positions = (
        levels * (count - 1) if interpolate else (np.ceil(levels * count - 1e-9) - 1).clip(0)
    )
    size = max(1, _NUMBERS_AT_ONCE // rows.shape[1])
    blocks = [rows[first : first + size] for first in range(0, len(rows), size)]
    found = threads(functools.partial(_of_block, positions), blocks)
    return np.hstack([np.empty((len(quantiles), 0)), *found])


def _of_block(positions: Floats, block: Floats) -> Floats:
    count = block.shape[1]
    below = np.floor(positions).astype(int)
    ranks = sorted(set(below.tolist()))
    _select(block, ranks, 0, count)
    # Between two selected ranks lies the successor of the first, in no order.
    ends = dict(zip(ranks, [*ranks[1:], count - 1], strict=True))
    following = {
        rank: block[:, min(rank + 1, end) : end + 1].min(axis=1) for rank, end in ends.items()
    }
    low, high = block[:, below].T, np.array([following[rank] for rank in below])
    values = low + (positions - below)[:, None] * (high - low)
    return np.where(np.isnan(following[ranks[-1]]), np.nan, values)  # NaN sorts last


def _select(block: Floats, ranks: list[int], first: int, end: int) -> None:
    """NumPy uses vector instructions for one rank, but not for a list of them."""
    if ranks:
        middle = len(ranks) // 2
        block[:, first:end].partition(ranks[middle] - first, axis=1)
        _select(block, ranks[:middle], first, ranks[middle])
        _select(block, ranks[middle + 1 :], ranks[middle] + 1, end)
