"""The SQLite file: its versions, its transactions and its failures.

It has a rollback journal, not a write-ahead log. SQLite before 3.51.3 can corrupt a database when
one connection writes to the log while another folds it in, and several servers may share this one.
"""

import contextlib
import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator, Sequence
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
    [
        "ALTER TABLE jobs ADD COLUMN server TEXT",
        # The CRC-32 of the whole result. Older results have none.
        "ALTER TABLE jobs ADD COLUMN checksum INTEGER",
        # A result is its row of `results`, and then these in order.
        """CREATE TABLE result_pieces (
            job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE,
            position INTEGER NOT NULL,
            body BLOB NOT NULL,
            UNIQUE (job, position)
        )""",
    ],
]
"""Entry n takes a file from version n to n + 1. Add entries, and never change a released one."""

_PAGE_BYTES, _RESERVED_BYTES = 4096, 1 << 18
_BUSY_SECONDS, _HURRIED_SECONDS, _TRY_SECONDS = 30, 2, 0.1
_STEPS_ON_A_FULL_DISK = 64
_LEAST_PAGES_FREED, _MOST_PAGES_FREED, _MOST_PAGES_COPIED = 16, 16_384, 65_536
_FOR_WRITING = (
    # A journal that keeps its room on the disk lets jobs be deleted when that is full.
    "journal_mode = PERSIST",
    f"journal_size_limit = {_RESERVED_BYTES}",
    "secure_delete = FAST",
    "foreign_keys = ON",
    "synchronous = FULL",
    "fullfsync = ON",
    "cache_size = -16000",
    f"busy_timeout = {1000 * _TRY_SECONDS:.0f}",
)


class Database:
    """Each use has a connection of its own, so that threads and processes are treated alike."""

    def __init__(self, folder: Path, most_bytes: int) -> None:
        self._path, self._most_pages = folder / "jobs.sqlite3", max(16, most_bytes // _PAGE_BYTES)
        # SQLite makes a second writer sleep and poll.
        self._turn = threading.Lock()
        self._is_open, self._may_copy = False, True
        self.is_hurried = False

    @contextlib.contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """It holds up writers, so it must be brief."""
        with self._connected(for_writing=False) as connection:
            connection.execute("BEGIN")
            yield connection

    @contextlib.contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """All or nothing, and on the disk before it returns."""
        with self._connected(for_writing=True) as connection, connection:
            self._keep_trying(lambda: _lock(connection))
            connection.execute(f"PRAGMA max_page_count = {self._most_pages}")
            self._reserve_the_journal()
            yield connection

    def shrink(self) -> None:
        """Gives some free pages back to the disk."""
        with self.reading() as connection:
            free, pages, is_incremental = (
                connection.execute(f"PRAGMA {name}").fetchone()[0]
                for name in ("freelist_count", "page_count", "auto_vacuum")
            )
        if free < _LEAST_PAGES_FREED:
            return
        if is_incremental or (self._may_copy and pages - free < _MOST_PAGES_COPIED):
            with self._connected(for_writing=True) as connection:
                try:
                    _free_pages(connection) if is_incremental else _copy_whole(connection)
                except sqlite3.OperationalError as error:
                    # It can wait. But a copy that failed for lack of room would fail again.
                    self._may_copy = self._may_copy and _is_busy(error)

    @contextlib.contextmanager
    def _connected(self, for_writing: bool) -> Iterator[sqlite3.Connection]:
        try:
            if not self._is_open:
                with self._in_turn():
                    self._open()
            turn = self._in_turn() if for_writing else contextlib.nullcontext()
            with turn, self._connection(_FOR_WRITING if for_writing else ()) as connection:
                yield connection
        except (sqlite3.DatabaseError, OSError) as error:
            if getattr(error, "sqlite_errorname", "") in ("SQLITE_CANTOPEN", "SQLITE_ERROR"):
                self._is_open = False  # It may have been deleted.
            raise _refusal(error) from error

    def _keep_trying(self, attempt: Callable[[], bool]) -> None:
        began = time.monotonic()
        while not attempt():
            if time.monotonic() > began + (_HURRIED_SECONDS if self.is_hurried else _BUSY_SECONDS):
                raise sqlite3.OperationalError("another program has it locked")

    @contextlib.contextmanager
    def _in_turn(self) -> Iterator[None]:
        self._keep_trying(lambda: self._turn.acquire(timeout=_TRY_SECONDS))
        try:
            yield
        finally:
            self._turn.release()

    @contextlib.contextmanager
    def _connection(self, settings: Sequence[str]) -> Iterator[sqlite3.Connection]:
        connection = sqlite3.connect(self._path, timeout=_BUSY_SECONDS, isolation_level=None)
        with contextlib.closing(connection):
            connection.row_factory = sqlite3.Row
            for setting in settings:
                connection.execute(f"PRAGMA {setting}").fetchall()
            yield connection

    def _open(self) -> None:
        self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with self._connection(()) as connection:
            version = _version(connection)
            _leave_the_log(connection)
        if version < len(MIGRATIONS):
            with self._connection(("auto_vacuum = INCREMENTAL", *_FOR_WRITING)) as db, db:
                self._keep_trying(lambda: _lock(db))
                _migrate(db)
        self._is_open = True

    def _reserve_the_journal(self) -> None:
        """Only under the write lock. A journal that begins with zeros holds nothing."""
        path = f"{self._path}-journal"
        with contextlib.suppress(OSError), open(path, "ab") as journal:
            journal.write(bytes(max(0, _RESERVED_BYTES - os.path.getsize(path))))


def _is_busy(error: sqlite3.Error) -> bool:
    return error.sqlite_errorname == "SQLITE_BUSY"


def _lock(connection: sqlite3.Connection) -> bool:
    """A writer that waits for one reader shuts out all others, so it lets go between tries."""
    try:
        connection.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        if not _is_busy(error):
            raise
        time.sleep(2 * _TRY_SECONDS)
    return connection.in_transaction


def _free_pages(connection: sqlite3.Connection) -> None:
    try:
        connection.executescript(f"PRAGMA incremental_vacuum({_MOST_PAGES_FREED})")
    except sqlite3.OperationalError:
        # On a full disk, the journal has room for only so many.
        step = f"PRAGMA incremental_vacuum({_LEAST_PAGES_FREED});"
        connection.executescript(step * _STEPS_ON_A_FULL_DISK)


def _copy_whole(connection: sqlite3.Connection) -> None:
    """A store of version 1 can shrink only after this."""
    connection.executescript("PRAGMA auto_vacuum = INCREMENTAL; VACUUM")


def _version(connection: sqlite3.Connection) -> int:
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > len(MIGRATIONS):
        detail = "The job store was written by a newer Lazaretto. Upgrade, or use another folder."
        raise Refusal("storage_unavailable", "", detail)
    return version


def _leave_the_log(connection: sqlite3.Connection) -> None:
    """It needs the file to itself. So no server of version 1 is left to misread version 2."""
    try:
        connection.execute("PRAGMA journal_mode = PERSIST").fetchall()
    except sqlite3.OperationalError as error:
        if not _is_busy(error):
            raise
        detail = "An older Lazaretto, or another program, has the job store open. Stop it."
        raise Refusal("storage_unavailable", "", detail) from None


def _migrate(connection: sqlite3.Connection) -> None:
    version = _version(connection)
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
