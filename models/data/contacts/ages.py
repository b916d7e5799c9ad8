"""Age bands as labels: R's intervals, and ranges that a spreadsheet took for dates."""

import math
import re
from collections.abc import Sequence
from itertools import combinations, pairwise, product

from lazaretto.models.data.names import bare, folded
from lazaretto.models.data.numbers import read_number
from lazaretto.models.data.timing.dates import MONTHS, is_date, serial_date
from lazaretto.models.errors import Refusal, quoted

Band = tuple[int, float]
"""The first and the last age."""

_BOUND = r"-?\d{1,3}(?:\.\d{1,20})?|-?inf"
INTERVAL = re.compile(rf"([\[(]) ?({_BOUND}) ?[,;] ?({_BOUND}) ?([\])\[])", re.IGNORECASE)
_YEARS = r"(?: ?(?:y|yrs?|years?))?"
_RANGE = re.compile(rf"(\d{{1,3}}) ?(?:-|–|—|_|to) ?(\d{{1,3}}){_YEARS}")
_OPEN = re.compile(rf"(?:>=|≥) ?(\d{{1,3}}){_YEARS}|(\d{{1,3}}) ?(?:\+|plus|and over){_YEARS}")
_UNDER = re.compile(rf"(?:<|under) ?(\d{{1,3}}){_YEARS}")
_NAMED_MONTH = re.compile(r"\d{1,4}[./]?([a-z]+)|([a-z]+)[./]?\d{1,4}")
_MOST_DATES = 5


def whole(cell: str) -> int | None:
    number = read_number(cell, ".")
    if number is None:
        number = read_number(cell, ",")
    return int(number) if number is not None and number >= 0 and number.is_integer() else None


def without_interval(label: str) -> str:
    """'[0,5)' is '0-4', as ages count whole years."""
    if not (found := INTERVAL.fullmatch(label)):
        return label
    low, high = float(found[2]), float(found[3])
    is_above, is_below = found[1] == "(", found[4] != "]"
    if not all(bound.is_integer() or math.isinf(bound) for bound in (low, high)):
        return f"{'>' * is_above}{low:g} to {'<' * is_below}{high:g}"
    first, last = max(low + is_above, 0), high - is_below
    if math.isinf(last):
        return f"{first:g}+"
    return f"{first:g}" if first == last else f"{first:g}-{last:g}"


def band(label: str) -> Band | None:
    text = without_interval(folded(label))
    if found := _RANGE.fullmatch(text):
        return int(found[1]), int(found[2])
    if found := _OPEN.fullmatch(text):
        return int(found[1] or found[2]), math.inf
    if found := _UNDER.fullmatch(text):
        return 0, int(found[1]) - 1
    return None if (age := whole(text)) is None else (age, age)


def ascend(labels: Sequence[str]) -> bool:
    """Whether all are ages, each above the one before."""
    last = -1
    for label in labels:
        if (ages := band(label)) is None or ages[0] <= last:
            return False
        last = ages[0]
    return len(labels) > 1


def _date_parts(label: str, among_ranges: bool) -> list[int]:
    """The numbers that a date may have been made from. Empty for any other label."""
    if among_ranges and (date := serial_date(label)):
        return [date.year % 100, date.month, date.day]
    found = _NAMED_MONTH.fullmatch(bare(label))
    if not (found and (found[1] or found[2]) in MONTHS) and not is_date(label):
        return []
    words = (bare(word) for word in re.findall(r"\d{1,4}|[^\W\d]+", label))
    return [MONTHS.get(w) or int(w) % 100 for w in words if w in MONTHS or w.isdecimal()][:3]


def _leave_no_gap(bands: list[Band]) -> bool:
    """All as 0-4, 5-9 or all as 0-5, 5-10."""
    return {after[0] - before[1] for before, after in pairwise(sorted(bands))} in ({0}, {1})


def without_dates(labels: list[str]) -> list[str]:
    """'Oct-14' is 10-14 only if that, and no other reading, fills the gap between the others."""
    among_ranges = any(_RANGE.fullmatch(folded(label)) for label in labels)
    parts = {label: _date_parts(label, among_ranges) for label in labels}
    dates = [label for label in parts if parts[label]]
    others = [band(label) for label in parts if not parts[label]]
    known = [each for each in others if each]
    # Without an age among them, names such as 'Mar 1' may be just that.
    if not dates or (not known and not any(map(is_date, dates))):
        return labels
    fitting = []
    if known and len(known) == len(others) and len(dates) <= _MOST_DATES:
        readings = product(*(combinations(sorted({*parts[label]}), 2) for label in dates))
        fitting = [each for each in readings if _leave_no_gap([*known, *each])]
    if len(fitting) != 1:
        raise Refusal(
            "invalid_label",
            "",
            f"The label {quoted(dates[0])} is a date. A spreadsheet may have made it from an age "
            "band, and the other labels do not show which. Write the bands as in '5 to 9'.",
        )
    restored = {label: f"{a}-{b}" for label, (a, b) in zip(dates, fitting[0], strict=True)}
    return [restored.get(label, label) for label in labels]
