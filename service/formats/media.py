"""Which forms a result comes in, and which of them a client wants."""

import functools
from collections.abc import Iterable
from typing import Any, NamedTuple

from lazaretto.models.errors import Refusal, quoted
from lazaretto.schemas.base import Result
from lazaretto.service.formats import charts
from lazaretto.service.formats.as_csv import to_csv
from lazaretto.service.formats.as_json import to_json
from lazaretto.service.formats.tables import TABLES

JSON, CSV = "application/json", "text/csv"
SVG, PNG = "image/svg+xml", "image/png"
IMAGES = {SVG: "svg", PNG: "png"}


class Rendered(NamedTuple):
    body: bytes
    media_type: str
    warnings: tuple[str, ...] = ()
    """The codes, for a form that has no place for warnings."""


def offered(result: type[Result]) -> tuple[str, ...]:
    """Every result that has a table has a chart too."""
    return (JSON, CSV, SVG, PNG) if result in TABLES else (JSON,)


def other_forms(results: Iterable[type[Result]]) -> dict[str, Any]:
    """The OpenAPI `content` of the forms besides JSON that any of these results comes in."""
    return {
        media: {"schema": {"type": "string"} | ({"format": "binary"} if media in IMAGES else {})}
        for result in results
        for media in offered(result)
        if media != JSON
    }


def render(result: Result, media_type: str) -> Rendered:
    if media_type == JSON:
        return Rendered(to_json(result), JSON)
    codes = tuple(dict.fromkeys(notice.code for notice in getattr(result, "warnings", ())))
    if media_type in IMAGES:
        return Rendered(charts.draw(result, IMAGES[media_type], codes), media_type, codes)
    return Rendered(to_csv(TABLES[type(result)](result)), media_type, codes)


def _quality(options: list[str]) -> float:
    for option in options:
        name, _, value = option.partition("=")
        if name.strip() == "q" and value.strip().replace(".", "", 1).isdecimal():
            return float(value)
    return 1.0


@functools.lru_cache(maxsize=64)
def negotiate(accept: str, offers: tuple[str, ...]) -> str:
    """The best offer by quality, then by how exactly it is named, then in our order."""
    ranges = [part.lower().split(";") for part in (accept.strip() or "*/*").split(",")]
    qualities = {name.strip(): _quality(options) for name, *options in ranges}

    def rank(offer: str) -> tuple[float, int]:
        for vagueness, name in enumerate((offer, offer.split("/")[0] + "/*", "*/*")):
            if name in qualities:
                return qualities[name], -vagueness
        return 0, 0

    best = max(offers, key=rank)
    if rank(best)[0] == 0:
        detail = f"This result does not come as {quoted(accept)}. Accept: {', '.join(offers)}."
        raise Refusal("not_acceptable", "", detail)
    return best
