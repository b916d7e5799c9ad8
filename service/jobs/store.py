"""The life of a job in the store. Every method blocks.

A running job is held by a claim. Any server may claim it anew once its own has died, or has hung
for so long that its lease ran out. Only the current claim can finish it.
"""

import datetime
import json
import secrets
import sqlite3
import time
import zlib
from collections.abc import Iterable
from typing import NamedTuple

from lazaretto.models.errors import Refusal, quoted
from lazaretto.schemas.jobs import Job, JobList
from lazaretto.service.errors import document_of
from lazaretto.service.jobs.database import Database
from lazaretto.service.jobs.presence import Presence
from lazaretto.service.jobs.results import StoredResult, as_rows
from lazaretto.service.settings import Settings

LEASE_SECONDS = 120.0
_VISIBLE = "(:owner IS NULL OR owner = :owner) AND (expires IS NULL OR expires > :now)"
_CLAIMABLE = """id NOT IN (SELECT value FROM json_each(:passed_over)) AND (status = 'accepted'
    OR (status = 'running' AND (lease < :now OR server IN (SELECT value FROM json_each(:gone)))))"""
_UNWANTED_PIECES = """SELECT result_pieces.rowid FROM result_pieces JOIN jobs ON job = number
    WHERE status NOT IN ('running', 'successful') OR expires <= :now LIMIT 1"""
_ENDED = "finished = :now, expires = :expires, claim = NULL"


class NewJob(NamedTuple):
    owner: str | None
    """None if the service has no keys."""
    idempotency_key: str | None
    fingerprint: str


class Claim(NamedTuple):
    job: str
    token: str
    operation: str
    request: bytes
    claims: int
    """How often the job has been claimed and not given back, since it last got further."""


def _job(row: sqlite3.Row) -> Job:
    times = {
        name: row[name] and datetime.datetime.fromtimestamp(row[name], datetime.UTC)
        for name in ("created", "started", "finished", "expires")
    }
    plain = {name: row[name] for name in ("id", "operation", "status", "progress")}
    return Job.model_validate({**plain, **times, "error": json.loads(row["error"] or "null")})


