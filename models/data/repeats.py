"""Rows that share a date, when the query does not say how to combine them."""

import numpy as np

from lazaretto.models.data.entries import Entries
from lazaretto.models.data.line_lists import COUNT_THEM, is_a_line_list
from lazaretto.models.data.names import tidy
from lazaretto.models.data.source import some
from lazaretto.models.data.table import Table
from lazaretto.models.data.timing.axis import Axis
from lazaretto.models.data.timing.columns import TimeColumns
from lazaretto.models.errors import Refusal, quoted
from lazaretto.schemas.base import Notice

_FEW_LABELS = 60


def any_repeat(ticks: np.ndarray) -> bool:
    occurs = np.zeros(ticks.max() + 1, dtype=bool)
    occurs[ticks] = True
    return bool(occurs.sum() < len(ticks))


def copies(
    table: Table, entries: Entries, ticks: np.ndarray, wanted: np.ndarray, warnings: list[Notice]
) -> np.ndarray:
    """Which entries are of a row that repeats an earlier one in every cell."""
    hashes, lines = np.asarray(entries.row_hashes), np.asarray(entries.lines)
    width = len(lines) // len(hashes)
    # With its date, as '13 March' may stand in two years.
    keys = hashes ^ ticks[::width].astype(np.int64)
    is_copy = np.ones(len(keys), bool)
    is_copy[np.unique(keys, return_index=True)[1]] = False
    is_copy = is_copy.repeat(width) & wanted
    # Where every value is 1, two equal rows are two people.
    if not is_copy.any() or (np.asarray(entries.values)[wanted] == 1).all():
        return np.zeros(len(lines), bool)
    dropped = np.unique(lines[is_copy]).tolist()
    message = (
        f"Rows dropped because they repeat another in every cell: {len(dropped):,}. Lines: "
        f"{some(dropped, 20)}. If they are further cases, give combine=sum."
    )
    warnings.append(Notice(code="copied_rows", message=message))
    return np.asarray(is_copy)


def _telling(table: Table, columns: TimeColumns, first: int, second: int) -> list[str]:
    """Clauses for `where` that would tell those two lines apart."""
    rows = []
    for line, cells in table.rows():
        if line in (first, second):
            rows.append(cells)
        if line >= second:
            break
    few = min(_FEW_LABELS, table.row_count / 3)
    labels = table.of_kind("text") + [
        n for n in table.of_kind("number") if len(table.columns[n].cells) <= few
    ]
    dating = {*columns.indices, *table.header.date_headers}
    differing = [n for n in labels if rows[0][n] != rows[-1][n] and n not in dating]
    return [quoted(f"{table.names[n]}={tidy(rows[0][n])}") for n in differing]


def refuse_any(
    table: Table, columns: TimeColumns, axis: Axis, ticks: np.ndarray, lines: np.ndarray
) -> None:
    if not (repeated := np.flatnonzero(np.bincount(ticks) > 1)[:1]).size:
        return
    shared = lines[ticks == repeated[0]].tolist()
    found = f"{axis.labels(repeated)[0]} has {len(shared):,} values, at lines {some(shared)}."
    if is_a_line_list(table):
        fix = "The file looks like a list of cases: give combine=count to count its rows."
        raise Refusal("repeated_dates", "/combine", f"{found} {fix}")
    clauses = _telling(table, columns, *shared[:2])
    such = f" (such as {some(clauses, 3)})" if clauses else ""
    fix = f"Choose rows with `where`{such}, or add them up with combine=sum."
    if not table.header.date_headers:
        fix += f" {COUNT_THEM}"
    if columns.units and columns.units[-1] in ("year", "month"):
        fix += " If a column holds weeks, months or days, name it, as with `week_column`."
    raise Refusal("repeated_dates", "/combine", f"{found} {fix}")
