"""A release's example requests get the answers that they got then."""

import pytest

from tests.promises.records import changes_to_result, columns, each_recorded, recorded, thinned

LATE = {"code": "not_over", "message": "Still going."}
RESULT = {
    "r0": 2.5,
    "seed": 10**9,
    "duration": None,
    "series": [1000.0 * day for day in range(100)],
    "solver": {"steps": 10},
    "warnings": [LATE],
}


@pytest.mark.parametrize(("release", "name"), each_recorded("answers"))
def test_a_saved_request_has_the_same_answer(client, release, name):
    then = recorded(release, "answers")[name]
    reply = client.post(then["path"], json=then["request"])
    assert reply.status_code == 200, reply.text
    assert changes_to_result(then["operation"], then["answer"], reply.json()) == []
    if header := then["csv_header"]:
        table = client.post(then["path"], json=then["request"], headers={"Accept": "text/csv"})
        # Some programs read columns by position, so new ones go last.
        assert list(columns(table.text))[: len(header)] == header


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"r0": 2.50001}, "/r0: 2.5 is now 2.50001"),
        ({"r0": None}, "/r0: 2.5 is now None"),
        ({"seed": 10**9 + 1}, "/seed"),
        ({"duration": 3.0}, "/duration"),
        ({"series": [*RESULT["series"][:-1], 99_001.0]}, "/series/sample/15"),
        ({"series": RESULT["series"][:-1]}, "/series/length"),
        ({"solver": {}}, "/solver/steps is gone"),
        ({"warnings": []}, "/warnings/not_over is gone"),
    ],
)
def test_a_changed_answer_is_found(change, told):
    assert told in "\n".join(changes_to_result("simulate", thinned(RESULT), RESULT | change))


def test_new_fields_new_wording_and_last_digits_are_no_change():
    warnings = [{"code": "new", "message": "New."}, LATE | {"message": "Reworded."}]
    now = RESULT | {"r0": 2.500001, "new": 1, "solver": {"steps": 12}, "warnings": warnings}
    assert changes_to_result("simulate", thinned(RESULT), now) == []
