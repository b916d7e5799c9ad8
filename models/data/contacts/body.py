"""Finds a matrix's rows and its header among titles and notes."""

from dataclasses import dataclass
from itertools import groupby

from lazaretto.models.data.contacts.ages import band
from lazaretto.models.data.contacts.labels import are_placeholders, position
from lazaretto.models.data.contacts.rows import usual_width
from lazaretto.models.data.names import folded, tidy
from lazaretto.models.data.numbers import is_missing, is_number
from lazaretto.models.data.source import Row, Source
from lazaretto.models.errors import Refusal, quoted

_CELLS_JUDGED = 50


@dataclass(frozen=True)
class Body:
    rows: list[Row]
    """With their labels. The first may yet prove to be a header of numbers."""
    header: Row | None
    """The row of text above them."""
    above: list[Row]
    below: list[Row]
    beside: list[str]
    """Captions to the left of the labels."""


def filled(cells: list[str]) -> list[str]:
    return [cell for cell in cells if cell.strip()]


def _holds_entries(cells: list[str], width: int, names: set[str]) -> bool:
    first = cells[0].strip()
    judged = filled(cells[0 if is_number(first) else 1 : _CELLS_JUDGED])
    entries = sum(is_number(cell) or is_missing(cell) for cell in judged)
    if not entries or first.startswith("# ") or first == "#" or first.endswith(":"):
        return False
    if len(cells) == width:
        return 2 * entries >= len(judged)
    # 'Year, 2020' is a title, and so is a lone number.
    is_short = len(judged) == 1 and (len(cells) == 1 or not (is_number(first) or first in names))
    return not is_short and 3 * entries > 2 * len(judged)


def _longest_run(rows: list[Row], width: int) -> tuple[int, int]:
    runs, start = [], 0
    names = {cell.strip() for _, cells in rows[:_CELLS_JUDGED] for cell in cells[1:_CELLS_JUDGED]}
    for is_body, alike in groupby(_holds_entries(cells, width, names) for _, cells in rows):
        end = start + len(list(alike))
        runs += [(start, end)] * is_body
        start = end
    if not runs:
        detail = "The file has no rows of numbers. Send a matrix of at least two groups."
        raise Refusal("no_data", "", detail)
    full = [run for run in runs if sum(map(is_number, rows[run[1] - 1][1])) > 1]
    if full[1:]:
        line, cells = rows[full[0][1]]
        detail = (
            f"Line {line:,}, which starts with {quoted(tidy(filled(cells)[0]))}, stands between "
            "rows of numbers. If it is a row of the matrix, fill it with numbers. If the file "
            "holds several tables, send one."
        )
        raise Refusal("ambiguous_layout", "", detail)
    return max(full or runs, key=lambda run: run[1] - run[0])


def _uncommented(cells: list[str], separator: str | None) -> list[str]:
    """numpy.savetxt puts '# ' before its header."""
    if separator == " " and cells[0] == "#":
        return cells[1:]
    return [cells[0].removeprefix("# "), *cells[1:]]


def _is_header(cells: list[str], rows: list[Row], width: int, separator: str | None) -> bool:
    """Also one of the wrong length, which must be refused and not skipped."""
    names, labels = filled(cells), {folded(row[0]) for _, row in rows}
    if len(names) < 2 or cells[0].strip().endswith(":"):
        return False
    known = sum(bool(band(n)) or position(n) is not None or folded(n) in labels for n in names)
    has_labels = not is_number(rows[-1][1][0])
    if 2 * known > len(names):
        return True
    # Any title splits at its spaces, perhaps into as many words as there are columns.
    if separator == " " and has_labels:
        return known > 0
    lacks_a_corner = len(cells) == width - 1 and len(rows) != width
    is_long = separator != " " and len(names) > max(2, width / 2)
    return len(cells) == width or lacks_a_corner or is_long


def _outer_columns(rows: list[Row]) -> tuple[int, list[str]]:
    """How many stand left of the labels: empty ones, a caption, or the rows' numbers."""
    captions: list[str] = []
    for at in range(shortest := min(len(cells) for _, cells in rows) - 1):
        column, following = ([cells[n] for _, cells in rows] for n in (at, at + 1))
        texts = filled(column)
        has_labels_next = not any(map(is_number, following[1:])) and any(following[1:])
        is_caption = len(texts) == 1 and not is_number(texts[0]) and has_labels_next
        is_index = has_labels_next and are_placeholders(column) and not is_missing(following[-1])
        if texts and not is_caption and not is_index:
            return at, captions
        captions += texts * is_caption
    return max(shortest, 0), captions


def find_body(rows: list[Row], source: Source) -> Body:
    width = usual_width(rows)
    # Line 0 holds names for certain, even if they are numbers.
    named = int(rows[0][0] == 0)
    start, end = (named + at for at in _longest_run(rows[named:], width))
    above, header = rows[:start], None
    outer, beside = _outer_columns(rows[start:end])
    body = [(line, cells[outer:]) for line, cells in rows[start:end]]
    # pandas and spreadsheets may put the name of the rows on a line of its own under the header.
    for at in range(start - 1, max(start - 3, -1), -1):
        line, cells = rows[at]
        cells = _uncommented(cells, source.separator)
        if not line or _is_header(cells[outer:], body, width - outer, source.separator):
            header, above = (line, cells[outer:]), rows[:at] + rows[at + 1 : start]
            beside += filled(cells[:outer]) + [c for _, row in rows[at + 1 : start] for c in row]
        if len(filled(cells)) > 1:
            break
    return Body(body, header, above, rows[end:], beside)
