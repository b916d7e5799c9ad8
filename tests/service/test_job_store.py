import sqlite3

import pytest

from lazaretto.models.context import in_turn
from lazaretto.models.errors import Refusal
from lazaretto.service.jobs import database, store
from lazaretto.service.jobs.store import NewJob, Store
from lazaretto.service.settings import Settings
from lazaretto.service.workers.executors import Journalled

NEW = NewJob(None, None, "fingerprint")


def test_only_the_current_claim_can_finish_a_job(tmp_path, monkeypatch):
    one, other = (Store(Settings(data_dir=tmp_path)) for _ in range(2))
    job = one.add(NEW, "simulate", b"{}")
    monkeypatch.setattr(store, "LEASE_SECONDS", -1)
    lapsed = one.claim()
    monkeypatch.setattr(store, "LEASE_SECONDS", 100)
    current = other.claim()
    assert one.claim() is None
    assert not one.renew(lapsed, 0.5)
    other.succeed(current, b"right")
    one.succeed(lapsed, b"late")
    assert one.result(job.id, None)[1] == b"right"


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


def test_a_successor_repeats_only_the_chunks_that_were_lost(tmp_path):
    path, done = tmp_path / "journal", []

    def square(number):
        done.append(number)
        return number**2

    with Journalled.at(path, in_turn) as executor:
        list(executor(square, [1, 2]))
        list(executor(square, [3, 4]))
    path.write_bytes(path.read_bytes()[:-1])
    with Journalled.at(path, in_turn) as executor:
        assert [*executor(square, [1, 2]), *executor(square, [3, 4, 5])] == [1, 4, 9, 16, 25]
    assert done == [1, 2, 3, 4, 4, 5]
