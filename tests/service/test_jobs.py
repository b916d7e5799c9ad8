import pytest

from lazaretto.models.operations import OPERATIONS
from lazaretto.service.formats.media import offered
from lazaretto.service.presentation import examples_for
from tests.helpers import single
from tests.servers import Server, eventually
from tests.service.jobs import ENDLESS, ended, is_gone, result_of, state, submit

SIR = {"model": "sir", "days": 3}


@pytest.mark.parametrize("operation", OPERATIONS)
def test_a_job_gives_what_the_direct_route_gives_in_every_form(client, operation):
    request = next(iter(examples_for(operation).values()))["value"]
    job = submit(client, operation, request)
    path = OPERATIONS[operation].path
    for media_type in offered(OPERATIONS[operation].result):
        direct = client.post(path, json=request, headers={"Accept": media_type})
        assert direct.status_code == 200
        assert result_of(client, job, headers={"Accept": media_type}).content == direct.content
    assert state(client, job)["progress"] == 1


def test_a_bad_request_is_refused_before_it_is_accepted(client):
    request = {"model": "sir", "parameters": {"beta": -1}}
    reply = client.post("/v1/jobs", json={"operation": "simulate", "request": request})
    assert reply.json()["errors"][0]["pointer"] == "/request/parameters/beta"
    assert "'sweep'" in client.post("/v1/jobs", json={"operation": "swep", "request": {}}).text


def test_a_failed_job_gives_the_direct_routes_error(client):
    request = {"model": single("X^2")}
    job = submit(client, "simulate", request)
    assert ended(client, job)["status"] == "failed"
    assert result_of(client, job).json() == client.post("/v1/simulate", json=request).json()


def test_a_repeated_key_returns_the_first_job_and_never_another_requests(client):
    key = {"Idempotency-Key": "'; DROP TABLE jobs; --"}
    assert submit(client, "simulate", SIR, headers=key) == submit(
        client, "simulate", SIR, headers=key
    )
    other = client.post("/v1/jobs", json={"operation": "analyze", "request": SIR}, headers=key)
    assert other.json()["code"] == "idempotency_conflict"


def test_keys_keep_jobs_apart_and_lists_are_paged(tmp_path):
    mine, theirs = ({"X-API-Key": key, "Idempotency-Key": "same"} for key in ("mine", "theirs"))
    with Server(tmp_path, api_keys="mine,theirs") as server:
        client = server.client
        other = submit(client, "simulate", SIR, headers=theirs)
        own = [submit(client, "simulate", SIR, headers=mine)]
        client.headers["X-API-Key"] = "mine"
        own += [submit(client, "simulate", SIR) for _ in range(2)]
        first = client.get("/v1/jobs", params={"limit": 2}).json()
        second = client.get("/v1/jobs", params={"limit": 2, "cursor": first["next"]}).json()
        assert [f"/v1/jobs/{job['id']}" for job in first["jobs"] + second["jobs"]] == own[::-1]
        assert second["next"] is None
        replies = client.get(other), client.get(f"{other}/result"), client.delete(other)
        assert [reply.status_code for reply in replies] == [404] * 3


def test_the_queue_is_bounded_and_dismissing_stops_the_work(tmp_path):
    settings = {"workers": 1, "max_jobs_waiting": 1, "max_steps": 10**12, "job_expiry_days": 2e-5}
    with Server(tmp_path, **settings) as server:
        client, (worker,) = server.client, server.warm_workers()
        endless = submit(client, "simulate", ENDLESS)
        eventually(lambda: state(client, endless)["status"] == "running")
        waiting = submit(client, "simulate", SIR)
        busy = client.post("/v1/jobs", json={"operation": "simulate", "request": SIR})
        assert (busy.status_code, "retry-after" in busy.headers) == (503, True)
        assert client.get(f"{endless}/result").status_code == 409
        assert client.delete(endless).json()["status"] == "dismissed"
        eventually(lambda: is_gone(worker), 20)
        assert result_of(client, waiting).status_code == 200
        eventually(lambda: client.get(waiting).status_code == 404, 20)


def test_a_full_store_says_so_and_keeps_what_it_had(tmp_path):
    with Server(tmp_path, max_store_bytes=300_000) as server:
        kept = submit(server.client, "simulate", SIR)
        before = result_of(server.client, kept).content
        large = submit(server.client, "simulate", SIR | {"days": 30_000})
        assert ended(server.client, large)["error"]["code"] == "storage_full"
        assert result_of(server.client, kept).content == before
        assert result_of(server.client, submit(server.client, "simulate", SIR)).content == before
