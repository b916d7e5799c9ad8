"""The numbers of the chosen cells."""

from typing import NamedTuple

import numpy as np

from lazaretto.models.data.entries import Entries
from lazaretto.models.data.names import tidy
from lazaretto.models.data.numbers import is_missing, is_suppressed, read_number, settle_decimal
from lazaretto.models.data.table import Table
from lazaretto.models.errors import Refusal, quoted
from lazaretto.schemas.base import Notice

_LARGEST = 1e100
_STAND_INS = (-9999, -99999, -999999)
"""What some publishers write for a suppressed count."""


class Values(NamedTuple):
    numbers: np.ndarray
    """NaN for a gap."""
    suppressed: np.ndarray
    """The positions of the gaps that are withheld."""
    example: str
    """Of those."""


def read_values(
    table: Table,
    columns: set[int],
    entries: Entries,
    kept: np.ndarray | slice,
    given: str | None,
    warnings: list[Notice],
) -> Values:
    """`given` is the query's decimal mark."""
    codes, lines = np.asarray(entries.value_codes)[kept], np.asarray(entries.lines)
    spellings = list(entries.value_cells)
    used = {spellings[code]: code for code in np.unique(codes[codes >= 0]).tolist()}
    decimal = given or settle_decimal(
        used,
        [cell for index in columns for cell in table.columns[index].cells],
        (c for n in table.of_kind("number") if n not in columns for c in table.columns[n].cells),
        warnings,
    )
    numbers, withheld = np.full(len(spellings) + 1, np.nan), []
    for cell, code in used.items():
        if (number := read_number(cell, decimal)) is not None:
            numbers[code] = number
        elif is_suppressed(cell):
            withheld.append(code)
        elif not is_missing(cell):
            under = f" under decimal={decimal}" if given else ""
            detail = (
                f"{quoted(cell)} at line {lines[kept][np.argmax(codes == code)]:,} is not a "
                f"number{under}. Correct it or blank it, or choose another `value_column`."
            )
            raise Refusal("invalid_number", "", detail)
    if len(negative := np.unique(numbers[numbers < 0])) == 1 and negative[0] in _STAND_INS:
        withheld += np.flatnonzero(numbers < 0).tolist()
        numbers[withheld] = np.nan
    values, spelt = np.asarray(entries.values)[kept], codes >= 0
    values[spelt] = numbers[codes[spelt]]
    if (huge := (values > _LARGEST) | (values < -_LARGEST)).any():
        detail = f"The number at line {lines[kept][np.argmax(huge)]:,} is too large."
        raise Refusal("invalid_number", "", detail)
    if np.isnan(values).all():
        cell = tidy(spellings[codes[0]]) if codes[0] >= 0 else ""
        detail = (
            f"The chosen rows have dates, but none has a value: line {lines[kept][0]:,} has "
            f"{quoted(cell) if cell else 'a blank'}. Check `value_column` and the filters."
        )
        raise Refusal("no_data", "", detail)
    if not withheld:
        return Values(values, np.zeros(0, int), "")
    return Values(values, np.flatnonzero(np.isin(codes, withheld)), tidy(spellings[withheld[0]]))
