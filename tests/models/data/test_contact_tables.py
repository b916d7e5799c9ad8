import pytest

from lazaretto.schemas.limits import Limits
from tests.case_files import FORMATS, delimited
from tests.contact_files import AGES, MATRIX, TRANSPOSED, grid, pairs, read, refused

HEADER = ["participant_age", "contact_age", "contacts"]
SETTINGS = [
    ["country", "setting", *HEADER],
    *(["UTO", "home", *row] for row in pairs()),
    *(["UTO", "work", *row] for row in pairs(matrix=TRANSPOSED)),
]


@pytest.mark.parametrize("form", FORMATS)
def test_a_long_table_is_read_in_every_format(form):
    query = {"member": "result.records"} if form == "records under keys" else {}
    assert read(FORMATS[form](SETTINGS), where=["setting=Home"], **query)[:2] == (MATRIX, AGES)


@pytest.mark.parametrize(
    ("own", "met"),
    [
        ("age_contactor", "age_cotactee"),
        ("age.group", "contact.age.group"),
        ("part_age", "cnt_age"),
        ("Age of respondent", "Other's age"),
    ],
)
def test_names_say_who_has_the_contacts_in_either_order(own, met):
    assert read(delimited([[own, met, "m"], *pairs()])) == (MATRIX, AGES, set())
    assert read(delimited([[met, own, "m"], *pairs()])) == (TRANSPOSED, AGES, set())


def test_from_and_to_are_read_with_a_warning():
    content = delimited([["age_from", "age_to", "m"], *pairs()])
    assert read(content) == (MATRIX, AGES, {"assumed_participants"})


@pytest.mark.parametrize(("cells", "labels"), [(AGES, AGES), ([1, 2, 3], None)])
def test_names_that_say_nothing_need_a_field(cells, labels):
    numbered = [[n, *row] for n, row in enumerate(pairs(cells), 1)]
    content = delimited([["", "Var1", "Var2", "value"], *numbered])
    assert refused(content).faults[0][0] == "/participant_column"
    assert read(content, participant_column="Var1") == (MATRIX, labels, set())
    assert read(content, contact_column="Var1") == (TRANSPOSED, labels, set())
    bare = delimited(pairs(cells), " ")
    assert read(bare, participant_column="column_1") == (MATRIX, labels, set())


def test_two_groups_in_four_columns_are_not_taken_for_a_matrix():
    text = "part_age,cnt_age,m,sd\n0,0,1.5,1\n0,20,2.5,1\n20,0,3.5,1\n20,20,4.5,1"
    assert refused(text).faults[0][0] == "/value_column"
    assert read(text, value_column="m") == ([[1.5, 2.5], [3.5, 4.5]], ["0", "20"], set())


def test_ages_are_put_in_order_and_totals_left_out():
    rows = sorted(pairs(["[0,5)", "[5,10)", "10+"]), reverse=True)
    content = delimited([HEADER, *rows, ["10+", "Total", 3.625]])
    assert read(content) == (MATRIX, AGES, {"renamed_labels", "skipped_totals"})


def test_several_matrices_need_where():
    refusal = refused(delimited(SETTINGS))
    assert (refusal.code, "'setting' (home, work)" in str(refusal)) == ("repeated_pairs", True)
    assert refused(delimited(SETTINGS), where=["setting=hom"]).code == "unknown_name"


def test_where_chooses_among_stacked_matrices():
    rows = [["setting", "age", *AGES]]
    for setting, matrix in (("home", MATRIX), ("work", TRANSPOSED)):
        rows += [[setting, *row] for row in grid(None, AGES, matrix)]
    assert "`where`" in str(refused(delimited(rows)))
    assert read(delimited(rows), where=["setting=work"]) == (TRANSPOSED, AGES, set())


def test_a_missing_pair_is_zero_only_on_request():
    content = delimited([HEADER, *pairs()[:3], *pairs()[4:]])
    assert "contacts of '0-4' with '5-9'" in str(refused(content))
    assert read(content, absent="zero")[0] == [[7.5, 0, 0.5], *MATRIX[1:]]
    limits = Limits(max_result_numbers=8)
    assert refused(content, absent="zero", limits=limits).code == "limit_exceeded"


@pytest.mark.parametrize(
    ("rows", "query", "code"),
    [
        ([["0-4", "0-4", ""], *pairs()[1:]], {"absent": "zero"}, "invalid_number"),
        ([*pairs(), ["", "0-4", 1]], {}, "invalid_label"),
        ([[a, b.replace("+", "-14"), m] for a, b, m in pairs()], {}, "mismatched_labels"),
        (pairs(), {"participants": "columns"}, "invalid_request"),
        (pairs(), {"value_column": "contact_age"}, "invalid_request"),
    ],
)
def test_faults_are_refused(rows, query, code):
    assert refused(delimited([HEADER, *rows]), **query).code == code


def test_a_long_tables_fields_are_not_ignored_on_a_matrix():
    assert refused(delimited(MATRIX), absent="zero").faults[0][0] == "/absent"
