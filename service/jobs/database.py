"""The SQLite file: its versions, its transactions and its failures."""

import contextlib
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path

from lazaretto.models.errors import Refusal

MIGRATIONS: list[Sequence[str]] = [
    [
        """CREATE TABLE jobs (
            number INTEGER PRIMARY KEY AUTOINCREMENT,
            id TEXT NOT NULL UNIQUE,
            owner TEXT NOT NULL,
            idempotency_key TEXT,
            fingerprint TEXT NOT NULL,
            operation TEXT NOT NULL,
            status TEXT NOT NULL DEFAULT 'accepted',
            progress REAL NOT NULL DEFAULT 0,
            claims INTEGER NOT NULL DEFAULT 0,
            claim TEXT,
            lease REAL,
            created REAL NOT NULL,
            started REAL,
            finished REAL,
            expires REAL,
            error TEXT,
            UNIQUE (owner, idempotency_key)
        )""",
        "CREATE INDEX jobs_by_status ON jobs (status, number)",
        "CREATE INDEX jobs_by_expiry ON jobs (expires)",
        """CREATE TABLE requests (
            job INTEGER PRIMARY KEY REFERENCES jobs ON DELETE CASCADE, body BLOB NOT NULL
        )""",
        """CREATE TABLE results (
            job INTEGER PRIMARY KEY REFERENCES jobs ON DELETE CASCADE, body BLOB NOT NULL
        )""",
    ],
]
"""Entry n takes a file from version n to n + 1. Add entries, and never change a released one."""

_PAGE_BYTES = 4096
_SETTINGS = (
    "foreign_keys = ON",
    "synchronous = FULL",
    "journal_size_limit = 16000000",
    # A short log soon starts over in room that it already has, so a full disk still allows deletes.
    "wal_autocheckpoint = 1",
)


class Database:
    """Each use has a connection of its own, so that threads and processes are treated alike."""

    def __init__(self, folder: Path, most_bytes: int) -> None:
        self._path, self._most_pages = folder / "jobs.sqlite3", max(16, most_bytes // _PAGE_BYTES)
        self._kept_open: sqlite3.Connection | None = None

    def close(self) -> None:
        if self._kept_open:
            self._kept_open.close()

    @contextlib.contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        try:
            if self._kept_open is None:
                self._open()
            with contextlib.closing(self._connect()) as connection:
                yield connection
        except (sqlite3.DatabaseError, OSError) as error:
            raise _refusal(error) from error

    @contextlib.contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """All or nothing, and on the disk before it returns."""
        with self.reading() as connection:
            connection.execute(f"PRAGMA max_page_count = {self._most_pages}")
            try:
                with connection:
                    connection.execute("BEGIN IMMEDIATE")
                    yield connection
            except sqlite3.OperationalError:
                # A write that did not fit has left its log all over the disk.
                with contextlib.suppress(sqlite3.OperationalError):
                    connection.execute("PRAGMA busy_timeout = 1000")
                    connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
                raise

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(
            self._path, timeout=30, isolation_level=None, check_same_thread=False
        )
        connection.row_factory = sqlite3.Row
        for setting in _SETTINGS:
            connection.execute(f"PRAGMA {setting}")
        return connection

    def _open(self) -> None:
        self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with contextlib.ExitStack() as on_failure:
            connection = on_failure.enter_context(contextlib.closing(self._connect()))
            connection.execute("PRAGMA journal_mode = WAL")
            with connection:
                connection.execute("BEGIN IMMEDIATE")
                _migrate(connection)
            on_failure.pop_all()
        # Closing the last connection would fold the log into the file after every use.
        self._kept_open = connection


def _migrate(connection: sqlite3.Connection) -> None:
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if version > len(MIGRATIONS):
        detail = "The job store was written by a newer Lazaretto. Upgrade, or use another folder."
        raise Refusal("storage_unavailable", "", detail)
    for reached, statements in enumerate(MIGRATIONS[version:], version + 1):
        for statement in statements:
            connection.execute(statement)
        connection.execute(f"PRAGMA user_version = {reached}")


def _refusal(error: Exception) -> Refusal:
    code = getattr(error, "sqlite_errorname", "")
    if code in ("SQLITE_FULL", "SQLITE_TOOBIG", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE"):
        detail = (
            "The job store is full, and this was not saved. Delete jobs, or have the operator "
            "free the disk or raise LAZARETTO_MAX_STORE_BYTES."
        )
        return Refusal("storage_full", "", detail)
    cause = error.strerror if isinstance(error, OSError) else error
    detail = f"The job store cannot be used: {cause}. Have the operator check LAZARETTO_DATA_DIR."
    return Refusal("storage_unavailable", "", detail)
