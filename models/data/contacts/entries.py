"""The numbers of a matrix. Each must be there, and none may be negative."""

from collections.abc import Callable, Sequence

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.data.names import tidy
from lazaretto.models.data.numbers import is_missing, read_number, settle_decimal
from lazaretto.models.data.source import StoredNumber
from lazaretto.models.errors import Refusal, quoted
from lazaretto.schemas.base import Notice


def _decimal(cells: Sequence[str], separator: str | None, warnings: list[Notice]) -> str:
    written = dict.fromkeys(cell for cell in cells if not isinstance(cell, StoredNumber))
    has_commas = any("," in cell for cell in written)
    if not has_commas and separator in (",", " "):
        return "."
    return settle_decimal(written, (), (), warnings)


def _fault(cell: str, number: float | None, place: str, given: str | None) -> Refusal:
    if number is not None:
        detail = f"{quoted(tidy(cell))} at {place} is negative. Contacts are 0 or more: correct it."
    elif is_missing(cell):
        what = quoted(tidy(cell)) if cell.strip() else "blank"
        detail = f"The entry at {place} is {what}. Fill it in, with 0 if there are no contacts."
    else:
        under = f" under decimal={given}" if given else ""
        detail = f"{quoted(tidy(cell))} at {place} is not a number{under}. Correct it."
    return Refusal("invalid_number", "", detail)


def read_entries(
    cells: Sequence[str],
    place: Callable[[int], str],
    separator: str | None,
    given: str | None,
    warnings: list[Notice],
) -> Floats:
    """`place` says where a cell stands, and `given` is the query's decimal mark."""
    decimal = given or _decimal(cells, separator, warnings)
    grouping = "," if decimal == "." else "."
    numbers = np.empty(len(cells))
    for at, cell in enumerate(cells):
        is_stored = isinstance(cell, StoredNumber)
        number = float(cell) if is_stored else read_number(cell, decimal)
        if number is None or number < 0:
            raise _fault(cell, number, place(at), given)
        # Thousands of contacts are less likely than a slip of the mark.
        if not given and not is_stored and grouping in cell:
            detail = (
                f"{quoted(cell)} at {place(at)} would be {number:g} by the other entries' decimal "
                f"mark. Correct it, or if that is right give decimal={decimal}"
            )
            raise Refusal("ambiguous_number", "/decimal", detail)
        numbers[at] = abs(number)  # Rounding writes -0.0.
    return numbers
