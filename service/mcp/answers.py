"""A result as an assistant reads it: warnings, summary, what to go on from, and the chart."""

import base64
from collections.abc import Iterable, Iterator

import orjson

from lazaretto.models.errors import Refusal
from lazaretto.schemas.base import Result
from lazaretto.schemas.catalog import CatalogModel, ModelDescription
from lazaretto.schemas.posterior import Posterior
from lazaretto.service.formats.alarms import alarms
from lazaretto.service.formats.as_json import to_json
from lazaretto.service.formats.as_text import Block, shown
from lazaretto.service.formats.media import PNG, render
from lazaretto.service.presentation import presentation_of

_MOST_ROWS, _MOST_DRAWS = 60, 100
_MOST_CHARACTERS = 20_000
"""Of each part, so that no answer fills an assistant's context."""
_ELSEWHERE = "The HTTP API and the command line give the whole result."


def _one_line(text: str) -> str:
    """Users' names may hold line breaks, and half surrogate pairs."""
    return " ".join(text.encode(errors="replace").decode().split())


def _bounded(lines: Iterable[str], what: str) -> Iterator[str]:
    size = 0
    for line in lines:
        if (size := size + len(line)) > _MOST_CHARACTERS:
            yield f"The rest of the {what} is left out. {_ELSEWHERE}"
            return
        yield line


def _warnings(result: Result) -> Iterator[str]:
    raised = set()
    for headline, messages in alarms(result):
        raised.update(messages)
        yield _one_line(f"ALARM. {headline}. {' '.join(messages)}")
    for notice in getattr(result, "warnings", ()):
        message = "See the alarm." if notice.message in raised else notice.message
        yield _one_line(f"Warning ({notice.code}): {message}")


def _row(cells: Iterable[object]) -> str:
    return "| " + " | ".join(_one_line(shown(cell)).replace("|", r"\|") for cell in cells) + " |"


def _markdown(block: Block) -> Iterator[str]:
    if not block.rows:
        return
    yield ""
    if block.title:
        yield f"{_one_line(block.title)}:"
    yield _row(block.headings)
    yield "|" + "---|" * len(block.headings)
    yield from map(_row, block.rows[:_MOST_ROWS])
    if (more := len(block.rows) - _MOST_ROWS) > 0:
        yield f"{more:,} more rows are left out, so this table is not the whole. {_ELSEWHERE}"


def _to_go_on_from(result: Result) -> Iterator[tuple[str, bytes]]:
    """What a later call may need, as JSON."""
    if scenario := getattr(result, "scenario", None):
        yield "The scenario, with defaults and any estimates in place", to_json(scenario)
    if isinstance(result, Posterior):
        draws = {
            name: [float(f"{value:.7g}") for value in values[:_MOST_DRAWS]]
            for name, values in result.draws.items()
        }
        title = f"The first {_MOST_DRAWS} draws, a fair sample but too few for rare outcomes"
        yield title, orjson.dumps(draws)
    if isinstance(result, CatalogModel):
        yield "The series", orjson.dumps(result.series)
        yield "The definition, which can be edited and sent as `model`", to_json(result.definition)
    if isinstance(result, ModelDescription):
        yield "The equations", orjson.dumps([each.latex for each in result.equations])


def _text(text: str) -> dict[str, str]:
    return {"type": "text", "text": text}


def _chart(result: Result) -> dict[str, str]:
    try:
        image = render(result, PNG).body
    except Refusal as refusal:
        return _text(_one_line(f"There is no chart. {refusal}"))
    return {"type": "image", "mimeType": PNG, "data": base64.b64encode(image).decode()}


def content_of(result: Result) -> list[dict[str, str]]:
    presentation = presentation_of(type(result))
    summary = (line for block in presentation.summary(result) for line in _markdown(block))
    lines = [*_bounded(_warnings(result), "warnings"), *_bounded(summary, "summary")]
    content = [_text("\n".join(lines).strip())]
    for title, body in _to_go_on_from(result):
        # Never cut short: what is left might still run, and give other numbers.
        fits = len(body) <= _MOST_CHARACTERS
        content.append(_text(f"{title}:\n{body.decode() if fits else f'Too long. {_ELSEWHERE}'}"))
    return [*content, *([_chart(result)] if presentation.chart else [])]


def content_of_refusal(refusal: Refusal) -> list[dict[str, str]]:
    faults = (_one_line(f"{at}: {detail}" if at else detail) for at, detail in refusal.faults)
    return [_text("\n".join([f"Refused ({refusal.code}).", *faults]))]
