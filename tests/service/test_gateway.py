"""Keys, CORS, request ids, logs and metrics."""

import hashlib
import json
import logging

import pytest
from fastapi import FastAPI, Request
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families

from lazaretto.service.errors import PROBLEM, handle_errors
from lazaretto.service.gateway import install_gateway
from lazaretto.service.gateway.logs import JsonLines, Text
from lazaretto.service.gateway.metrics import Metrics
from lazaretto.service.settings import Settings
from tests.servers import Server, eventually

ORIGIN = "https://dashboard.example"
KEY = {"X-API-Key": "first-secret"}


def small_app(**settings):
    app = FastAPI()
    handle_errors(app)

    @app.get("/v1/owner/{name}")
    async def owner(request: Request):
        return request.state.owner

    @app.get("/v1/crash")
    async def crash():
        raise ValueError("bad\nvalue")

    install_gateway(
        app, Settings(**settings), Metrics(lambda: {"jobs_running": 2, "retries_total": 3})
    )
    return TestClient(app)


def samples(reply):
    families = text_string_to_metric_families(reply.text)
    return [(family.type, sample) for family in families for sample in family.samples]


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    with Server(folder, api_keys="first-secret, other-secret", cors_origins=ORIGIN) as server:
        yield server


@pytest.mark.parametrize(
    "headers",
    [{}, {"X-API-Key": ""}, {"X-API-Key": "first"}, {"Authorization": "Basic first-secret"}],
)
@pytest.mark.parametrize("path", ["/v1/models", "/v1/nothing", "/v1", "/metrics", "/%76%31/models"])
def test_a_guarded_path_needs_a_key(guarded, path, headers):
    reply = guarded.client.get(path, headers=headers | {"Origin": ORIGIN})
    assert (reply.status_code, reply.json()["code"]) == (401, "unauthorized")
    assert reply.headers["content-type"] == PROBLEM
    assert reply.headers["www-authenticate"].startswith("Bearer")
    assert reply.headers["access-control-allow-origin"] == ORIGIN
    assert reply.headers["x-request-id"]


@pytest.mark.parametrize(
    "path", ["/health", "/ready", "/docs", "/openapi.json", "/docs/assets/swagger-ui.css"]
)
def test_probes_and_docs_stay_open(guarded, path):
    assert guarded.client.get(path).status_code == 200


def test_the_schema_says_which_routes_need_a_key(guarded, client):
    schema = guarded.client.get("/openapi.json").json()
    simulate = schema["paths"]["/v1/simulate"]["post"]
    assert simulate["security"] == [{name: []} for name in schema["components"]["securitySchemes"]]
    assert PROBLEM in simulate["responses"]["401"]["content"]
    assert "security" not in schema["paths"]["/health"]["get"]
    assert "securitySchemes" not in client.get("/openapi.json").json()["components"]


def test_the_owner_is_the_keys_digest_in_either_header():
    client = small_app(api_keys="a,b")
    for key, headers in (("a", {"Authorization": "bearer a"}), ("b", {"X-API-Key": "b"})):
        owner = client.get("/v1/owner/x", headers=headers).json()
        assert owner == hashlib.sha256(key.encode()).hexdigest()
    assert client.get("/v1/owner/x", headers={"X-API-Key": b"\xff"}).status_code == 401
    assert small_app().get("/v1/owner/x", headers=KEY).json() is None


def test_a_preflight_needs_no_key_and_admits_only_listed_origins(guarded):
    asking = {
        "Access-Control-Request-Method": "DELETE",
        "Access-Control-Request-Headers": "authorization, idempotency-key",
    }
    reply = guarded.client.options("/v1/jobs/x", headers=asking | {"Origin": ORIGIN})
    assert (reply.status_code, reply.headers["access-control-allow-origin"]) == (200, ORIGIN)
    stranger = guarded.client.options(
        "/v1/jobs/x", headers=asking | {"Origin": "https://x.example"}
    )
    assert "access-control-allow-origin" not in stranger.headers


def test_cors_is_off_unless_configured(client):
    reply = client.get("/v1/models", headers={"Origin": ORIGIN})
    assert "access-control-allow-origin" not in reply.headers


def test_a_crash_keeps_its_headers_and_is_logged_with_its_id(caplog):
    reply = small_app(cors_origins=ORIGIN).get("/v1/crash", headers={"Origin": ORIGIN})
    assert (reply.status_code, reply.headers["access-control-allow-origin"]) == (500, ORIGIN)
    assert "Lazaretto-Warnings" in reply.headers["access-control-expose-headers"]
    (record,) = (each for each in caplog.records if each.name == "lazaretto.requests")
    line = json.loads(JsonLines().format(record))
    assert (line["level"], line["request_id"]) == ("error", reply.headers["x-request-id"])
    assert "ValueError: bad" in line["exception"]
    assert all(row.startswith("    ") for row in Text().format(record).splitlines()[1:])


@pytest.mark.parametrize(
    ("given", "kept"), [("trace-1.a_b", True), ("x" * 65, False), ('a "b"', False), ("", False)]
)
def test_a_clients_request_id_is_kept_only_if_short_and_plain(given, kept):
    client = small_app()
    ids = [client.get("/", headers={"X-Request-ID": given}).headers["x-request-id"] for _ in "12"]
    assert (ids[0] == given) == (ids[0] == ids[1]) == kept


def test_the_log_is_json_with_one_line_a_request_and_no_secrets(guarded):
    headers = KEY | {"X-Request-ID": "logged"}
    guarded.client.post("/v1/simulate?q=secret", json={"model": "secret"}, headers=headers)
    eventually(lambda: '"logged"' in guarded.log.read_text())
    text = guarded.log.read_text()
    lines = [json.loads(line) for line in text.splitlines()]
    (line,) = (each for each in lines if each.get("request_id") == "logged")
    assert (line["method"], line["path"], line["status"]) == ("POST", "/v1/simulate", 422)
    assert any(each["logger"].startswith("uvicorn") for each in lines)
    assert "secret" not in text


@pytest.mark.parametrize("formatter", [JsonLines(), Text()])
@pytest.mark.parametrize("text", ["a\nb\rc\x1b[2J", "a\u2028b\x85c", "\ud800"])
def test_a_clients_text_cannot_forge_a_line(formatter, text):
    record = logging.makeLogRecord({"msg": text, "levelname": "INFO", "fields": {"path": text}})
    assert formatter.format(record).isprintable()


def test_metrics_count_by_template_with_bounded_labels():
    client = small_app()
    for name in "abc":
        client.get(f"/v1/owner/{name}")
        client.request(f"ODD{name.upper()}", f"/nothing/{name}")
    found = samples(client.get("/metrics"))
    for metric in ("lazaretto_requests_total", "lazaretto_request_duration_seconds_count"):
        counts = {
            (each.labels["method"], each.labels["route"], each.labels["status"]): each.value
            for _, each in found
            if each.name == metric
        }
        assert counts == {("GET", "/v1/owner/{name}", "200"): 3, ("other", "other", "404"): 3}
    plain = {each.name: (kind, each.value) for kind, each in found}
    assert plain["lazaretto_jobs_running"] == ("gauge", 2)
    assert plain["lazaretto_retries_total"] == ("counter", 3)
    assert "/v1/owner" not in small_app().get("/metrics").text


def test_the_servers_metrics_name_its_routes(guarded):
    guarded.client.get("/v1/models/sir", headers=KEY)
    found = samples(guarded.client.get("/metrics", headers=KEY))
    assert "/v1/models/{model_id}" in {each.labels.get("route") for _, each in found}
