"""Which columns and rows a query means."""

from collections.abc import Collection, Iterator
from itertools import compress
from operator import and_, itemgetter

from lazaretto.models.data.line_lists import COUNT_THEM, is_a_run
from lazaretto.models.data.names import folded, skeleton, tidy
from lazaretto.models.data.source import Block, some
from lazaretto.models.data.table import Column, Table
from lazaretto.models.data.timing.columns import holds_part
from lazaretto.models.data.timing.words import unit_named
from lazaretto.models.errors import Refusal, quoted, unknown
from lazaretto.schemas.base import Notice


def _names(table: Table, indices: list[int]) -> str:
    return some([quoted(table.names[index]) for index in indices], 40)


def _is_no_count(column: Column) -> bool:
    unit = unit_named(column.name)
    is_index = column.name in ("column_1", "Unnamed: 0", "index", "_id") and is_a_run(column, 2)
    is_year_week = unit in ("week", "month") and all(len(c) in (0, 6) for c in column.cells[:100])
    return is_index or is_year_week or bool(unit and holds_part(column, unit))


def value_column(table: Table, name: str | None, dates: Collection[int]) -> int:
    if name is not None:
        if (index := table.find(name, "/value_column")) in dates:
            detail = f"{quoted(name)} holds the dates. Give a column of counts as `value_column`."
            raise Refusal("invalid_request", "/value_column", detail)
        return index
    found = [index for index in table.of_kind("number") if index not in dates]
    if found[1:]:
        found = [index for index in found if not _is_no_count(table.columns[index])] or found
    if not found:
        others = [column for n, column in enumerate(table.columns) if n not in dates][-1:]
        has = "".join(f": {quoted(each.name)} has {quoted(each.example)}" for each in others)
        detail = f"No column holds numbers{has}. Give `value_column`. {COUNT_THEM}"
        raise Refusal("no_data", "/value_column", detail)
    if found[1:]:
        detail = f"Several columns hold numbers: {_names(table, found)}. Give `value_column`."
        raise Refusal("ambiguous_column", "/value_column", detail)
    return found[0]


class RowFilter:
    """The `where` clauses. Letter case and spacing do not matter."""

    def __init__(self, table: Table, clauses: list[str], warnings: list[Notice]) -> None:
        self._table, self._warnings = table, warnings
        self.wanted: dict[int, dict[str, str]] = {}
        for position, clause in enumerate(clauses):
            name, value = self._split(clause, f"/where/{position}")
            index = table.find(name, f"/where/{position}")
            self.wanted.setdefault(index, {})[folded(value)] = value

    def _split(self, clause: str, at: str) -> tuple[str, str]:
        if "=" not in clause:
            raise Refusal("invalid_request", at, f"Write {quoted(clause)} as column=value.")
        # A name such as 'age>=65' holds the sign itself.
        whole = [name for name in self._table.names if clause.startswith(name + "=")]
        name = max(whole, key=len, default=clause.partition("=")[0])
        return name, clause[len(name) + 1 :]

    def blocks(self) -> Iterator[tuple[list[list[str]], Block]]:
        """Each block's rows, and those that pass. Last, a value that no row has is refused."""
        verdicts: dict[int, dict[str, bool]] = {index: {} for index in self.wanted}
        for lines, rows in self._table.blocks():
            passes = [True] * len(rows)
            for index, known in verdicts.items():
                cells = list(map(itemgetter(index), rows))
                for cell in dict.fromkeys(cells):
                    if cell not in known:
                        known[cell] = folded(cell) in self.wanted[index]
                passes = list(map(and_, passes, map(known.__getitem__, cells)))
            if verdicts:
                yield rows, (list(compress(lines, passes)), list(compress(rows, passes)))
            else:
                yield rows, (lines, rows)
        for index, known in verdicts.items():
            met = {folded(cell) for cell, verdict in known.items() if verdict}
            for key, value in self.wanted[index].items():
                if key not in met:
                    kind = f"{quoted(self._table.names[index])} value"
                    raise unknown(kind, value, dict.fromkeys(map(tidy, known)), "/where")
            self._warn_of_near_misses(index, known)

    def _warn_of_near_misses(self, index: int, verdicts: dict[str, bool]) -> None:
        wanted = set(map(skeleton, self.wanted[index])) - {""}
        near = [quoted(c) for c, passed in verdicts.items() if not passed and skeleton(c) in wanted]
        if near:
            message = (
                f"Rows whose {quoted(self._table.names[index])} is {some(near)} were left out. "
                "If they are the same thing spelt otherwise, add them to `where`."
            )
            self._warnings.append(Notice(code="similar_values", message=message))
