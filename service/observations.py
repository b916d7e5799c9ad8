"""From a series that was read from a file to the part of a request that holds it."""

from collections.abc import Mapping
from typing import Any

from lazaretto.schemas.data import CaseSeries


def timed(cases: CaseSeries) -> dict[str, Any]:
    return cases.model_dump(mode="json", include={"dates", "time", "values"}, exclude_none=True)


def observation(cases: CaseSeries, /, **fields: Any) -> dict[str, Any]:
    """An observation of what `read_cases` gave, with its periods. The keywords are its fields."""
    return observed(cases, fields)


def observed(cases: CaseSeries, given: Mapping[str, Any]) -> dict[str, Any]:
    found = {key: value for key, value in given.items() if key not in ("dates", "time")}
    series, difference = given.get("series"), given.get("difference")
    if cases.looks_cumulative and series is None and difference is None:
        found["difference"] = True
    elif cases.intervals is not None and not difference and str(series or "new_")[:4] == "new_":
        found.setdefault("interval", list(map(float, cases.intervals)))
    return found | timed(cases)
