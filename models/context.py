"""What an operation is given beside its request."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol, TypeVar

from lazaretto.models.unstoppable import NotQuick
from lazaretto.schemas.limits import Limits

Chunk = TypeVar("Chunk")
Answer = TypeVar("Answer")


class Executor(Protocol):
    """Maps a function over chunks of work, and yields the answers in the chunks' order.

    Function, chunks and answers must be picklable, and an answer must depend on its chunk alone.
    """

    def __call__(
        self, function: Callable[[Chunk], Answer], chunks: Sequence[Chunk], /
    ) -> Iterator[Answer]: ...


def in_turn(function: Callable[[Chunk], Answer], chunks: Sequence[Chunk]) -> Iterator[Answer]:
    return map(function, chunks)


@dataclass(frozen=True)
class Context:
    limits: Limits = field(default_factory=Limits)
    executor: Executor = in_turn
    """It may send the chunks to other machines."""
    threads: Executor = in_turn
    """For chunks that share memory, and need not be picklable."""
    quick: bool = False
    """Set where small requests are served: anything long raises NotQuick instead of running."""
    on_progress: Callable[[float], None] | None = None
    """Is told the share of the whole operation that is done."""
    span: tuple[float, float] = (0.0, 1.0)

    def between(self, first: float, last: float) -> "Context":
        """For a stage of the work, which takes it from one share to another."""
        return replace(self, span=(self._overall(first), self._overall(last)))

    def report(self, share: float) -> None:
        if self.on_progress:
            self.on_progress(self._overall(share))

    def map(self, function: Callable[[Chunk], Answer], chunks: Sequence[Chunk]) -> Iterator[Answer]:
        for done, answer in enumerate(self.executor(function, chunks), 1):
            self.report(done / len(chunks))
            yield answer

    def _overall(self, share: float) -> float:
        return self.span[0] + share * (self.span[1] - self.span[0])

    def require_small(self, size: float, most: float) -> None:
        if self.quick and size > most:
            raise NotQuick
