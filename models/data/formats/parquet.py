"""A Parquet file, as rows of text."""

from collections.abc import Iterator
from typing import Any

from lazaretto.models.data.formats.parquet_size import unpacked_size
from lazaretto.models.data.source import (
    MOST_COLUMNS,
    Block,
    Source,
    StoredNumber,
    cell_text,
    check_cells,
    check_unpacked,
    damage_refused,
    some,
    unreadable,
)
from lazaretto.models.errors import quoted
from lazaretto.schemas.base import Notice
from lazaretto.schemas.limits import Limits

_CELLS_AT_ONCE, _WIDEST_FIXED = 50_000, 32


def _planned(
    content: bytes, metadata: Any, plain: list[int], limits: Limits
) -> tuple[int, set[int]]:
    """How many rows are safe to unpack at once, and the columns whose texts come as differences."""
    size, rows, differences = 0, max(1, _CELLS_AT_ONCE // len(plain)), set()
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        longest_row = 1
        for at in plain if group.num_rows else ():
            chunk = group.column(at)
            start = min(chunk.dictionary_page_offset or len(content), chunk.data_page_offset)
            own = unpacked_size(content, start, chunk.total_compressed_size)
            check_unpacked(size := size + own, limits)
            if {"DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"} & {*chunk.encodings}:
                differences.add(at)
                # Each text may then be as long as all its pages.
                longest_row += own
        rows = min(rows, max(1, limits.max_file_bytes // 8 // longest_row))
    return rows, differences


def _texts(column: Any) -> list[str]:
    import pyarrow as pa

    if pa.types.is_dictionary(column.type):
        known = [*_texts(column.dictionary), ""]
        return [known[-1 if at is None else at] for at in column.indices.to_pylist()]
    if pa.types.is_timestamp(column.type):
        return [cell_text(cell) for cell in column.cast(pa.date32(), safe=False).to_pylist()]
    if pa.types.is_decimal(column.type):
        return ["" if cell is None else StoredNumber(cell) for cell in column.to_pylist()]
    if pa.types.is_float32(column.type):
        # By its shortest spelling, or 0.1 would become 0.10000000149.
        column = column.cast(pa.string()).cast(pa.float64())
    elif pa.types.is_time(column.type) or pa.types.is_duration(column.type):
        column = column.cast(pa.string())
    cells = column.to_pylist()
    return [c.decode(errors="replace") if type(c) is bytes else cell_text(c) for c in cells]


def open_parquet(content: bytes, limits: Limits) -> Source:
    try:
        import pyarrow as pa
        from pyarrow import parquet
    except ImportError:
        raise unreadable("Parquet needs the extra lazaretto[parquet]. Or send CSV.") from None

    with damage_refused("Parquet file"):
        metadata = parquet.read_metadata(pa.BufferReader(content))
        if metadata.num_columns > MOST_COLUMNS:
            raise unreadable(f"The Parquet file has more than {MOST_COLUMNS:,} columns.")
        leaves = [metadata.schema.column(at) for at in range(metadata.num_columns)]
        plain = [
            at
            for at, leaf in enumerate(leaves)
            if leaf.path == leaf.name
            and not leaf.max_repetition_level
            and (leaf.length or 0) <= _WIDEST_FIXED
        ]
        if not plain:
            raise unreadable("The Parquet file has no plain column, only lists and structures.")
        check_cells(metadata.num_rows * len(plain), limits)
        at_once, differences = _planned(content, metadata, plain, limits)
        names = [leaves[at].name for at in plain]
        # As dictionaries, so that a long text is not copied for each row that has it.
        shared = [at for at in plain if leaves[at].physical_type == "BYTE_ARRAY"]
        file = parquet.ParquetFile(
            pa.BufferReader(content), read_dictionary=[*({*shared} - differences)]
        )

    def blocks() -> Iterator[Block]:
        yield [0], [names]
        line, size = 1, 0
        with damage_refused("Parquet file"):
            groups = range(metadata.num_row_groups)
            for batch in file.reader.iter_batches(at_once, groups, plain, use_threads=False):
                check_cells((line - 1 + batch.num_rows) * len(names), limits)
                columns = list(map(_texts, batch.columns))
                check_unpacked(size := size + sum(sum(map(len, c)) for c in columns), limits)
                if rows := list(map(list, zip(*columns, strict=True))):
                    yield range(line, line + len(rows)), rows
                line += len(rows)

    notices = []
    if nested := sorted({*range(len(leaves))} - {*plain}):
        paths = some([quoted(leaves[at].path) for at in nested])
        notices.append(Notice(code="skipped_columns", message=f"Nested columns skipped: {paths}."))
    return Source(blocks, format="parquet", is_named=True, warnings=tuple(notices))
