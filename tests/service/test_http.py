import csv
import io
import json
import re

import pytest

from tests.helpers import scale, single

SIR = {"model": "sir", "days": 3}


def post_examples(schema):
    for path, methods in schema["paths"].items():
        content = methods.get("post", {}).get("requestBody", {}).get("content", {})
        if "application/json" in content:
            yield path, content["application/json"]["examples"].values()


def test_every_example_in_the_schema_runs_as_it_stands(client):
    routes = dict(post_examples(client.get("/openapi.json").json()))
    assert "/v1/simulate" in routes
    for path, examples in routes.items():
        assert examples
        for example in examples:
            assert client.post(path, json=example["value"]).is_success, example


def test_the_docs_page_needs_no_other_host(client):
    addresses = re.findall(r'(?:src|href)="([^"]+)"', client.get("/docs").text)
    assert len(addresses) >= 2
    for address in addresses:
        assert address.startswith("/")
        assert client.get(address).status_code == 200


def test_the_echo_gives_the_same_result(client):
    request = {"model": "asiqr", "preset": "two-lockdowns", "start_date": "2020-03-01"}
    first = client.post("/v1/simulate", json=request).json()
    assert client.post("/v1/simulate", json=first["scenario"]).json() == first


def test_a_catalog_definition_is_valid_inline(client):
    ids = [model["id"] for model in client.get("/v1/models").json()["models"]]
    assert {"sir", "seir", "siqr", "sair", "sqir", "asiqr", "asiqr-conserving"} <= set(ids)
    for model_id in ids:
        model = client.get(f"/v1/models/{model_id}").json()
        described = client.post("/v1/models/validate", json=model["definition"]).json()
        assert (described["equations"], described["warnings"]) == (model["equations"], [])


def test_csv_holds_the_same_numbers_and_names_the_warnings(client):
    request = SIR | {"start_date": "2024-01-01"}
    reply = client.post("/v1/simulate", json=request, headers={"Accept": "text/csv"})
    rows = list(csv.DictReader(io.StringIO(reply.text)))
    expected = client.post("/v1/simulate", json=request).json()
    assert [float(row["I"]) for row in rows] == expected["series"]["I"]
    assert [row["date"] for row in rows] == expected["dates"]
    assert reply.headers["lazaretto-warnings"] == "not_over"


def test_a_missing_figure_is_null(client):
    model = single("0", derived={"ratio": "1 / t"})
    reply = client.post("/v1/simulate", json={"model": model, "days": 1})
    assert reply.json()["series"]["ratio"] == [None, 1]


def test_users_text_comes_back_unchanged(client):
    name = '<b>"é\n=1'
    reply = client.post("/v1/simulate", json=SIR | {"interventions": [scale(1, name=name)]})
    assert reply.json()["events"][0]["intervention"] == name


def test_a_process_gives_what_a_thread_gives(client):
    padded = json.dumps(SIR) + " " * 100_000
    assert (
        client.post("/v1/simulate", content=padded).json()
        == client.post("/v1/simulate", json=SIR).json()
    )


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "code"),
    [
        ("POST", "/v1/simulate", b"", 422, "invalid_json"),
        ("POST", "/v1/simulate", b"[" * 200_000, 422, "invalid_json"),
        ("POST", "/v1/simulate", b"\xff\x00\xfe", 422, "invalid_json"),
        ("POST", "/v1/simulate", b'{"model": "sir", "model": "seir"}', 422, "invalid_json"),
        ("POST", "/v1/simulate", b"[]", 422, "invalid_request"),
        ("POST", "/v1/simulate", b'{"model": "sir", "days": 1e999}', 422, "invalid_request"),
        ("POST", "/v1/simulate", b'{"model": "sir", "\\ud800": 1}', 422, "invalid_request"),
        ("POST", "/v1/simulate", b'{"model": "\\ud800"}', 422, "unknown_name"),
        ("POST", "/v1/simulate", b" " * 10_000_001, 413, "body_too_large"),
        ("GET", "/v1/simulate", None, 405, "method_not_allowed"),
        ("GET", "/v1/models/siqrr", None, 404, "not_found"),
        ("GET", "/v1/simulat", None, 404, "not_found"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_every_error_is_a_problem_document(client, method, path, body, status, code):
    reply = client.request(method, path, content=body)
    assert (reply.status_code, reply.json()["code"]) == (status, code)
    assert reply.headers["content-type"] == "application/problem+json"
    assert set(reply.json()["errors"][0]) == {"pointer", "detail"}


@pytest.mark.parametrize(
    ("accept", "media_type"),
    [
        ("text/html, */*;q=0.8", "application/json"),
        ("application/json;q=0.5, TEXT/CSV", "text/csv"),
        ("text/csv, */*", "text/csv"),
        ("application/xml", "application/problem+json"),
    ],
)
def test_accept_chooses_the_form(client, accept, media_type):
    reply = client.post("/v1/simulate", json=SIR, headers={"Accept": accept})
    assert reply.headers["content-type"].startswith(media_type)
