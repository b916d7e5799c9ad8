"""What an operation is given beside its request."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

from schemas.limits import Limits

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


class NotQuick(Exception):
    """The work outgrew a quick attempt, and must start again where it can be stopped."""


@dataclass(frozen=True)
class Context:
    limits: Limits = field(default_factory=Limits)
    map: Executor = in_turn
    """It may send the chunks to other machines."""
    threads: Executor = in_turn
    """For chunks that share memory, and need not be picklable."""
    quick: bool = False
    """Set on threads, which cannot be killed: anything long raises NotQuick instead of running."""

    def require_small(self, size: float, most: float) -> None:
        if self.quick and size > most:
            raise NotQuick
