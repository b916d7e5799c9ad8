"""The whole of a request's work, from its body to the bytes of its answer."""

import gc
import gzip
import io
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace

from lazaretto.models import catalog
from lazaretto.models.context import Context
from lazaretto.models.engine.codegen.kernel import block_size, step_kernel
from lazaretto.models.engine.native import cache, library
from lazaretto.models.errors import Refusal
from lazaretto.models.operations import OPERATIONS
from lazaretto.models.unstoppable import unstoppable
from lazaretto.models.validation import read_json, validate
from lazaretto.schemas.scenario import Scenario
from lazaretto.schemas.stochastic import StochasticRequest
from lazaretto.service.formats.hubverse.table import check_hub_request, hub_query
from lazaretto.service.formats.media import HUBVERSE, JSON, Rendered, render

Task = Callable[[bytes, Context], Rendered]
"""It must be picklable."""
MOST_QUICK_BYTES = 20_000


@dataclass(frozen=True)
class Compute:
    operation: str
    media_type: str = JSON
    query: tuple[tuple[str, str], ...] = ()

    def __call__(self, body: bytes, context: Context) -> Rendered:
        operation = OPERATIONS[self.operation]
        request = validate(operation.request, read_json(body))
        hub = hub_query(self.query) if self.media_type == HUBVERSE else None
        if hub:
            check_hub_request(request, hub, context)
        return render(operation.run(request, context), self.media_type, hub)


def too_large(limit: int, setting: str, how: str = "is") -> Refusal:
    detail = (
        f"The body {how} over the limit of {limit:,} bytes. Send less, or have the operator raise "
        f"LAZARETTO_{setting.upper()}."
    )
    return Refusal("body_too_large", "", detail)


@dataclass(frozen=True)
class Unpacking:
    """A task whose body came with a Content-Encoding."""

    task: Task
    limit: int
    setting: str

    def __call__(self, body: bytes, context: Context) -> Rendered:
        try:
            content = self._unpacked(body)
        except (OSError, EOFError, zlib.error):
            detail = "The compressed body is damaged or cut short."
            raise Refusal("invalid_request", "", detail) from None
        if len(content) > self.limit:
            raise too_large(self.limit, self.setting, "unpacks to")
        return self.task(content, context)

    def _unpacked(self, body: bytes) -> bytes:
        if body.startswith(b"\x1f\x8b"):
            return gzip.GzipFile(fileobj=io.BytesIO(body)).read(self.limit + 1)
        if not body.startswith((b"x\x01", b"x^", b"x\x9c", b"x\xda")):
            return body  # Some clients leave the header on what they have already unpacked.
        content = (deflate := zlib.decompressobj()).decompress(body, self.limit + 1)
        if len(content) <= self.limit and not deflate.eof:
            raise EOFError
        return content


@dataclass(frozen=True)
class Briefly:
    """A task that may build, but raises NotQuick when it sees long work ahead."""

    task: Task

    def __call__(self, body: bytes, context: Context) -> Rendered:
        return self.task(body, replace(context, quick=True))


def may_be_quick(body: bytes) -> bool:
    """A quick attempt would only give a user's own model back."""
    return len(body) <= MOST_QUICK_BYTES and b'"compartments"' not in body


def attempt_quickly(task: Task, body: bytes, context: Context) -> Rendered:
    """All that the server's own process ever computes. It raises NotQuick."""
    with unstoppable():
        return task(body, context)


def _run_with_every_series(model_id: str) -> None:
    # The operator's limits are for requests, and may be too tight for these.
    for series in (None, list(catalog.model(model_id).series)):
        OPERATIONS["simulate"].run(Scenario(model=model_id, series=series), Context())


def load_engine() -> None:
    """Does the imports and the loading that a worker's first request would wait for."""
    library.load(*cache.LIBRARIES)
    for operation in OPERATIONS.values():
        operation.load()
    for model_id in ("sir", "asiqr"):
        _run_with_every_series(model_id)
    chance = StochasticRequest(scenario=Scenario(model="sir", days=1), runs=1)
    OPERATIONS["stochastic"].run(chance, Context())
    step_kernel(1, block_size(1, cells=16))
    gc.freeze()


def compile_catalog() -> None:
    """Builds all that a quick attempt may use."""
    for model_id in catalog.entries():
        _run_with_every_series(model_id)
    # All that exists by now is here to stay, and searching it for garbage stalls requests.
    gc.freeze()
