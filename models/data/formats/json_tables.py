"""Tables in JSON: records, rows or columns, at the top or under keys."""

import datetime
import json
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any, NamedTuple

from lazaretto.models.data.formats.several import one_of
from lazaretto.models.data.source import (
    MOST_COLUMNS,
    Block,
    Side,
    Source,
    cell_text,
    check_cells,
    unreadable,
)
from lazaretto.models.data.timing.dates import names_dates
from lazaretto.schemas.base import Notice
from lazaretto.schemas.limits import Limits

_Rows = Callable[[], Iterator[list[Any]]]


class _Parts(NamedTuple):
    names: list[str] | None
    """None if the rows hold them."""
    rows: _Rows
    row_count: int
    keys_are: Side | None = None


_Table = Callable[[], _Parts]

_STARTS = re.compile(r"\s*[\[{]")
_SURELY_JSON = re.compile(r"""\s*(?:\{\s*["'}]|\[\s*[\[{\]])""")
_SPACE = re.compile(r"\s*")
_SURROGATE = re.compile("[\ud800-\udfff]")
_DEEPEST, _CELLS_A_CONTAINER, _MOST_TABLES = 4, 6, 5_000
_EPOCH, _LEAST_MILLISECONDS, _MOST_MILLISECONDS = datetime.date(1970, 1, 1), 1e7, 1e13
_DAY = 86_400_000


def _documents(text: str) -> Iterator[Any]:
    """More than one, for JSON Lines."""
    decoder, at = json.JSONDecoder(), 0
    while (space := _SPACE.match(text, at)) and space.end() < len(text):
        document, at = decoder.raw_decode(text, space.end())
        yield document


def _parsed(text: str, limits: Limits) -> Any:
    """None if it is not meant as JSON, as a CSV file with a title in brackets is not."""
    is_sure = _SURELY_JSON.match(text)
    # Counted first, because the parser takes thirty times the bytes of a file of tiny values.
    cells = text.count(",") + _CELLS_A_CONTAINER * (text.count("[") + text.count("{"))
    if not is_sure and cells > limits.max_sheet_cells:
        return None
    check_cells(cells, limits)
    try:
        documents = list(_documents(text))
    except RecursionError:
        raise unreadable("The JSON is nested too deeply to be a table.") from None
    except ValueError as error:
        if not is_sure:
            return None
        if not isinstance(error, json.JSONDecodeError):
            raise unreadable("The JSON has a number that is thousands of digits long.") from None
        place, near = f"line {error.lineno:,}, column {error.colno:,}", text[error.pos :][:20]
        raise unreadable(f"The JSON breaks at {place}, before {near!r}: {error.msg}.") from None
    return documents if documents[1:] else documents[0]


def _is_flat(items: Any) -> bool:
    return not {list, dict} & set(map(type, items))


def _flattened(record: dict[str, Any], depth: int = 1) -> dict[str, Any]:
    if dict not in set(map(type, record.values())) or depth == _DEEPEST:
        return record
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            # A long key would be repeated for each of its fields.
            flat |= {f"{key[:200]}.{n}": each for n, each in _flattened(value, depth + 1).items()}
        else:
            flat[key] = value
    return flat


def _records(records: list[dict[str, Any]], keys: list[str] | None = None) -> _Table:
    def table() -> _Parts:
        flat = list(map(_flattened, records))
        names = list(dict.fromkeys(chain.from_iterable(flat)))

        def rows() -> Iterator[list[Any]]:
            for at, each in enumerate(flat):
                yield [*(keys or [])[at : at + 1], *map(each.get, names)]

        return _Parts(["key"] * bool(keys) + names, rows, len(flat), "rows" if keys else None)

    return table


def _of_a_mapping(node: dict[str, Any]) -> _Table | None:
    names, data = node.get("columns"), node.get("data")
    if isinstance(names, list) and isinstance(data, list) and set(map(type, data)) == {list}:
        index = node.get("index")
        if isinstance(index, list) and len(index) == len(data):
            return lambda: _Parts(
                ["", *map(str, names)],
                lambda: map(lambda a, b: [a, *b], index, data),
                len(data),
            )
        return lambda: _Parts(list(map(str, names)), lambda: iter(data), len(data))
    lists = {k: v for k, v in node.items() if isinstance(v, list) and v and _is_flat(v)}
    if len(lengths := set(map(len, lists.values()))) == 1 and len(lists) > 1 - (len(node) == 1):
        return lambda: _Parts(
            [*lists],
            lambda: map(list, zip(*lists.values(), strict=True)),
            max(lengths),
            "columns",
        )
    maps = {k: v for k, v in node.items() if isinstance(v, dict) and v and _is_flat(v.values())}
    if len(node) > 1 and len(maps) == len(node):
        if not all(key[:1].isdigit() for each in maps.values() for key in each):
            return _records([*maps.values()], [*maps])
        rows = list(dict.fromkeys(chain.from_iterable(maps.values())))
        label = "" if all(map(str.isdigit, rows)) and len(rows[0]) < 6 else "key"
        return lambda: _Parts(
            [label, *maps],
            lambda: ([row, *(each.get(row) for each in maps.values())] for row in rows),
            len(rows),
            "columns",
        )
    if node and _is_flat(node.values()) and all(any(map(str.isdigit, key)) for key in node):
        return lambda: _Parts(["key", "value"], lambda: map(list, node.items()), len(node))
    if len(lengths) > 1 and len(lists) == len(node):
        sizes = ", ".join(f"{name!r} has {len(v):,}" for name, v in islice(lists.items(), 8))
        raise unreadable(f"The JSON's columns differ in length: {sizes}.")
    return None


