"""The whole of a request's work, from its body to the bytes of its answer."""

import gc
from collections.abc import Callable
from dataclasses import dataclass

from lazaretto.models import catalog
from lazaretto.models.context import Context
from lazaretto.models.operations import OPERATIONS
from lazaretto.models.validation import read_json, validate
from lazaretto.schemas.scenario import Scenario
from lazaretto.service.formats.media import JSON, Rendered, render

Task = Callable[[Context], Rendered]
"""It must be picklable."""


@dataclass(frozen=True)
class Compute:
    operation: str
    body: bytes
    media_type: str = JSON

    def __call__(self, context: Context) -> Rendered:
        operation = OPERATIONS[self.operation]
        request = validate(operation.request, read_json(self.body))
        return render(operation.run(request, context), self.media_type)


def load_engine(_: Context) -> Rendered:
    """Does the imports and the loading that a worker's first request would wait for."""
    for operation in OPERATIONS.values():
        operation.load()
    # The operator's limits are for requests, and may be too tight for this one.
    answer = Compute("simulate", b'{"model": "sir"}')(Context())
    gc.freeze()
    return answer


def compile_catalog() -> None:
    for model_id in catalog.entries():
        OPERATIONS["simulate"].run(Scenario(model=model_id), Context())
    # All that exists by now is here to stay, and searching it for garbage stalls requests.
    gc.freeze()
