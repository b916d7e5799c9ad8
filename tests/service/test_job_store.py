import asyncio
import contextlib
import shutil
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from lazaretto.models.context import in_turn
from lazaretto.models.errors import Refusal
from lazaretto.service.jobs import database, store
from lazaretto.service.jobs.journal import Journalled
from lazaretto.service.jobs.results import ROW_BYTES
from lazaretto.service.jobs.store import NewJob, Store
from lazaretto.service.settings import Settings
from tests.promises.records import RELEASES

NEW = NewJob(None, None, "fingerprint")


def content(source):
    async def read():
        return b"".join([piece async for piece in source.pieces()])

    return asyncio.run(read())


def test_only_the_current_claim_can_finish_a_job(tmp_path, monkeypatch):
    one, other = (Store(Settings(data_dir=tmp_path)) for _ in range(2))
    job = one.add(NEW, "simulate", b"{}")
    monkeypatch.setattr(store, "LEASE_SECONDS", -1)
    lapsed = one.claim()
    monkeypatch.setattr(store, "LEASE_SECONDS", 100)
    current = other.claim()
    assert one.claim() is None
    assert not one.renew(lapsed, 0.5)
    other.succeed(current, [b"right"])
    one.succeed(lapsed, [b"late" * ROW_BYTES, b"r"])
    assert content(one.result(job.id, None)[1]) == b"right"


def test_a_job_is_claimed_anew_only_when_its_server_has_gone_or_let_it_go(tmp_path, monkeypatch):
    one, other = (Store(Settings(data_dir=tmp_path)) for _ in range(2))
    job = one.add(NEW, "simulate", b"{}")
    first = one.claim()
    assert (one.claim(), other.claim()) == (None, None)
    one.let_go(first)
    assert one.claim([job.id]) is None
    assert one.claim().claims == 2
    one.close()
    monkeypatch.setattr(store, "LEASE_SECONDS", -1)
    assert other.claim().claims == 3
    assert other.claim() is None


def test_only_claims_that_got_no_further_count_against_a_job(tmp_path):
    jobs = Store(Settings(data_dir=tmp_path))
    jobs.add(NEW, "simulate", b"{}")
    counts = []
    for share in (0.2, 0.1, 0.2, 0.3, 0):
        counts.append((claim := jobs.claim()).claims)
        jobs.renew(claim, share)
        jobs.let_go(claim)
    assert counts == [1, 2, 3, 4, 2]


def test_a_large_result_comes_back_whole_and_its_room_is_given_back(tmp_path):
    jobs, pieces = Store(Settings(data_dir=tmp_path)), [bytes([n]) * 700_001 for n in range(20)]
    job, path = jobs.add(NEW, "simulate", b"{}"), tmp_path / "jobs.sqlite3"
    jobs.succeed(jobs.claim(), pieces)
    stored = jobs.result(job.id, None)[1]
    assert (stored.size, content(stored)) == (14_000_020, b"".join(pieces))
    jobs.dismiss(job.id, None)
    jobs.tidy()
    assert path.stat().st_size < 200_000
    jobs.add(NEW, "simulate", b"{}")
    jobs.succeed(jobs.claim(), pieces[::-1])
    with pytest.raises(Refusal, match="deleted while"):
        content(stored)


def test_a_result_that_was_damaged_on_the_disk_is_refused(tmp_path):
    jobs, path = Store(Settings(data_dir=tmp_path)), tmp_path / "jobs.sqlite3"
    job = jobs.add(NEW, "simulate", b"{}")
    jobs.succeed(jobs.claim(), [b'{"peak": 7654311}'])
    path.write_bytes(path.read_bytes().replace(b"7654311", b"7654310"))
    with pytest.raises(Refusal, match="damaged"):
        content(jobs.result(job.id, None)[1])


def test_a_writer_that_waits_for_another_programs_read_does_not_stop_ours(tmp_path):
    jobs = Store(Settings(data_dir=tmp_path))
    job, reader = jobs.add(NEW, "simulate", b"{}"), sqlite3.connect(tmp_path / "jobs.sqlite3")
    reader.executescript("BEGIN; SELECT * FROM jobs")
    with ThreadPoolExecutor() as threads:
        writing = threads.submit(jobs.dismiss, job.id, None)
        for _ in range(5):
            time.sleep(0.1)
            assert (jobs.get(job.id, None).status, writing.done()) == ("accepted", False)
        reader.close()
        assert writing.result().status == "dismissed"


