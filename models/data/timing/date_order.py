"""Settles day and month for a whole column of dates, or says that the file does not."""

import datetime
import re
from collections import defaultdict
from collections.abc import Iterable

from lazaretto.models.data.timing.dates import SURE, Readings, readings
from lazaretto.models.errors import Refusal, quoted
from lazaretto.schemas.base import Notice

Spelt = dict[str, Readings]

_ORDERS = ("dmy", "mdy")
_NEAR = datetime.timedelta(7)


def _ambiguous(cause: str) -> Refusal:
    return Refusal("ambiguous_date", "/date_order", cause)


def _span(spelt: Spelt, order: str) -> int:
    days = [each[order].toordinal() for each in spelt.values()]
    return max(days) - min(days)


def _possible_orders(spelt: Spelt) -> list[str]:
    orders = [order for order in _ORDERS if all(order in each for each in spelt.values())]
    # 20-03-15, 20-03-16, ... also reads as one day a year, which no case file is likely to be.
    if all("ymd" in each for each in spelt.values()) and all(
        2 * _span(spelt, "ymd") < _span(spelt, order) for order in orders
    ):
        raise _ambiguous(
            f"Dates such as {quoted(next(iter(spelt)))} may start with the year. "
            "Give date_order=ymd, dmy or mdy."
        )
    return orders


def _fitting_orders(doubtful: Spelt, known: set[datetime.date]) -> list[str]:
    """The orders that put every doubtful date in a gap among the known ones."""
    if not known:
        return []
    first, last = min(known) - _NEAR, max(known) + _NEAR
    return [
        order
        for order in _ORDERS
        if all(first <= e[order] <= last and e[order] not in known for e in doubtful.values())
    ]


def _in_order(spelt: Spelt, order: str) -> dict[str, datetime.date]:
    for cell, each in spelt.items():
        if order not in each:
            detail = f"{quoted(cell)} is not a date under date_order={order}."
            raise Refusal("invalid_date", "/date_order", detail)
    return {cell: each[order] for cell, each in spelt.items()}


def _self_evident(spelt: Spelt) -> dict[str, datetime.date]:
    """For one spelling that holds both orders: every date must then show its own."""
    settled = {}
    for cell, each in spelt.items():
        dates = {each[order] for order in _ORDERS if order in each}
        if len(dates) != 1:
            raise _ambiguous(
                f"Some dates have the day first and some do not, so {quoted(cell)} cannot be "
                "read, and no date_order fits all. Write the dates in one order."
            )
        settled[cell] = dates.pop()
    return settled


def settle_dates(
    cells: Iterable[str], given: str | None, warnings: list[Notice]
) -> dict[str, datetime.date]:
    """The date of each cell that is one. Spellings are settled apart: 3.4.2024 is not 3/4/2024."""
    settled: dict[str, datetime.date] = {}
    by_mark: dict[str, Spelt] = defaultdict(dict)
    for cell in cells:
        if SURE in (each := readings(cell)):
            settled[cell] = each[SURE]
        elif each:
            mark = re.search(r"\d([-/.])", cell)
            by_mark[mark[1] if mark else " "][cell] = each
    shown: set[str] = set()
    undecided: list[Spelt] = []
    for spelt in by_mark.values():
        orders = [given] if given else _possible_orders(spelt)
        if len(orders) == 1:
            settled |= _in_order(spelt, orders[0])
            shown.add(orders[0])
        elif not orders or all(each["dmy"] == each["mdy"] for each in spelt.values()):
            settled |= _self_evident(spelt)
        else:
            undecided.append(spelt)
    for spelt in undecided:
        cell, each = next(item for item in spelt.items() if item[1]["dmy"] != item[1]["mdy"])
        orders = _fitting_orders(spelt, set(settled.values())) or sorted(shown)
        if len(orders) != 1:
            raise _ambiguous(
                f"{quoted(cell)} may be {each['dmy']} or {each['mdy']}, and no other date in the "
                "file settles it. Give date_order=dmy or date_order=mdy."
            )
        settled |= _in_order(spelt, orders[0])
        message = (
            f"{quoted(cell)} was read as {settled[cell]}, to fit the dates in other spellings. "
            "If that is wrong, give `date_order`."
        )
        warnings.append(Notice(code="assumed_date_order", message=message))
    return settled
