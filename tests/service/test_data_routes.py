import pytest

SERIES = "/v1/data/series"
FILE = b"date,area,cases\r\n2024-03-01,a,3\r\n2024-03-01,b,4\r\n2024-03-01,c,9\r\nTotal,,16\r\n"


@pytest.mark.parametrize(
    "body",
    [
        {"content": FILE, "headers": {"Content-Type": "application/x-www-form-urlencoded"}},
        {"content": FILE, "headers": {"Content-Type": "multipart/form-data"}},
        {"files": {"file": ("cases.csv", FILE)}},
    ],
)
def test_a_file_is_read_raw_or_from_a_form(client, body):
    result = client.post(f"{SERIES}?where=area=a&where=area=b&combine=sum", **body).json()
    assert (result["dates"], result["values"]) == (["2024-03-01"], [7])


def test_a_forms_other_fields_are_not_ignored(client):
    response = client.post(SERIES, data={"combine": "sum"}, files={"file": FILE})
    assert (response.status_code, response.json()["errors"][0]["pointer"]) == (422, "/file")


def test_a_series_comes_as_csv_with_its_warnings(client):
    response = client.post(
        f"{SERIES}?combine=sum&end=2024-03-01", content=FILE, headers={"Accept": "text/csv"}
    )
    assert response.text == "date,value\r\n2024-03-01,16.0\r\n"
    assert "skipped_rows" in response.headers["Lazaretto-Warnings"]


def test_an_unknown_query_field_gets_the_nearest_name(client):
    response = client.post(f"{SERIES}?value_colum=cases", content=FILE)
    assert response.status_code == 422
    assert "'value_column'" in response.json()["detail"]


@pytest.mark.parametrize("path", ["/v1/data/inspect", SERIES])
def test_the_example_in_the_schema_runs(client, path):
    route = client.get("/openapi.json").json()["paths"][path]["post"]
    assert "sheet" in [parameter["name"] for parameter in route["parameters"]]
    (example,) = route["requestBody"]["content"]["application/octet-stream"]["examples"].values()
    assert client.post(path, content=example["value"]).json()["warnings"] == []
