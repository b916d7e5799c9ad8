import re


def test_the_page_has_a_strict_policy_and_all_its_files(client):
    page = client.get("/")
    policy = page.headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy
    paths = re.findall(r'(?:src|href)="(explorer/[^"]+)"', page.text)
    assert "explorer/main.js" in paths
    assert {client.get(f"/{path}").status_code for path in paths} == {200}


def test_the_libraries_come_with_their_licences_and_fonts(client):
    for library in ("uplot", "katex"):
        assert "MIT" in client.get(f"/explorer/vendor/{library}/LICENSE").text
    fonts = re.findall(r"url\((.*?)\)", client.get("/explorer/vendor/katex/katex.min.css").text)
    assert {client.get(f"/explorer/vendor/katex/{font}").status_code for font in fonts} == {200}


def test_a_missing_file_is_a_problem_document(client):
    response = client.get("/explorer/missing.js")
    assert (response.status_code, response.json()["code"]) == (404, "not_found")
