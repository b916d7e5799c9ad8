"""A stored result, read a piece at a time so that no download holds memory or a lock."""

import asyncio
import logging
import sqlite3
import zlib
from collections.abc import AsyncIterator, Iterable, Iterator

from lazaretto.models.errors import Refusal
from lazaretto.service.jobs.database import Database

ROW_BYTES = 1 << 22
_READ_BYTES = 1 << 19
# Version 1 has any result in one row, and SQLite finds an offset by walking from its start.
_MOST_READS_A_ROW = 64
_ROWS = """SELECT 0 AS position, 'results' AS name, rowid, length(body) AS size FROM results
    WHERE job = :job UNION ALL
    SELECT position, 'result_pieces', rowid, length(body) FROM result_pieces WHERE job = :job"""


def as_rows(pieces: Iterable[bytes]) -> Iterator[bytes]:
    row = bytearray()
    for piece in pieces:
        if len(row) >= ROW_BYTES:
            yield bytes(row)
            row.clear()
        row += piece
    yield bytes(row)


class StoredResult:
    def __init__(
        self, database: Database, db: sqlite3.Connection, job: int, checksum: int | None
    ) -> None:
        self._database, self._job, self._checksum = database, job, checksum
        self._sizes = [row["size"] for row in db.execute(f"{_ROWS} ORDER BY 1", {"job": job})]

    @property
    def size(self) -> int:
        return sum(self._sizes)

    async def pieces(self) -> AsyncIterator[bytes]:
        """A damaged result is refused before its last piece, so that no client gets it whole."""
        left, checksum = self.size, 0
        for position, size in enumerate(self._sizes):
            step = max(_READ_BYTES, size // _MOST_READS_A_ROW)
            for start in range(0, size, step):
                piece = await asyncio.to_thread(self._read, position, start, step)
                left, checksum = left - len(piece), zlib.crc32(piece, checksum)
                if not left and self._checksum not in (None, checksum):
                    detail = "This result was damaged on the disk. Submit its job again."
                    logging.getLogger("lazaretto").warning("A job's stored result is damaged.")
                    raise Refusal("storage_unavailable", "", detail)
                yield piece

    def close(self) -> None:
        """It holds nothing between pieces."""

    def _read(self, position: int, start: int, count: int) -> bytes:
        query = f"SELECT * FROM ({_ROWS}) WHERE position = :position"
        with self._database.reading() as db:
            # Found anew each time: the row of a deleted result is given to another.
            if not (row := db.execute(query, {"job": self._job, "position": position}).fetchone()):
                raise Refusal(
                    "job_dismissed", "", "The result was deleted while it was being read."
                )
            with db.blobopen(row["name"], "body", row["rowid"], readonly=True) as blob:
                blob.seek(start)
                return blob.read(count)
