"""Chooses among a file's sheets or members."""

from collections.abc import Callable
from dataclasses import replace

from lazaretto.models.data.header import Dating, find_header
from lazaretto.models.data.names import find_name
from lazaretto.models.data.source import Source, some
from lazaretto.models.errors import Refusal, quoted
from lazaretto.schemas.base import Notice

_REFUSALS = {"sheet": "ambiguous_sheet", "member": "ambiguous_member"}
_WARNINGS = {"sheet": "several_sheets", "member": "several_members"}


def _several(field: str, names: list[str]) -> str:
    return f"Several {field}s may be meant: {some([*map(quoted, names)])}. Choose with `{field}`."


def unchosen(field: str, names: list[str]) -> Refusal:
    return Refusal(_REFUSALS[field], f"/{field}", _several(field, names))


def undecided(field: str, names: list[str], must_choose: bool) -> Notice:
    if must_choose:
        raise unchosen(field, names)
    return Notice(code=_WARNINGS[field], message=_several(field, names))


def one_of(
    field: str,
    given: str | None,
    names: list[str],
    likely: list[str],
    opened: Callable[[str], Source],
    must_choose: bool,
) -> tuple[str, Source]:
    """The one that is given, or the best dated. Without `must_choose`, a tie is only a warning."""
    if given is not None:
        likely = [names[find_name(given, [names], field, f"/{field}")]]
    elif likely[1:]:
        ranks = [find_header(opened(name)).dating for name in likely]
        likely = [name for name, rank in zip(likely, ranks, strict=True) if rank == max(ranks)]
        if max(ranks) <= Dating.NUMBERS and field == "sheet":
            likely = likely[:1]
    notices = (undecided(field, likely, must_choose),) if likely[1:] else ()
    source = opened(likely[0])
    return likely[0], replace(source, warnings=source.warnings + notices)
