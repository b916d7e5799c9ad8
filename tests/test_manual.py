"""A block fenced as `json <operation>` in the manual is a request, and must run."""

import json
import re

import pytest

from service.settings import Settings
from tests.helpers import run
from tests.servers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
REQUESTS = [
    pytest.param(*block, id=f"{page.stem}-{block[0]}")
    for page in PAGES
    for block in re.findall(r"```json (\w+)\n(.*?)```", page.read_text(encoding="utf-8"), re.S)
]


@pytest.mark.parametrize(("operation", "body"), REQUESTS)
def test_a_request_in_the_manual_runs(operation, body):
    assert run(operation, **json.loads(body)).model_dump_json()


def test_the_readmes_request_gives_the_published_peak(client):
    path, body = re.search(
        r"curl -s localhost:8000(\S+).*?-d '(.*?)'", PAGES[0].read_text(), re.S
    ).groups()
    assert client.post(path, content=body).json()["summary"]["peaks"]["Q"]["date"] == "2020-05-25"


def test_every_setting_is_documented():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [name for name in Settings.model_fields if f"{name.upper()}`" not in text] == []
