"""Refusals: what is wrong with a request, where, and how to mend it."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice

from lazaretto.schemas.limits import Limits

_MOST_LISTED = 14
_MOST_COMPARED = 5_000


class Refusal(Exception):
    """A request that is invalid, over a limit, or cannot be solved."""

    def __init__(self, code: str, pointer: str, detail: str, *more: tuple[str, str]) -> None:
        super().__init__(code, pointer, detail, *more)
        self.code = code
        self.faults = [(pointer, detail), *more]

    def __str__(self) -> str:
        return " ".join(f"{at}: {detail}" if at else detail for at, detail in self.faults)

    def moved_under(self, prefix: str) -> "Refusal":
        first, *more = [(prefix + at, detail) for at, detail in self.faults]
        return Refusal(self.code, *first, *more)


@contextmanager
def within(prefix: str) -> Iterator[None]:
    """Makes the pointers of refusals raised inside relative to an enclosing request."""
    try:
        yield
    except Refusal as refusal:
        raise refusal.moved_under(prefix) from None


def pointer(*steps: str | int) -> str:
    return "".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in steps)


def quoted(text: str, most: int = 200) -> str:
    return f"'{text}'" if len(text) <= most else f"'{text[:most]}…'"


def suggestion(name: str, valid: Iterable[str]) -> str:
    """Points to the nearest valid name, or lists the valid ones if none is near."""
    names = list(islice(valid, _MOST_COMPARED))
    folded = {candidate.casefold(): candidate for candidate in reversed(names)}
    if nearest := difflib.get_close_matches(name[:200].casefold(), folded, n=1):
        return f"Did you mean {quoted(folded[nearest[0]])}?"
    if not names:
        return "There are none to choose from."
    rest = ", …" if len(names) > _MOST_LISTED else ""
    return f"Choose from: {', '.join(names[:_MOST_LISTED])}{rest}."


def unknown(kind: str, name: str, valid: Iterable[str], at: str) -> Refusal:
    return Refusal("unknown_name", at, f"Unknown {kind} {quoted(name)}. {suggestion(name, valid)}")


def check_limit(
    count: float, limit: int, setting: str, what: str, at: str, fix: str = "Use fewer"
) -> None:
    if count > limit:
        amount = f"{count:,.0f}" if count < 1e15 else "more than 10^15"
        raise Refusal(
            "limit_exceeded",
            at,
            f"This has {amount} {what}, and the limit is {limit:,}. "
            f"{fix}, or have the operator raise LAZARETTO_{setting.upper()}.",
        )


def check_result_size(numbers: float, limits: Limits, at: str, fix: str = "Use fewer") -> None:
    most = limits.max_result_numbers
    check_limit(numbers, most, "max_result_numbers", "numbers in its result", at, fix)


def check_working_memory(size: float, limits: Limits, at: str, fix: str = "Use fewer") -> None:
    most = limits.max_working_bytes
    check_limit(size, most, "max_working_bytes", "bytes of working memory", at, fix)
