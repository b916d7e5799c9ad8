"""Week numbers. ISO's weeks start on Monday, and the CDC's on Sunday."""

import datetime
import re
from collections.abc import Collection

import epiweeks

from lazaretto.models.errors import Refusal, quoted
from lazaretto.schemas.base import Notice
from lazaretto.schemas.data import WeekSystem

Weeks = dict[tuple[int, int], str]
"""For each year and week, a cell that has it."""

_SYSTEMS: dict[WeekSystem, str] = {"iso": "Monday to Sunday", "cdc": "Sunday to Saturday"}
_SAYS_CDC = re.compile(r"mmwr|\bcdc\b|\bepi(?:\b|demiol|week|wk|year)|\bsem (?:not|pri)\b")
_SAYS_ISO = re.compile(r"\biso(?:\b|week|year|yw)|\bkw\b|(?:melde|kalender)woche")


def week_end(year: int, week: int, system: WeekSystem) -> datetime.date | None:
    try:
        return epiweeks.Week(year, week, system).enddate() if 1500 <= year < 2500 else None
    except ValueError:
        return None


def _proven(weeks: Weeks) -> dict[WeekSystem, str]:
    """The systems that alone have one of these weeks."""
    found = {}
    for (year, week), cell in weeks.items():
        having = [each for each in _SYSTEMS if week == 53 and week_end(year, week, each)]
        if len(having) == 1:
            found[having[0]] = cell
    return found


def _skipped_53(weeks: Collection[tuple[int, int]], system: WeekSystem) -> int | None:
    for year, week in weeks:
        is_skipped = week == 52 and (year + 1, 1) in weeks and (year, 53) not in weeks
        if is_skipped and week_end(year, 53, system):
            return year
    return None


def settle_weeks(
    chosen: Weeks, every: Weeks, headings: tuple[str, str], is_lettered: bool, notices: list[Notice]
) -> WeekSystem:
    """`headings` are the words of the weeks' own columns, and of the whole header."""
    proofs = _proven(chosen) or _proven(every)
    if len(proofs) == 1:
        return next(iter(proofs))
    if len(_proven(chosen)) == 2:
        detail = (
            f"{quoted(proofs['iso'])} is only an ISO week, and {quoted(proofs['cdc'])} only a CDC "
            "week. Correct one, or give `weeks` and leave the other out with `start` or `end`."
        )
        raise Refusal("ambiguous_date", "/weeks", detail)
    own, whole = headings
    if _SAYS_ISO.search(own):
        return "iso"
    system: WeekSystem = "cdc" if _SAYS_CDC.search(whole) and not is_lettered else "iso"
    other: WeekSystem = "iso" if system == "cdc" else "cdc"
    (year, week), cell = next(iter(chosen.items()))
    doubt = ""
    if (skipped := _skipped_53(every, system)) and not week_end(skipped, 53, other):
        doubt = f" That is likely, as the file has no week 53 in {skipped}."
    elif system == "iso" and _SAYS_CDC.search(whole):
        doubt = " That is likely, as the header speaks of epidemiological weeks."
    message = (
        f"Weeks were taken to run from {_SYSTEMS[system]}, so {quoted(cell)} ends on "
        f"{week_end(year, week, system)}. If they run from {_SYSTEMS[other]}, give weeks={other}."
    )
    notices.append(Notice(code="assumed_weeks", message=message + doubt))
    return system