def test_what_is_deleted_under_a_server_is_made_again(tmp_path):
    one, other = (Store(Settings(data_dir=tmp_path / "data")) for _ in range(2))
    one.add(NEW, "simulate", b"{}")
    one.claim()
    shutil.rmtree(tmp_path / "data")
    with pytest.raises(Refusal):
        one.unfinished()
    job = one.add(NEW, "simulate", b"{}")
    assert (one.claim().job, other.claim()) == (job.id, None)


@pytest.fixture
def released(tmp_path):
    """The first release's store, with one result as large as it kept in one row."""
    shutil.copyfile(RELEASES["c21b7de"] / "jobs.sqlite3", path := tmp_path / "jobs.sqlite3")
    with contextlib.closing(sqlite3.connect(path)) as db, db:
        db.execute("PRAGMA journal_mode = WAL")
        assert db.execute("PRAGMA user_version").fetchone() == (1,)
        db.execute(
            "UPDATE results SET body = randomblob(9e6) WHERE job = (SELECT min(job) FROM results)"
        )
        query = "SELECT id, body FROM results JOIN jobs ON job = number ORDER BY job"
        return path, dict(db.execute(query))


def test_a_released_store_leaves_the_write_ahead_log_and_can_shrink(released):
    path, results = released
    jobs = Store(Settings(data_dir=path.parent))
    assert {job: content(jobs.result(job, None)[1]) for job in results} == results
    jobs.dismiss(next(iter(results)), None)
    jobs.tidy()
    assert path.stat().st_size < 2_000_000
    for job in list(results)[1:]:
        assert content(jobs.result(job, None)[1]) == results[job]
    db = sqlite3.connect(path)
    checks = ("user_version", "journal_mode", "integrity_check")
    assert [db.execute(f"PRAGMA {name}").fetchone()[0] for name in checks] == [2, "delete", "ok"]


def test_a_store_is_not_migrated_under_an_older_server(released, monkeypatch):
    path, results = released
    monkeypatch.setattr(database, "_BUSY_SECONDS", 0.1)
    jobs, older = Store(Settings(data_dir=path.parent)), sqlite3.connect(path)
    older.execute("SELECT * FROM jobs").fetchall()
    with pytest.raises(Refusal, match="older Lazaretto"):
        jobs.unfinished()
    assert older.execute("PRAGMA user_version").fetchone() == (1,)
    older.close()
    assert jobs.get(next(iter(results)), None).status == "successful"


def test_an_older_file_is_migrated_whole_or_not_at_all(tmp_path, monkeypatch):
    settings, released = Settings(data_dir=tmp_path), list(database.MIGRATIONS)
    job = Store(settings).add(NEW, "simulate", b"{}")
    step = "ALTER TABLE jobs ADD COLUMN note TEXT"
    monkeypatch.setattr(database, "MIGRATIONS", [*released, [step, "NOT SQL"]])
    with pytest.raises(Refusal):
        Store(settings).get(job.id, None)
    monkeypatch.setattr(database, "MIGRATIONS", [*released, [step]])
    assert Store(settings).get(job.id, None) == job
    assert sqlite3.connect(tmp_path / "jobs.sqlite3").execute(
        "SELECT note FROM jobs"
    ).fetchall() == [(None,)]
    monkeypatch.setattr(database, "MIGRATIONS", released)
    with pytest.raises(Refusal, match="newer"):
        Store(settings).get(job.id, None)


def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(Refusal, match="LAZARETTO_DATA_DIR"):
        Store(Settings(data_dir=tmp_path / "file" / "data")).add(NEW, "simulate", b"{}")


@pytest.mark.parametrize(
    ("damage", "author", "repeated"),
    [
        (lambda journal: journal, "ours", []),
        (lambda journal: journal[:-1], "ours", [4]),
        (lambda journal: journal[:-2] + b"\x11.", "ours", [4]),
        (lambda journal: journal[len(journal) // 4 :], "ours", [1, 2, 3, 4]),
        (lambda journal: b"\xff" * 8 + journal[8:], "ours", [1, 2, 3, 4]),
        (lambda journal: journal, "other code", [1, 2, 3, 4]),
    ],
)
def test_a_successor_repeats_only_the_chunks_that_it_cannot_trust(
    tmp_path, damage, author, repeated
):
    path, done = tmp_path / "journal", []

    def square(number):
        done.append(number)
        return number**2

    with Journalled.at(path, in_turn, "ours", 1_000) as executor:
        list(executor(square, [1, 2]))
        list(executor(square, [3, 4]))
    path.write_bytes(damage(path.read_bytes()))
    with Journalled.at(path, in_turn, author, 1_000) as executor:
        assert [*executor(square, [1, 2]), *executor(square, [3, 4, 5])] == [1, 4, 9, 16, 25]
    assert done == [1, 2, 3, 4, *repeated, 5]
