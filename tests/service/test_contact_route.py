import json
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

import lazaretto
from lazaretto.service.cli import app
from tests.case_files import delimited
from tests.contact_files import AGES, MATRIX, TRANSPOSED, grid
from tests.servers import ROOT

PATH = "/v1/data/contacts"
FILE = delimited(grid(["", *AGES], AGES))
EXAMPLE = ROOT / "examples" / "synthetic-contacts.csv"
SCHOOL = [[7, 1, 0], [0.4, 0.2, 0], [0, 0, 0]]


def chart_texts(client, content):
    reply = client.post(PATH, content=content, headers={"Accept": "image/svg+xml"})
    return list(ElementTree.fromstring(reply.content).iterfind(".//{*}text"))


@pytest.mark.parametrize("body", [{"content": FILE}, {"files": {"file": ("a.csv", FILE)}}])
def test_a_file_is_read_raw_or_from_a_form(client, body):
    assert client.post(PATH, **body).json() == {"matrix": MATRIX, "labels": AGES, "warnings": []}
    assert client.post(f"{PATH}?participants=columns", **body).json()["matrix"] == TRANSPOSED


def test_a_refusal_is_a_problem_document(client):
    reply = client.post(PATH, content="1,2,3\n4,5,6")
    assert (reply.status_code, reply.json()["code"]) == (422, "not_square")


@pytest.mark.parametrize("labels", [AGES, None])
def test_the_table_reads_back_as_it_was(client, labels):
    table = client.post(PATH, content=delimited(grid(labels)), headers={"Accept": "text/csv"})
    again = client.post(PATH, content=table.content).json()
    assert again == {"matrix": MATRIX, "labels": labels, "warnings": []}


def test_labels_stay_text(client):
    content = "=1+1,<b>$x$</b>\n1,2\n3,4"
    assert client.post(PATH, content=content, headers={"Accept": "text/csv"}).text == (
        "participant \\ contact,'=1+1,<b>$x$</b>\r\n'=1+1,1.0,2.0\r\n<b>$x$</b>,3.0,4.0\r\n"
    )
    assert [each.text for each in chart_texts(client, content)].count("<b>$x$</b>") == 2


def test_the_chart_has_participants_down_the_side(client):
    texts = {each.text: each.attrib for each in chart_texts(client, FILE)}
    assert "rotate(-90" in texts["Participant: the person who has the contacts (rows)"]["transform"]
    first, beside, below = texts["7.5"], texts["1.25"], texts["2.25"]
    assert (first["y"], first["x"]) == (beside["y"], below["x"])
    assert float(below["y"]) > float(first["y"])


def test_the_chart_says_when_the_matrix_may_be_transposed(client):
    texts = chart_texts(client, delimited(grid(["contact_age", *AGES], AGES)))
    assert "The matrix may be transposed" in [each.text for each in texts]


def test_the_example_in_the_schema_runs(client):
    route = client.get("/openapi.json").json()["paths"][PATH]["post"]
    (example,) = route["requestBody"]["content"]["application/octet-stream"]["examples"].values()
    result = client.post(PATH, content=example["value"]).json()
    assert (result["matrix"][0], result["warnings"]) == ([8, 5, 0.6], [])


def test_the_command_prints_the_same_here_and_from_a_server(client):
    words = ["contacts", str(EXAMPLE), "--where", "setting=school"]
    here, there, whole = (
        CliRunner().invoke(app, [*words, *more], catch_exceptions=False).stdout
        for more in ([], ["--url", str(client.base_url)], ["--json"])
    )
    assert here == there
    assert ["20-64", "0.4", "0.2", "0", "0.6"] in [line.split() for line in here.splitlines()]
    assert json.loads(whole)["matrix"] == SCHOOL


def test_a_notebook_gets_an_array(tmp_path):
    result = lazaretto.read_contacts(EXAMPLE, where="setting=school")
    assert (result.matrix.tolist(), result.labels) == (SCHOOL, ["0-19", "20-64", "65+"])
    lazaretto.save(result, tmp_path / "school.png")
    assert (tmp_path / "school.png").read_bytes().startswith(b"\x89PNG")
