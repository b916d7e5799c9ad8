"""Each limit, just past its default, in a server that has too little memory to do the work."""

import sys

import pytest

from benchmarks.limits import REQUESTS, cap_memory, just_past
from lazaretto.models.language.parser import least_terms, parse_expression
from lazaretto.schemas.limits import Limits
from lazaretto.service.settings import Settings
from tests.servers import Server
from tests.service.jobs import STUDY

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="The cap needs prlimit.")


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("capped"), workers=1) as server:
        cap_memory(server)
        yield server.client


@pytest.mark.parametrize("setting", ["max_body_bytes", *Limits.model_fields])
def test_a_request_just_past_a_limit_is_refused_with_the_settings_name(capped, setting):
    path, body = just_past(setting)
    reply = capped.post(path, content=body)
    too_large = setting in ("max_body_bytes", "max_file_bytes", "max_sbml_bytes")
    expected = (413, "body_too_large") if too_large else (422, "limit_exceeded")
    assert (reply.status_code, reply.json().get("code")) == expected, reply.text[:500]
    assert f"LAZARETTO_{setting.upper()}" in reply.json()["errors"][0]["detail"]
    assert capped.post("/v1/simulate", json={"model": "sir"}).status_code == 200


@pytest.mark.parametrize(
    "setting",
    ["max_body_bytes", "max_expression_length", "max_expression_depth", "max_rows"],
)
def test_a_request_exactly_at_a_limit_is_answered(capped, setting):
    path, body = REQUESTS[setting](getattr(Settings(), setting))
    assert capped.post(path, content=body).status_code == 200


@pytest.mark.parametrize("text", ["+a + +1e+3", "-(a) +b**2^-c", "min(a, +b, .5) / β2", "2.+a"])
def test_the_early_count_of_terms_agrees_with_the_parser(text):
    assert least_terms(text) == len(parse_expression(text, Limits()))


def test_a_first_ensemble_fits_under_the_cap(capped):
    reply = capped.post("/v1/ensemble", json=STUDY | {"runs": 2_000, "series": ["H"]})
    assert (reply.status_code, reply.json().get("failed_runs")) == (200, 0), reply.text[:500]
