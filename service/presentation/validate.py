"""A valid model. It has no numbers for a table or a chart."""

from collections.abc import Iterator

from lazaretto.schemas.catalog import ModelDescription
from lazaretto.service.formats.as_text import Block, figures


def summary(result: ModelDescription) -> Iterator[Block]:
    yield figures({"Valid": True, "Series": ", ".join(result.series)})
