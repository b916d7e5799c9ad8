"""Which of the servers that share a store are alive.

Each holds a lock on a file of its own, which the system frees when the process ends. Unlike a
clock, that cannot take a busy server for a dead one. SQLite's locks work on every platform.
"""

import contextlib
import secrets
import sqlite3
import time
from pathlib import Path

_SETTLED_SECONDS = 60


class Presence:
    def __init__(self, data_dir: Path) -> None:
        self.name = secrets.token_hex(8)
        self._folder = data_dir / "servers"
        self._lock: sqlite3.Connection | None = None

    def announce(self) -> None:
        if self._lock is None or not (self._folder / self.name).exists():
            self.leave()
            self._folder.mkdir(mode=0o700, exist_ok=True)
            self._forget_the_dead()
            lock = sqlite3.connect(
                self._folder / self.name, isolation_level=None, check_same_thread=False
            )
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
            self._lock = lock

    def leave(self) -> None:
        if self._lock:
            self._lock.close()
            self._lock = None
            with contextlib.suppress(OSError):
                (self._folder / self.name).unlink()

    def is_alive(self, name: str) -> bool:
        address = f"{(self._folder / name).absolute().as_uri()}?mode=ro"
        try:
            with contextlib.closing(sqlite3.connect(address, timeout=0, uri=True)) as probe:
                probe.execute("PRAGMA schema_version")
        except sqlite3.DatabaseError as error:
            return error.sqlite_errorname == "SQLITE_BUSY"
        return False

    def _forget_the_dead(self) -> None:
        for path in self._folder.iterdir():
            with contextlib.suppress(OSError):
                # A new file may be about to be locked.
                is_settled = path.stat().st_mtime < time.time() - _SETTLED_SECONDS
                if is_settled and not self.is_alive(path.name):
                    path.unlink()
