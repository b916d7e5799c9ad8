"""The life of a job in the store. Every method blocks.

A running job is held by a claim whose lease its runner keeps renewing. When a server dies, its
leases run out and any other may claim the job. Only the current claim can finish it.
"""

import datetime
import json
import secrets
import sqlite3
import time
from typing import NamedTuple

from lazaretto.models.errors import Refusal, quoted
from lazaretto.schemas.jobs import Job, JobList
from lazaretto.service.errors import document_of
from lazaretto.service.jobs.database import Database
from lazaretto.service.settings import Settings

LEASE_SECONDS = 4.0
_VISIBLE = "(:owner IS NULL OR owner = :owner) AND (expires IS NULL OR expires > :now)"
_CLAIMABLE = "status = 'accepted' OR (status = 'running' AND lease < :now)"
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
    """How often the job has been claimed and not given back."""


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
        self._settings = settings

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

    def result(self, job: str, owner: str | None) -> tuple[Job, bytes]:
        with self.database.reading() as db:
            db.execute("BEGIN")
            row = self._row(db, job, owner)
            found = db.execute(
                "SELECT body FROM results WHERE job = ?", (row["number"],)
            ).fetchone()
            return _job(row), found["body"] if found else b""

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
            return _job(self._row(db, job, owner))

    def claim(self) -> Claim | None:
        query = f"SELECT * FROM jobs WHERE {_CLAIMABLE} ORDER BY number LIMIT 1"
        with self.database.reading() as db:
            if not db.execute(query, self._values()).fetchone():
                return None
        with self.database.writing() as db:
            if not (row := db.execute(query, self._values()).fetchone()):
                return None
            token = secrets.token_hex(8)
            db.execute(
                "UPDATE jobs SET status = 'running', claim = :token, claims = claims + 1, "
                "lease = :lease, progress = 0, started = coalesce(started, :now) WHERE id = :id",
                self._values(id=row["id"], token=token),
            )
            (body,) = db.execute(
                "SELECT body FROM requests WHERE job = ?", (row["number"],)
            ).fetchone()
            return Claim(row["id"], token, row["operation"], body, row["claims"] + 1)

    def _update(self, db: sqlite3.Connection, claim: Claim, changes: str, **given: object) -> bool:
        update = f"UPDATE jobs SET {changes} WHERE id = :id AND claim = :token"
        return (
            db.execute(update, self._values(id=claim.job, token=claim.token, **given)).rowcount > 0
        )

    def renew(self, claim: Claim, progress: float) -> bool:
        """False if the job was dismissed, or claimed by another."""
        with self.database.writing() as db:
            return self._update(db, claim, "lease = :lease, progress = :share", share=progress)

    def give_back(self, claim: Claim) -> None:
        with self.database.writing() as db:
            changes = "status = 'accepted', claim = NULL, claims = claims - 1, progress = 0"
            self._update(db, claim, changes)

    def succeed(self, claim: Claim, result: bytes) -> None:
        with self.database.writing() as db:
            if self._update(db, claim, f"status = 'successful', progress = 1, {_ENDED}"):
                db.execute(
                    "INSERT INTO results SELECT number, ? FROM jobs WHERE id = ?",
                    (result, claim.job),
                )

    def fail(self, claim: Claim, refusal: Refusal) -> None:
        error = json.dumps(document_of(refusal))
        with self.database.writing() as db:
            # The request's room is what lets the error be saved when the store is full.
            if self._update(db, claim, "status = 'failed'"):
                db.execute(
                    "DELETE FROM requests WHERE job = (SELECT number FROM jobs WHERE id = ?)",
                    (claim.job,),
                )
                self._update(db, claim, f"error = :error, {_ENDED}", error=error)

    def tidy(self) -> dict[str, int]:
        """Deletes what has expired, and counts the jobs that have not ended."""
        with self.database.reading() as db:
            expired = db.execute(
                "SELECT 1 FROM jobs WHERE expires <= :now", self._values()
            ).fetchone()
            query = (
                "SELECT status, count(*) FROM jobs WHERE status IN ('accepted', 'running') GROUP "
                "BY 1"
            )
            counts = {row[0]: row[1] for row in db.execute(query)}
        if expired:
            with self.database.writing() as db:
                db.execute("DELETE FROM jobs WHERE expires <= :now", self._values())
        return counts
