"""Numbers as people write them, and the decimal mark of a column."""

import re
from collections.abc import Collection, Iterable

from lazaretto.models.data.source import StoredNumber
from lazaretto.models.errors import Refusal, quoted
from lazaretto.schemas.base import Notice

_MISSING = frozenset(
    """na n/a n.a. n.a n/d n.d. nd nan null none nil missing unknown unk k.a. s/d s/i <na> #n/a
    #na #nv #n/d #div/0! #value! #ref! #num! - -- --- – — − . .. ... … : ? * x \\n""".split()  # noqa: SIM905
) | {"", "not available", "no data", "not reported"}
_SUPPRESSED = re.compile(
    r"(?:[<≤]=?|less than|fewer than|under) ?(?:\d[\d.,]*|lo[dq])\**|1 ?(?:-|–|to) ?(?:[2-9]|1\d)"
    r"|\*{1,3}|\[[cux]\]|s|(?:data )?(?:suppressed|supp|censored|redacted|masked|withheld)"
)
_OTHER = {".": ",", ",": "."}
_SPACES = str.maketrans("\xa0\u202f\u2009’−–", "   '--")
_ACCOUNTING = re.compile(r"\((.+)\)|(.+)-")
_FEWEST_GROUPED = 5


def _pattern(decimal: str) -> re.Pattern[str]:
    group, mark = f"[{_OTHER[decimal]} ']", re.escape(decimal)
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    # Smoothed contact matrices hold numbers like 3e-120. Large ones could overflow.
    exponent = r"[eE](?:-\d{1,3}|\+?0?\d{1,2})"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:{mark}\d*)?|{mark}\d+)(?:{exponent})?")


_PATTERNS = {decimal: _pattern(decimal) for decimal in _OTHER}
_TO_PYTHON = {mark: str.maketrans(mark, ".", _OTHER[mark] + " '") for mark in _OTHER}


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def is_suppressed(cell: str) -> bool:
    """Withheld, mostly because so few people could be told apart."""
    return bool(_SUPPRESSED.fullmatch(cell.strip().strip("'=\"").lower()))


def read_number(cell: str, decimal: str) -> float | None:
    text = cell if cell.isascii() else cell.translate(_SPACES)
    text = text.strip().strip("'=\"")
    if text.endswith((")", "-")) and (negative := _ACCOUNTING.fullmatch(text)):
        text = "-" + (negative[1] or negative[2])
    if len(text) > 100 or not _PATTERNS[decimal].fullmatch(text):
        return None
    return float(text.translate(_TO_PYTHON[decimal]))


def is_number(cell: str) -> bool:
    return read_number(cell, ".") is not None or read_number(cell, ",") is not None


def _evidence(cells: Iterable[str]) -> tuple[dict[str, str], list[str]]:
    """A cell that proves each decimal mark, and the cells that read differently under the two."""
    proofs: dict[str, str] = {}
    doubtful = []
    for cell in cells:
        if ("." in cell or "," in cell) and not isinstance(cell, StoredNumber):
            point, comma = read_number(cell, "."), read_number(cell, ",")
            if (point is None) != (comma is None):
                proofs.setdefault("." if comma is None else ",", cell)
            elif point != comma:
                doubtful.append(cell)
    return proofs, doubtful


def _grouping_mark(doubtful: list[str], column: Collection[str]) -> str | None:
    """987 beside 1.230 is no way to write fractions: their zeros are all kept or all dropped."""
    whole = [cell for cell in map(str.strip, column) if cell.isdecimal()]
    marks = {"." if "." in cell else "," for cell in doubtful}
    if (
        len(marks) == 1
        and len(set(doubtful)) >= _FEWEST_GROUPED
        and any(cell.strip().endswith("0") for cell in doubtful)
        and any(cell.strip("0") for cell in whole)
        and max(map(len, whole)) <= 3
    ):
        return marks.pop()
    return None


def settle_decimal(
    chosen: Collection[str], column: Collection[str], others: Iterable[str], warnings: list[Notice]
) -> str:
    """The mark for the chosen cells: by themselves, by their column, then by other columns."""
    proofs, doubtful = _evidence(chosen)
    if not doubtful and len(proofs) < 2:
        return next(iter(proofs), ".")
    column_proofs, column_doubtful = _evidence(column)
    proofs = column_proofs | proofs
    if len(proofs) == 2:
        raise Refusal(
            "ambiguous_number",
            "/decimal",
            f"The values mix decimal marks, as in {quoted(proofs['.'])} and "
            f"{quoted(proofs[','])}, so no `decimal` fits all. Write them in one way.",
        )
    if proofs:
        return next(iter(proofs))
    marks = set(_evidence(others)[0])
    if grouping := _grouping_mark(doubtful + column_doubtful, column):
        marks.add(_OTHER[grouping])
    cell = doubtful[0]
    if len(marks) != 1:
        raise Refusal(
            "ambiguous_number",
            "/decimal",
            f"{quoted(cell)} is {read_number(cell, '.'):g} with a decimal point and "
            f"{read_number(cell, ','):g} with a decimal comma, and the file does not settle it. "
            "Give decimal=. or decimal=,",
        )
    mark = marks.pop()
    message = (
        f"{quoted(cell)} was read as {read_number(cell, mark):g}, to fit the file's other numbers. "
        "If that is wrong, give `decimal`."
    )
    warnings.append(Notice(code="assumed_decimal", message=message))
    return mark
