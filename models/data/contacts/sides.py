"""Tells a matrix's labels from its entries, also where they are numbers."""

from dataclasses import dataclass

from lazaretto.models.data.contacts.ages import ascend, whole
from lazaretto.models.data.contacts.body import Body
from lazaretto.models.data.contacts.labels import are_placeholders, is_margin
from lazaretto.models.data.contacts.roles import is_corner
from lazaretto.models.data.names import tidy
from lazaretto.models.data.numbers import is_missing, is_number, read_number
from lazaretto.models.data.source import Row, some
from lazaretto.models.errors import Refusal
from lazaretto.schemas.base import Notice
from lazaretto.schemas.contacts import LabelsIn

_JUDGED = 30


@dataclass(frozen=True)
class Sides:
    header: Row | None
    rows: list[Row]
    has_label_column: bool


def _groups(cells: list[str]) -> list[str]:
    return [cell for cell in cells if not is_margin(cell)]


def _are_text(cells: list[str]) -> bool:
    texts = sum(not is_number(cell) and not is_missing(cell) for cell in cells)
    return 2 * texts > len(cells) or (texts > 0 and ascend(_groups(cells)))


def _stand_out(cells: list[str], others: list[list[str]]) -> bool:
    """Whole numbers that rise from 0, or count from 1, where the entries are fractions."""
    if not ascend(cells) or not (whole(cells[0]) == 0 or (cells[2:] and are_placeholders(cells))):
        return False
    values = [whole(cell) for row in others[:_JUDGED] for cell in row[:_JUDGED]]
    return 2 * values.count(None) > len(values) - values.count(0)


def _rise_alike(row: list[str], column: list[str]) -> bool:
    first, second = (
        [read_number(c.replace(",", "."), ".") for c in side] for side in (row, column)
    )
    numbers = [number for number in first if number is not None]
    # Two fractions rise in every other symmetric matrix.
    return second == first == sorted({*numbers}) and (len(row) > 2 or ascend(row))


def _ambiguous(what: str, cells: list[str]) -> Refusal:
    detail = (
        f"The {what} ({some([*map(tidy, cells)], 4)}) may hold labels or entries. Give "
        "`labels_in`: none, first_row, first_column or both."
    )
    return Refusal("ambiguous_layout", "/labels_in", detail)


def _assumed(what: str, cells: list[str]) -> Notice:
    message = (
        f"The {what} ({some([*map(tidy, cells)], 4)}) was not read as entries, because it seems "
        "to label them. If that is wrong, give `labels_in`."
    )
    return Notice(code="assumed_labels", message=message)


def _heads_the_labels(top: list[str], column: list[str], width: int) -> bool:
    """Whether a row of numbers is a header, going by its corner or by the labels under that."""
    has_corner = len(top) == width
    names, labels = _groups(top[has_corner:]), _groups(column)
    if has_corner and is_number(top[0]):
        return False
    if {*map(tidy, names)} == {*map(tidy, labels)} and not all(map(is_number, names)):
        return any(not is_number(name) and not is_missing(name) for name in names)
    ages = set(map(whole, names))
    if None not in ages and len(ages) == len(names) > 1 and ages == set(map(whole, labels)):
        return True
    is_headed = is_corner(top[0]) if has_corner else _are_text(labels)
    return is_headed and ascend(names) and (ascend(labels) or _are_text(labels))


def _numeric_header(rows: list[Row], width: int, warnings: list[Notice]) -> Sides | None:
    top, rest = rows[0][1], [cells for _, cells in rows[1:]]
    column = [cells[0] for cells in rest]
    if _heads_the_labels(top, column, width):
        # A symmetric matrix that lacks its first entry looks the same.
        if is_missing(top[0]) and whole(column[0]) and not are_placeholders(column):
            warnings.append(_assumed("first row", top[1:]))
        return Sides(rows[0], rows[1:], True)
    if any(not is_number(cell) for cell in top[1:]) and ascend(_groups(top)):
        return _under_a_header(rows[0], rows[1:], width, warnings)
    return None


def _under_a_header(header: Row, rows: list[Row], width: int, warnings: list[Notice]) -> Sides:
    names, column = header[1], [cells[0] for _, cells in rows]
    if _are_text(column) or (len(names) == width and is_corner(names[0])):
        return Sides(header, rows, True)
    has_room = len(_groups(column)) < width and ascend(_groups(column))
    if has_room and (len(names) < width or _stand_out(column, [c[1:] for _, c in rows])):
        if len(names) == width:
            warnings.append(_assumed("first column", column))
        return Sides(header, rows, True)
    if column[2:] and _stand_out(column, [cells[1:] for _, cells in rows]):
        raise _ambiguous("first column", column)
    return Sides(header, rows, False)


def _without_a_header(rows: list[Row], width: int, warnings: list[Notice]) -> Sides:
    table = [cells for _, cells in rows]
    top, column = table[0], [cells[0] for cells in table]
    if _are_text(column):
        return Sides(None, rows, True)
    in_row, in_column = _stand_out(top, table[1:]), _stand_out(column, [c[1:] for c in table])
    if len(rows) == width + 1 and in_row:
        warnings.append(_assumed("first row", top))
        return Sides(rows[0], rows[1:], False)
    if len(rows) == width - 1 and in_column:
        warnings.append(_assumed("first column", column))
        return Sides(None, rows, True)
    if len(rows) == width > 2:
        # Labels with a number for a corner, or on one side of a matrix that lacks a row.
        if in_row or _rise_alike(top[1:], column[1:]):
            raise _ambiguous("first row", top)
        if in_column:
            raise _ambiguous("first column", column)
    return Sides(None, rows, False)


def find_sides(body: Body, width: int, given: LabelsIn | None, warnings: list[Notice]) -> Sides:
    header, rows = body.header, body.rows
    if given in ("none", "first_column"):
        return Sides(None, rows, given == "first_column")
    if given:
        return Sides(header or rows[0], rows if header else rows[1:], given == "both")
    if sides := _numeric_header(rows, width, warnings):
        return sides
    if header:
        return _under_a_header(header, rows, width, warnings)
    return _without_a_header(rows, width, warnings)
