"""The catalog."""

from collections.abc import Iterator

from lazaretto.schemas.catalog import ModelList
from lazaretto.service.formats.as_text import Block, block


def summary(result: ModelList) -> Iterator[Block]:
    yield block(["Id", "Model"], ((model.id, model.title) for model in result.models))
