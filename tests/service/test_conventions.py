"""HEAD, Allow, compression, a proxy's sub-path, and whom a server without keys answers."""

import gzip
import json
import re
import zlib

import pytest
from fastapi import FastAPI
from fastapi.testclient import TestClient

from lazaretto.service.gateway import install_gateway
from lazaretto.service.gateway.metrics import Metrics
from lazaretto.service.settings import Settings
from tests.servers import Server, eventually
from tests.service.jobs import ended, submit

SIR = json.dumps({"model": "sir", "days": 3}).encode()
JOB = b'{"operation": "simulate", "request": %s}' % SIR
LONG = {"model": "sir", "days": 90_000}
PLAIN = {"Accept-Encoding": "identity"}


def test_head_is_get_without_the_body(client):
    ended(client, job := submit(client, "simulate", LONG))
    for path in ("/", "/health", "/docs", "/v1/models/sir", "/explorer/main.js", f"{job}/result"):
        head, get = client.head(path, headers=PLAIN), client.get(path, headers=PLAIN)
        assert (head.status_code, head.content) == (200, b"")
        assert int(head.headers["content-length"]) == len(get.content)


@pytest.mark.parametrize(
    ("method", "path", "allowed"),
    [
        ("PUT", "/v1/jobs", "GET, HEAD, POST"),
        ("POST", "/v1/jobs/x", "GET, HEAD, DELETE"),
        ("HEAD", "/v1/simulate", "POST"),
        ("DELETE", "/v1/models/sir", "GET, HEAD"),
        ("POST", "/explorer/main.js", "GET, HEAD"),
    ],
)
def test_allow_names_every_method(client, method, path, allowed):
    reply = client.request(method, path)
    assert (reply.status_code, reply.headers["allow"]) == (405, allowed)


@pytest.mark.parametrize(
    ("coding", "pack"),
    [("gzip", gzip.compress), ("deflate", zlib.compress), ("gzip", bytes), ("utf-8", bytes)],
)
def test_a_packed_body_is_read_as_the_plain_one(client, coding, pack):
    headers, cases = {"Content-Encoding": coding}, b"date,cases\n2024-03-01,3\n2024-03-02,5\n"
    for path, body in (("/v1/simulate", SIR), ("/v1/data/series", cases)):
        packed = client.post(path, content=pack(body), headers=headers)
        assert (packed.status_code, packed.content) == (
            200,
            client.post(path, content=body).content,
        )
    assert client.post("/v1/jobs", content=pack(JOB), headers=headers).status_code == 202


@pytest.mark.parametrize(
    ("coding", "body", "status", "cause"),
    [
        ("gzip", gzip.compress(SIR + b" " * 10_000_000), 413, "unpacks to over"),
        ("deflate", zlib.compress(SIR + b" " * 10_000_000), 413, "unpacks to over"),
        ("gzip", gzip.compress(SIR)[:-3], 422, "cut short"),
        ("deflate", zlib.compress(SIR)[:-3], 422, "cut short"),
        ("br", SIR, 415, "Use gzip"),
    ],
    ids=lambda value: "body" if isinstance(value, bytes) else None,
)
def test_a_bad_packed_body_gets_its_cause(client, coding, body, status, cause):
    reply = client.post("/v1/simulate", content=body, headers={"Content-Encoding": coding})
    assert (reply.status_code, cause in reply.text) == (status, True), reply.text


@pytest.mark.parametrize(
    ("accepted", "coding"),
    [("gzip", "gzip"), ("br, gzip;q=0.5", "gzip"), ("gzip;q=0", None), ("identity", None)],
)
def test_large_replies_are_packed_for_those_who_ask(client, accepted, coding):
    headers = {"Accept-Encoding": accepted}
    reply = client.post("/v1/simulate", json=LONG, headers=headers)
    assert reply.headers.get("content-encoding") == coding
    assert reply.content == client.post("/v1/simulate", json=LONG, headers=PLAIN).content
    assert (
        "content-encoding" not in client.post("/v1/simulate", content=SIR, headers=headers).headers
    )


