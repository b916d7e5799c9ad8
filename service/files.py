"""Results as files, in the form that the name's ending asks for."""

import os
from pathlib import Path

from lazaretto.models.errors import Refusal, quoted
from lazaretto.schemas.base import Result
from lazaretto.service.formats.media import CSV, JSON, PNG, SVG, offered, render

_FORMS = {".json": JSON, ".csv": CSV, ".svg": SVG, ".png": PNG}


def form_of(path: Path, result: type[Result]) -> str:
    endings = [ending for ending, form in _FORMS.items() if form in offered(result)]
    if path.suffix.lower() not in endings:
        detail = f"This result cannot be saved as {quoted(path.name)}. Use {', '.join(endings)}."
        raise Refusal("not_acceptable", "", detail)
    return _FORMS[path.suffix.lower()]


def save(result: Result, path: str | Path) -> None:
    """Writes a result as .json, .csv, .svg or .png. A failure leaves an older file as it was."""
    path = Path(path)
    body = render(result, form_of(path, type(result))).body
    unfinished = path.with_name(f".lazaretto-{os.getpid()}.tmp")
    try:
        unfinished.write_bytes(body)
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