def _tables(node: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[str, _Table]]:
    name = ".".join(path)
    if isinstance(node, list):
        kinds = set(map(type, node)) - {type(None)}
        items = [item for item in node if item is not None] if kinds <= {dict, list} else []
        if kinds == {list} and all(map(_is_flat, items)):
            yield name, lambda: _Parts(None, lambda: iter(items), len(items))
        elif kinds == {dict} and (items[1:] or not any(_tables(items[0], path))):
            yield name, _records(items)
        elif items and len(path) < _DEEPEST:
            for at, item in enumerate(items):
                yield from _tables(item, (*path, str(at)))
    elif isinstance(node, dict):
        if table := _of_a_mapping(node):
            yield name, table
        for key, item in node.items() if len(path) < _DEEPEST else ():
            is_part = table and (isinstance(item, dict) or key == "data")
            if isinstance(item, list | dict) and not is_part:
                yield from _tables(item, (*path, key[:200]))


def _text(cell: Any) -> str:
    if type(cell) is str:
        return cell if cell.isascii() else _SURROGATE.sub("\ufffd", cell)
    return "…" if isinstance(cell, list | dict) else cell_text(cell)


def _is_a_timestamp(cell: Any) -> bool:
    return type(cell) in (int, float) and (
        1e11 < abs(cell) < _MOST_MILLISECONDS
        or (_LEAST_MILLISECONDS < abs(cell) < _MOST_MILLISECONDS and cell % _DAY == 0)
    )


def _source(table: _Table, limits: Limits) -> Source:
    names, rows_of, count, keys_are = table()
    check_cells(count * len(names or ()), limits)
    if len(names or ()) > MOST_COLUMNS:
        raise unreadable(f"The JSON's records have more than {MOST_COLUMNS:,} different keys.")
    first = next(rows_of(), [])
    # pandas and ArcGIS write dates as milliseconds since 1970.
    stamped = [
        at
        for at, (name, cell) in enumerate(zip(names or (), first, strict=False))
        if (names_dates(name) or "time" in name.lower() or not name)
        and (_is_a_timestamp(cell) or cell is None)
    ]

    def row(cells: list[Any]) -> list[str]:
        texts = list(map(_text, cells))
        for at in stamped:
            if at < len(cells) and _is_a_timestamp(cells[at]):
                texts[at] = str(_EPOCH + datetime.timedelta(cells[at] // _DAY))
        return texts

    def blocks() -> Iterator[Block]:
        if names is not None:
            yield [0], [list(map(_text, names))]
        line, cells, rows = 1, 0, map(row, rows_of())
        while block := list(islice(rows, 1 + 20_000 // max(len(first), 40))):
            check_cells(cells := cells + sum(map(len, block)), limits)
            yield range(line, line + len(block)), block
            line += len(block)

    notices = [
        Notice(
            code="serial_dates",
            message=f"Numbers were read as UTC milliseconds: {first[at]} as {row(first)[at]}.",
        )
        for at in stamped
        if first[at] is not None
    ]
    warnings, is_named = tuple(notices[:1]), names is not None
    return Source(blocks, format="json", is_named=is_named, warnings=warnings, keys_are=keys_are)


def open_json(text: str, member: str | None, limits: Limits, must_choose: bool) -> Source | None:
    """None if the text is something else."""
    if not _STARTS.match(text) or (document := _parsed(text, limits)) is None:
        return None
    found = islice(_tables(document), _MOST_TABLES)
    if not (tables := {_text(name) or "(top)": table for name, table in found}):
        raise unreadable(
            "The JSON holds no table with rows. Send a list of records, or an object with a list "
            "for each column, at the top or under a key."
        )
    names = [*tables]
    name, source = one_of(
        "member", member, names, names, lambda each: _source(tables[each], limits), must_choose
    )
    return replace(source, member=name, members=tuple(names)) if names[1:] else source
