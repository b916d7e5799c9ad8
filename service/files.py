"""Results as files, in the form that the name's ending asks for."""

import datetime
import os
from collections.abc import Sequence
from pathlib import Path

from lazaretto.models.errors import Refusal, quoted
from lazaretto.models.validation import validate
from lazaretto.schemas.base import Result
from lazaretto.schemas.hubs import HubQuery
from lazaretto.service.formats.media import CSV, HUBVERSE, JSON, PNG, SVG, offered, render

_FORMS = {".json": JSON, ".csv": CSV, ".svg": SVG, ".png": PNG}


def form_of(path: Path, result: type[Result]) -> str:
    endings = [ending for ending, form in _FORMS.items() if form in offered(result)]
    if path.suffix.lower() not in endings:
        detail = f"This result cannot be saved as {quoted(path.name)}. Use {', '.join(endings)}."
        raise Refusal("not_acceptable", "", detail)
    return _FORMS[path.suffix.lower()]


def hub_query_of(hubverse: bool | None, **fields: object) -> HubQuery | None:
    """Any of the table's fields asks for it too. One text needs no list."""
    given = {
        name: [value] if name != "reference_date" and isinstance(value, str | int) else value
        for name, value in fields.items()
        if value is not None
    }
    return validate(HubQuery, given) if hubverse or given else None


def save(
    result: Result,
    path: str | Path,
    *,
    hubverse: bool = False,
    location: str | Sequence[str] | None = None,
    target: str | Sequence[str] | None = None,
    reference_date: str | datetime.date | None = None,
) -> None:
    """Writes a result as .json, .csv, .svg or .png. A failure leaves an older file as it was.

    With any of the keywords, a forecast's .csv is the hubverse table.
    """
    path = Path(path)
    form = form_of(path, type(result))
    hub = hub_query_of(hubverse, location=location, target=target, reference_date=reference_date)
    if hub and (form != CSV or HUBVERSE not in offered(type(result))):
        detail = "The hubverse table is a .csv of a forecast, or of a posterior with a horizon."
        raise Refusal("not_acceptable", "", detail)
    write_whole(path, render(result, HUBVERSE if hub else form, hub).body)


def write_whole(path: Path, body: bytes) -> None:
    unfinished = path.with_name(f".lazaretto-{os.getpid()}.tmp")
    try:
        unfinished.write_bytes(body)
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