def test_under_a_sub_path_every_address_stays_inside_it_and_deleting_shrinks_the_store(tmp_path):
    with Server(tmp_path, root_path="epi/", api_keys="key") as server:
        client = server.client
        for prefix in ("", "/epi"):
            assert client.get(f"{prefix}/v1/jobs").status_code == 401
            addresses = re.findall(
                r"""(?:href=|src=|url: )["']([^"']+)""", client.get(f"{prefix}/docs").text
            )
            assert len(addresses) >= 4
            for address in addresses:
                assert address.startswith("/epi/")
                assert client.get(prefix + address.removeprefix("/epi")).is_success
            assert client.get(f"{prefix}/explorer/main.js").is_success
            assert client.get(f"{prefix}/openapi.json").json()["servers"] == [{"url": "/epi"}]
        client.headers["X-API-Key"] = "key"
        ended(client, job := submit(client, "simulate", LONG))
        assert job.startswith("/epi/v1/jobs/")
        store = tmp_path / "data/jobs.sqlite3"
        assert store.stat().st_size > 3_000_000
        client.delete(job)
        eventually(lambda: store.stat().st_size < 200_000, 20)


def test_a_page_on_another_site_cannot_use_a_local_server_and_curl_can(client):
    page = {"Content-Type": "text/plain", "Origin": "https://elsewhere.example"}
    assert client.post("/v1/jobs", content=JOB, headers=page).json()["code"] == "forbidden_origin"
    rebound = client.get("/v1/jobs", headers={"Host": "elsewhere.example"})
    assert (rebound.status_code, "LAZARETTO_ALLOWED_HOSTS" in rebound.text) == (403, True)
    assert client.post("/v1/jobs", content=JOB).status_code == 202


@pytest.mark.parametrize(
    ("settings", "headers", "status"),
    [
        ({}, {"Host": "localhost:8000", "Origin": "http://localhost:8000"}, 200),
        ({}, {"Host": "192.0.2.5", "Origin": "http://192.0.2.5:8080"}, 200),
        ({}, {"Host": "[::1]:8000"}, 200),
        ({}, {"Host": "api.localhost"}, 200),
        ({}, {"Origin": "https://proxy.example", "Sec-Fetch-Site": "same-origin"}, 200),
        ({}, {"Origin": "http://localhost:3000"}, 403),
        ({}, {"Origin": "null"}, 403),
        ({}, {"Host": "localhost.site.example"}, 403),
        ({}, {"Host": "site.example", "Origin": "http://site.example"}, 403),
        ({"host": "localhost"}, {"Host": "site.example"}, 403),
        ({"cors_origins": "https://Site.example/"}, {"Origin": "https://site.example"}, 200),
        ({"cors_origins": "https://site.example"}, {"Origin": "https://other.example"}, 403),
        ({"cors_origins": "*"}, {"Origin": "https://other.example"}, 200),
        ({"allowed_hosts": "site.example"}, {"Host": "Site.example:443"}, 200),
        ({"allowed_hosts": "*.site.example"}, {"Host": "api.site.example"}, 200),
        ({"allowed_hosts": "*"}, {"Host": "any.example"}, 200),
        ({"host": "0.0.0.0"}, {"Host": "any.example", "Origin": "https://other.example"}, 200),
        ({"host": "0.0.0.0", "allowed_hosts": "site.example"}, {"Host": "any.example"}, 403),
        ({"api_keys": "key"}, {"Host": "any.example", "X-API-Key": "key"}, 200),
    ],
)
def test_whom_a_server_answers(settings, headers, status):
    app = FastAPI()
    app.post("/v1/anything")(lambda: None)
    install_gateway(app, Settings(**settings), Metrics(dict))
    reply = TestClient(app, "http://127.0.0.1:8000").post("/v1/anything", headers=headers)
    assert reply.status_code == status
