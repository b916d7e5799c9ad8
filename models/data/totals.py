"""Signs that a sum counts some people twice."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from lazaretto.models.data.names import folded
from lazaretto.models.errors import quoted
from lazaretto.schemas.base import Notice

_TOTAL = re.compile(
    r"(?:grand |sub-?)?tota(?:ls?|le|al|ux)(?: .*)?|all(?: .*)?|alle|(?:ins)?gesamt|sum|summe"
    r"|todos|todas|tous|overall|both(?: sexes)?|world|national|00?\+"
)


def is_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(folded(cell)))


def _one_row_is_half(days: np.ndarray, values: np.ndarray) -> bool:
    sums, counts = np.bincount(days, values), np.bincount(days)
    largest = np.zeros(len(sums))
    np.maximum.at(largest, days, values)
    telling = (counts > 2) & (sums >= 10)
    share = largest[telling] / sums[telling]
    # A total may exceed its parts a little, by the cases of unknown place or age.
    return bool(telling.any() and np.mean((share > 0.495) & (share < 0.55)) >= 0.8)


def double_counting(
    days: np.ndarray, values: np.ndarray, labels: Iterable[set[str]], row_hashes: Sequence[int]
) -> list[Notice]:
    """`days` numbers each value's date from 0."""
    totals = [
        label
        for column in labels
        if len(set(map(folded, column))) > 1
        for label in sorted(column)
        if is_total(label)
    ]
    hashes = np.sort(np.asarray(row_hashes))
    if totals:
        cause = f"rows marked {quoted(totals[0])} are added to the others"
    elif _one_row_is_half(days, values):
        cause = "on most dates one row is about as large as all the others together"
    elif (hashes[1:] == hashes[:-1]).any():
        cause = "some rows are exact copies of others"
    else:
        return []
    message = f"The sum probably counts some people twice: {cause}. Choose rows with `where`."
    return [Notice(code="double_counting", message=message)]
