"""A matrix that is written as one, with a row and a column for each group."""

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.data.contacts.body import Body, filled, find_body
from lazaretto.models.data.contacts.entries import read_entries
from lazaretto.models.data.contacts.labels import group_key, is_margin, matched
from lazaretto.models.data.contacts.roles import columns_as_participants
from lazaretto.models.data.contacts.rows import skipped_rows, usual_width
from lazaretto.models.data.contacts.sides import Sides, find_sides
from lazaretto.models.data.names import tidy
from lazaretto.models.data.source import Row, Source, some
from lazaretto.models.errors import Refusal, check_result_size, quoted
from lazaretto.schemas.base import Notice
from lazaretto.schemas.contacts import ContactsQuery
from lazaretto.schemas.limits import Limits

_NOTES_READ = 20
_ROUNDING = 0.01


def _header(sides: Sides, width: int) -> tuple[str, list[str] | None]:
    """The corner, and the columns' labels."""
    if sides.header is None:
        return "", None
    line, names = sides.header
    if sides.has_label_column and len(names) == width:
        return names[0], names[1:]
    if len(names) != (count := width - sides.has_label_column):
        detail = (
            f"The header at line {line:,} has {len(filled(names)):,} names, and the rows have "
            f"{count:,} entries. Label and fill every column, with the rows' labels in the first. "
            "If the line is a title, delete it."
        )
        raise Refusal("ragged_row", "", detail)
    return "", names


def _refuse_long_rows(rows: list[Row], width: int) -> None:
    for line, cells in rows:
        if len(cells) > width:
            detail = (
                f"Line {line:,} has {len(cells):,} cells, and other rows have {width:,}. Give "
                "every row the same number, and put quotes around a cell that holds the separator."
            )
            raise Refusal("ragged_row", "", detail)


def _without_totals(
    labels: list[str] | None, count: int, side: str, warnings: list[Notice]
) -> list[int]:
    kept = [at for at in range(count) if not (labels and is_margin(labels[at]))]
    if labels and len(kept) < count:
        names = some([quoted(tidy(label)) for label in labels if is_margin(label)])
        message = f"The {side} {names} was left out, as it sums up the others."
        warnings.append(Notice(code="skipped_totals", message=message))
    return kept


def _check_square(rows: list[Row], columns: int, sides: Sides, names: list[str] | None) -> None:
    if len(rows) == columns > 1:
        return
    if len(rows) == columns or not rows:
        raise Refusal("no_data", "", "The file holds no matrix of at least two groups.")
    fix = "Give each group one row and one column"
    labels = [cells[0] for _, cells in rows] if sides.has_label_column else []
    shared = {*map(group_key, labels)} & {*map(group_key, names or [])}
    lone = [quoted(tidy(n)) for n in labels + (names or []) if group_key(n) not in shared]
    if shared and lone:
        fix += f". Only one side has {some(lone, 4)}"
    elif abs(len(rows) - columns) == 1 and not (sides.header and sides.has_label_column):
        fix += ", and delete any totals. If the first row or column holds labels, give `labels_in`"
    elif len(rows) > columns:
        fix += (
            ". If the file holds several matrices, choose one with `where`. For a long table, "
            "give `participant_column` and `contact_column`"
        )
    detail = (
        f"The matrix at lines {rows[0][0]:,} to {rows[-1][0]:,} has {len(rows):,} row(s) and "
        f"{columns:,} column(s) of entries, and must be square. {fix}."
    )
    raise Refusal("not_square", "", detail)


def _unnamed_totals(matrix: Floats) -> list[Notice]:
    sums = np.append(matrix[:-1].sum(axis=0), matrix[:, :-1].sum(axis=1))
    last = np.append(matrix[-1], matrix[:, -1])
    if len(matrix) < 3 or not last.any() or not np.allclose(sums, last, _ROUNDING, 0):
        return []
    message = (
        "The last row and the last column are the sums of the others, and were read as a group. "
        "If they are totals, delete them."
    )
    return [Notice(code="may_hold_totals", message=message)]


def _title_or_labels(words: list[str]) -> list[Notice]:
    if all(any(map(str.isdigit, word)) for word in words):
        return []
    message = (
        f"The words above the numbers ({some(words, 4)}) were read as labels. If they are a "
        "title, give labels_in=none."
    )
    return [Notice(code="assumed_labels", message=message)]


def _sign_of_transposing(
    body: Body, corner: str, rows: list[str] | None, columns: list[str] | None
) -> str | None:
    def texts(found: list[Row]) -> list[str]:
        return [" ".join(filled(cells)) for _, cells in found]

    above = body.above[-_NOTES_READ:] + ([body.header] if body.header else [])
    captions = [cell for _, cells in above[-2:] for cell in cells[:3]]
    return columns_as_participants(
        [corner, *body.beside, *(rows or [])[:1]],
        [*texts(above), *captions, *(columns or [])[:1]],
        texts(body.below[:_NOTES_READ]),
    )


def _is_turned(source: Source, query: ContactsQuery) -> bool:
    if source.keys_are and not query.participants:
        detail = (
            "A JSON object does not show whether its keys are rows or columns. Give "
            "participants=rows if each outer key is the group that has the contacts, or "
            "participants=columns if it is the group that is met, as from pandas' to_json()."
        )
        raise Refusal("ambiguous_layout", "/participants", detail)
    return (query.participants == "columns") != (source.keys_are == "columns")


def read_grid(
    rows: list[Row], source: Source, query: ContactsQuery, limits: Limits, warnings: list[Notice]
) -> tuple[Floats, list[str] | None]:
    body = find_body(rows, source)
    width = usual_width(body.rows) or len(body.rows[0][1])
    sides = find_sides(body, width, query.labels_in, warnings)
    _refuse_long_rows(sides.rows, width)
    unused = [body.header] if body.header and body.header is not sides.header else []
    warnings += skipped_rows([line for line, _ in body.above + unused + body.below])

    first = int(sides.has_label_column)
    corner, names = _header(sides, width)
    labels = [cells[0] for _, cells in sides.rows] if first else None
    kept = [sides.rows[at] for at in _without_totals(labels, len(sides.rows), "row", warnings)]
    columns = _without_totals(names, width - first, "column", warnings)
    labels = [cells[0] for _, cells in kept] if first else None
    names = [names[at] for at in columns] if names else None
    _check_square(kept, size := len(columns), sides, names)
    check_result_size(size * size, limits, "", "Use fewer groups")

    def place(at: int) -> str:
        name = f" (under {quoted(tidy(names[at % size]))})" if names else ""
        return f"line {kept[at // size][0]:,}, cell {first + columns[at % size] + 1:,}{name}"

    padded = (cells[first:] + [""] * (width - len(cells)) for _, cells in kept)
    entries = [cells[at] for cells in padded for at in columns]
    numbers = read_entries(entries, place, source.separator, query.decimal, warnings)
    groups, order = matched(labels, names, warnings)
    matrix = numbers.reshape(size, size)[:, order or slice(None)]
    warnings += _unnamed_totals(matrix)
    if source.separator == " " and groups and not labels and not query.labels_in:
        warnings += _title_or_labels(groups)
    if not query.participants and (sign := _sign_of_transposing(body, corner, labels, names)):
        message = (
            f"{quoted(tidy(sign))} suggests that the columns are the people who have the "
            "contacts, but a scenario needs them in rows. The matrix was kept as written. Give "
            "participants=columns to transpose it, or participants=rows if it is right."
        )
        warnings.append(Notice(code="participants_in_columns", message=message))
    return np.ascontiguousarray(matrix.T if _is_turned(source, query) else matrix), groups
