"""Lists with a row for each case, whose numbers name people and do not count them."""

import re
from itertools import islice

import numpy as np

from lazaretto.models.data.numbers import is_missing
from lazaretto.models.data.source import some
from lazaretto.models.data.table import Column, Table
from lazaretto.models.data.timing.words import words_of
from lazaretto.models.errors import Refusal, quoted
from lazaretto.schemas.base import Notice

COUNT_THEM = "If each row is one case, give combine=count."

_IDENTIFIER = re.compile(
    r"(?:.* )?(?:id|uid|identifier|caseid|objectid)(?: .*)?"
    r"|(?:case|caso|patient|paciente|record|serial|row|s|sl|sr)(?: (?:no|nr|n|num|number|numero))?"
    r"|(?:no|nr|n|num|numero)(?: de)?(?: (?:caso|cas))?|index|column 1|unnamed 0"
)
_PERSONAL = re.compile(
    r"(?:patient |case )?(?:age|edad|idade|eta|alter|leeftijd)"
    r"(?: (?:in|at|on|of|en|em|bei) \D+| years?| yrs?| y| months?| days?| anos| anni| jahre"
    r"| group| band| class| num)?|nu idade n"
    r"|lat(?:itude)?|lon(?:g|gitude)?|zip(?: code)?|post(?:al )?code"
)
_SEX = re.compile(r"(?:cs |patient )?(?:sex[eo]?|gender|geschlecht|sesso)")
_COUNTS = re.compile(
    r"\b(?:cases|casos|casi|counts?|deaths|total|values?|anzahl\w*|\w*falle|fallzahl|admissions"
    r"|confirmed|new|freq\w*|incidence)\b"
)
_LONG_RUN, _SHORT_RUN = 30, 4


def _whole_numbers(column: Column) -> list[int]:
    cells = (cell.strip().removesuffix(".0") for cell in column.cells)
    return [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 19]


def is_a_run(column: Column, least: int = _SHORT_RUN) -> bool:
    """Whether its numbers mostly go up or down by one, as counts do not."""
    numbers = _whole_numbers(column)
    return len(numbers) >= least and bool(np.mean(np.abs(np.diff(numbers)) == 1) > 0.8)


def _is_unique(table: Table, column: Column) -> bool:
    return column.truncated or len(column.cells) >= 0.9 * table.row_count


def _identifies(table: Table, column: Column) -> bool:
    name = words_of(column.name)
    if column.kind == "date" or _COUNTS.search(name) or not _is_unique(table, column):
        return False
    if _IDENTIFIER.fullmatch(name) and re.search(r"id\b|identifier", name):
        return True
    is_named = _IDENTIFIER.fullmatch(name) and name != "n"
    return is_a_run(column, _SHORT_RUN if is_named else _LONG_RUN)


def _counts(table: Table) -> list[Column]:
    """The columns that are named as counts, and hold more than 0 and 1."""
    return [
        column
        for column in table.columns
        if column.kind == "number"
        and _COUNTS.search(words_of(column.name))
        and max(_whole_numbers(column), default=2) > 1
    ]


def is_a_line_list(table: Table) -> bool:
    if table.header.date_headers or _counts(table) or not table.row_count:
        return False
    dates = [table.columns[index] for index in table.of_kind("date")]
    repeats = any(len(each.cells) < table.row_count and not each.truncated for each in dates)
    numbers = [table.columns[index] for index in table.of_kind("number")]
    if dates and not numbers:
        return repeats or any(_identifies(table, column) for column in table.columns)
    names = [words_of(column.name) for column in table.columns]
    signs = any(_identifies(table, column) for column in table.columns) + any(
        map(_SEX.fullmatch, names)
    )
    signs += any(_PERSONAL.fullmatch(words_of(column.name)) for column in numbers)
    only_such = all(_identifies(table, c) or _PERSONAL.fullmatch(words_of(c.name)) for c in numbers)
    return bool(dates) and ((signs > 1 and repeats) or (signs > 0 and only_such))


def check_counts(
    table: Table, index: int, values: np.ndarray, repeats: bool, is_given: bool
) -> list[Notice]:
    """Refuses values that count nobody. `repeats` says whether some of them share a date."""
    column = table.columns[index]
    name = words_of(column.name)
    is_suspect = (repeats or "id" in name.split()) and _identifies(table, column)
    # In a large file, the profile cannot tell whether they are all different.
    if is_suspect and len(np.unique(values)) >= 0.9 * len(values):
        _refuse(column, "numbers the rows")
    if _PERSONAL.fullmatch(name) and (repeats or not is_given):
        _refuse(column, "describes each row")
    is_a_flag = np.nanmax(values) <= 1
    if not is_a_flag and is_a_line_list(table):
        message = f"The file looks like a list of cases, yet {quoted(column.name)} gave the values."
        return [Notice(code="line_list", message=f"{message} {COUNT_THEM}")]
    return []


def _refuse(column: Column, what: str) -> None:
    cells = ", ".join(map(quoted, islice((c for c in column.cells if not is_missing(c)), 3)))
    detail = f"{quoted(column.name)} {what} ({cells}, …), and counts no cases. {COUNT_THEM}"
    raise Refusal("line_list", "/combine", detail)


def about_counting(table: Table, undated: list[int], row_hashes: np.ndarray) -> list[Notice]:
    notices = []
    if counts := _counts(table):
        message = (
            f"Rows were counted, although {quoted(counts[0].name)} seems to hold counts. To add "
            "those up, give it as `value_column`, with combine=sum."
        )
        notices.append(Notice(code="counted_rows", message=message))
    if undated:
        message = f"Rows that have no date, and so are not counted: {len(undated):,}."
        message += f" Lines: {some(undated, 20)}."
        notices.append(Notice(code="missing_values", message=message))
    copies = len(row_hashes) - len(np.unique(row_hashes))
    # Without an identifier, two people may well have the same row.
    named = (column for column in table.columns if _IDENTIFIER.fullmatch(words_of(column.name)))
    if copies and any(each.truncated or 2 * len(each.cells) > table.row_count for each in named):
        message = f"Rows that copy another, identifier and all, were counted too: {copies:,}."
        notices.append(Notice(code="double_counting", message=message))
    return notices