class Store:
    def __init__(self, settings: Settings) -> None:
        self.database = Database(settings.data_dir, settings.max_store_bytes)
        self._settings, self._presence = settings, Presence(settings.data_dir)
        self._held: set[str] = set()

    def close(self) -> None:
        self._presence.leave()

    def _values(self, **given: object) -> dict[str, object]:
        now = time.time()
        expires = now + self._settings.job_expiry_days * 86_400
        return {"now": now, "lease": now + LEASE_SECONDS, "expires": expires, **given}

    def _row(self, db: sqlite3.Connection, job: str, owner: str | None) -> sqlite3.Row:
        query = f"SELECT * FROM jobs WHERE id = :id AND {_VISIBLE}"
        row: sqlite3.Row | None = db.execute(query, self._values(id=job, owner=owner)).fetchone()
        if row is None:
            raise Refusal("not_found", "", f"There is no job {quoted(job)}. It may have expired.")
        return row

    def _earlier(self, db: sqlite3.Connection, new: NewJob) -> Job | None:
        query = f"SELECT * FROM jobs WHERE owner = :owner AND idempotency_key = :key AND {_VISIBLE}"
        values = self._values(owner=new.owner or "", key=new.idempotency_key)
        row = db.execute(query, values).fetchone()
        if row and row["fingerprint"] != new.fingerprint:
            detail = (
                f"This Idempotency-Key made job {row['id']}, for another request. Use a new key."
            )
            raise Refusal("idempotency_conflict", "", detail)
        return _job(row) if row else None

    def add(self, new: NewJob, operation: str, request: bytes) -> Job:
        with self.database.writing() as db:
            if earlier := self._earlier(db, new):
                return earlier
            (waiting,) = db.execute(
                "SELECT count(*) FROM jobs WHERE status = 'accepted'"
            ).fetchone()
            if waiting >= self._settings.max_jobs_waiting:
                detail = "Too many jobs are waiting (LAZARETTO_MAX_JOBS_WAITING). Try again later."
                raise Refusal("busy", "", detail)
            db.execute("DELETE FROM jobs WHERE expires <= :now", self._values())
            job = secrets.token_hex(16)
            added = db.execute(
                "INSERT INTO jobs (id, owner, idempotency_key, fingerprint, operation, created) "
                "VALUES (?, ?, ?, ?, ?, ?)",
                (
                    job,
                    new.owner or "",
                    new.idempotency_key,
                    new.fingerprint,
                    operation,
                    time.time(),
                ),
            )
            db.execute("INSERT INTO requests VALUES (?, ?)", (added.lastrowid, request))
            return _job(self._row(db, job, None))

    def get(self, job: str, owner: str | None) -> Job:
        with self.database.reading() as db:
            return _job(self._row(db, job, owner))

    def result(self, job: str, owner: str | None) -> tuple[Job, StoredResult]:
        with self.database.reading() as db:
            row = self._row(db, job, owner)
            return _job(row), StoredResult(self.database, db, row["number"], row["checksum"])

    def page(
        self, owner: str | None, status: str | None, cursor: str | None, limit: int
    ) -> JobList:
        query = (
            f"SELECT * FROM jobs WHERE {_VISIBLE} AND (:status IS NULL OR status = :status) "
            "AND number < :before ORDER BY number DESC LIMIT :limit + 1"
        )
        values = self._values(owner=owner, status=status, before=int(cursor or 2**62), limit=limit)
        with self.database.reading() as db:
            rows = db.execute(query, values).fetchall()
        following = str(rows[limit - 1]["number"]) if len(rows) > limit else None
        return JobList(jobs=[_job(row) for row in rows[:limit]], next=following)

    def dismiss(self, job: str, owner: str | None) -> Job:
        with self.database.writing() as db:
            number = self._row(db, job, owner)["number"]
            db.execute("DELETE FROM results WHERE job = ?", (number,))
            db.execute("DELETE FROM requests WHERE job = ?", (number,))
            update = (
                f"UPDATE jobs SET status = 'dismissed', {_ENDED} WHERE id = :id AND status != "
                "'dismissed'"
            )
            db.execute(update, self._values(id=job))
            dismissed = _job(self._row(db, job, owner))
        self._delete_unwanted_pieces()
        return dismissed

    def _claimable(self, db: sqlite3.Connection, passed_over: Iterable[str]) -> sqlite3.Row | None:
        query = "SELECT DISTINCT server FROM jobs WHERE status = 'running' AND server IS NOT NULL"
        # Ours are among them if we have let them go without being able to say so.
        own, is_alive = self._presence.name, self._presence.is_alive
        gone = [name for (name,) in db.execute(query) if name == own or not is_alive(name)]
        skipped = json.dumps([*passed_over, *self._held.copy()])
        values = self._values(passed_over=skipped, gone=json.dumps(gone))
        query = f"SELECT * FROM jobs WHERE {_CLAIMABLE} ORDER BY number LIMIT 1"
        row: sqlite3.Row | None = db.execute(query, values).fetchone()
        return row

    def claim(self, passed_over: Iterable[str] = ()) -> Claim | None:
        """The job is not claimed here again before `let_go`."""
        with self.database.reading() as db:
            if not self._claimable(db, passed_over):
                return None
        with self.database.writing() as db:
            self._presence.announce()
            if not (row := self._claimable(db, passed_over)):
                return None
            token = secrets.token_hex(8)
            db.execute(
                "UPDATE jobs SET status = 'running', claim = :token, claims = claims + 1, "
                "lease = :lease, server = :server, started = coalesce(started, :now) "
                "WHERE id = :id",
                self._values(id=row["id"], token=token, server=self._presence.name),
            )
            (body,) = db.execute(
                "SELECT body FROM requests WHERE job = ?", (row["number"],)
            ).fetchone()
        self._held.add(row["id"])
        return Claim(row["id"], token, row["operation"], body, row["claims"] + 1)

    def let_go(self, claim: Claim) -> None:
        self._held.discard(claim.job)

    def _update(self, db: sqlite3.Connection, claim: Claim, changes: str, **given: object) -> bool:
        update = f"UPDATE jobs SET {changes} WHERE id = :id AND claim = :token"
        return (
            db.execute(update, self._values(id=claim.job, token=claim.token, **given)).rowcount > 0
        )

    def holds(self, claim: Claim) -> bool:
        """False if the job was dismissed, or claimed by another."""
        with self.database.reading() as db:
            query = "SELECT 1 FROM jobs WHERE id = ? AND claim = ?"
            return bool(db.execute(query, (claim.job, claim.token)).fetchone())

    def renew(self, claim: Claim, progress: float) -> bool:
        """Also says whether it `holds`."""
        changes = (
            "lease = :lease, progress = max(progress, :share), "
            "claims = CASE WHEN :share > progress THEN 1 ELSE claims END"
        )
        with self.database.writing() as db:
            return self._update(db, claim, changes, share=progress)

    def give_back(self, claim: Claim) -> None:
        with self.database.writing() as db:
            self._update(db, claim, "status = 'accepted', claim = NULL, claims = claims - 1")

    def succeed(self, claim: Claim, result: Iterable[bytes]) -> None:
        """A row at a time, so that others wait only briefly. The first row ends the job."""
        number, rows = "(SELECT number FROM jobs WHERE id = :id)", as_rows(result)
        first, position = next(rows), 0
        checksum = zlib.crc32(first)
        for position, row in enumerate(rows, 1):
            checksum = zlib.crc32(row, checksum)
            with self.database.writing() as db:
                if not self._update(db, claim, "lease = :lease"):
                    return
                insert = f"INSERT OR REPLACE INTO result_pieces VALUES ({number}, :position, :row)"
                db.execute(insert, {"id": claim.job, "position": position, "row": row})
        with self.database.writing() as db:
            changes = f"status = 'successful', progress = 1, checksum = :checksum, {_ENDED}"
            if self._update(db, claim, changes, checksum=checksum):
                values = {"id": claim.job, "last": position, "row": first}
                # An earlier attempt may have left more.
                db.execute(
                    f"DELETE FROM result_pieces WHERE job = {number} AND position > :last", values
                )
                db.execute(f"INSERT INTO results VALUES ({number}, :row)", values)

    def fail(self, claim: Claim, refusal: Refusal) -> None:
        error = json.dumps(document_of(refusal))
        with self.database.writing() as db:
            # Their room lets the error be saved when the store is full.
            if self._update(db, claim, "status = 'failed'"):
                own = "job = (SELECT number FROM jobs WHERE id = ?)"
                db.execute(f"DELETE FROM requests WHERE {own}", (claim.job,))
                db.execute(f"DELETE FROM result_pieces WHERE {own} AND position = 1", (claim.job,))
                self._update(db, claim, f"error = :error, {_ENDED}", error=error)
        self._delete_unwanted_pieces()

    def unfinished(self) -> dict[str, str]:
        """The status of each job that has not ended."""
        with self.database.reading() as db:
            query = "SELECT id, status FROM jobs WHERE status IN ('accepted', 'running')"
            return {row["id"]: row["status"] for row in db.execute(query)}

    def tidy(self) -> None:
        """Deletes what has expired, and gives its room back."""
        self._delete_unwanted_pieces()
        self._delete_each("jobs", "SELECT number FROM jobs WHERE expires <= :now LIMIT 16")
        self.database.shrink()

    def _delete_unwanted_pieces(self) -> None:
        self._delete_each("result_pieces", _UNWANTED_PIECES)

    def _delete_each(self, table: str, some_rows: str) -> None:
        """In small transactions, whose journals fit on a full disk."""
        while True:
            with self.database.reading() as db:
                if not db.execute(some_rows, self._values()).fetchone():
                    return
            with self.database.writing() as db:
                db.execute(f"DELETE FROM {table} WHERE rowid IN ({some_rows})", self._values())
