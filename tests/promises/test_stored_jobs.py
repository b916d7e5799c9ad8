"""A job store that a release wrote opens whole."""

import hashlib
import shutil
from xml.etree import ElementTree

import pytest

from tests.promises.records import RELEASES, changes, changes_to_result, columns, recorded
from tests.servers import Server
from tests.service.jobs import result_of


def serve_a_copy(release, folder, **settings):
    (folder / "data").mkdir()
    shutil.copyfile(RELEASES[release] / "jobs.sqlite3", folder / "data" / "jobs.sqlite3")
    return Server(folder, workers=1, **settings)


@pytest.fixture(scope="module", params=RELEASES)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def client(release, tmp_path_factory):
    with serve_a_copy(release, tmp_path_factory.mktemp("store")) as server:
        yield server.client


@pytest.fixture
def jobs(release):
    return recorded(release, "jobs")


@pytest.fixture
def finished(jobs):
    found = {name: then for name, then in jobs.items() if then["job"]["status"] == "successful"}
    operations = {then["job"]["operation"] for then in found.values()}
    assert operations >= {"simulate", "analyze", "compare", "sweep", "fit"}
    return found


def path_of(then):
    return f"/v1/jobs/{then['job']['id']}"


def result(client, then, form="application/json"):
    return client.get(f"{path_of(then)}/result", headers={"Accept": form})


def resubmit(client, key, body):
    return client.post("/v1/jobs", json=body, headers={"Idempotency-Key": key})


def test_every_job_is_listed_as_it_was(client, jobs):
    listed = client.get("/v1/jobs", params={"limit": 500}).json()["jobs"][::-1]
    assert [job["id"] for job in listed] == [then["job"]["id"] for then in jobs.values()]
    for (name, then), now in zip(jobs.items(), listed, strict=True):
        if name != "waiting":
            assert list(changes(then["job"], now)) == [], name


def test_results_come_back_byte_for_byte(client, finished):
    for name, then in finished.items():
        assert hashlib.sha256(result(client, then).content).hexdigest() == then["sha256"], name


def test_results_come_back_as_tables(client, finished):
    for name, then in finished.items():
        if then["table"]:
            reply = result(client, then, "text/csv")
            assert reply.status_code == 200, (name, reply.text)
            assert list(changes(then["table"], columns(reply.text))) == [], name


def test_results_come_back_as_charts(client, finished):
    for name, then in finished.items():
        if then["chart"]:
            reply = result(client, then, "image/svg+xml")
            assert reply.status_code == 200, (name, reply.text)
            assert ElementTree.fromstring(reply.content).tag.endswith("}svg"), name


def test_a_failed_job_gives_its_error(client, jobs):
    error, reply = jobs["failed"]["job"]["error"], result(client, jobs["failed"])
    assert reply.status_code == error["status"]
    assert list(changes(error, reply.json())) == []
    assert reply.json()["detail"] == error["detail"]


def test_a_dismissed_job_stays_dismissed(client, jobs):
    reply = result(client, jobs["dismissed"])
    assert (reply.status_code, reply.json()["code"]) == (409, "job_dismissed")


def test_the_waiting_job_runs(client, jobs):
    then = jobs["waiting"]
    assert then["job"]["status"] == "accepted"
    now = result_of(client, path_of(then)).json()
    assert changes_to_result(then["job"]["operation"], then["answer"], now) == []


def test_idempotency_keys_are_honoured(client, jobs):
    for name, then in jobs.items():
        if "api_key" not in then:
            reply = resubmit(client, name, then["submitted"])
            assert reply.headers.get("location") == path_of(then), (name, reply.text)
    another = resubmit(client, "failed", jobs["waiting"]["submitted"])
    assert another.json()["code"] == "idempotency_conflict"


def test_an_api_key_still_owns_its_job(release, jobs, tmp_path):
    then = jobs["owned"]
    with serve_a_copy(release, tmp_path, api_keys=then["api_key"]) as server:
        server.client.headers["X-API-Key"] = then["api_key"]
        listed = server.client.get("/v1/jobs").json()["jobs"]
        assert [job["id"] for job in listed] == [then["job"]["id"]]
        assert resubmit(server.client, "owned", then["submitted"]).json()["id"] == then["job"]["id"]
