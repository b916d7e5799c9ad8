import datetime
import gzip
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lazaretto.models.errors import Refusal
from lazaretto.schemas.limits import Limits
from tests.case_files import as_json, as_parquet, columns, delimited, ods, workbook, xls, zipped
from tests.contact_files import AGES, MATRIX, TRANSPOSED, contacts, grid, read, refused

NAMES = ["young people", "adults", "old"]
STARTS = ["0", "5", "10"]
INTERVALS = ["[0,5)", "[5,10)", "[10,Inf)"]
LABELLED = grid(["", *AGES], AGES)

LAYOUTS = {
    "bare": (grid(), None, set()),
    "header": (grid(AGES), AGES, set()),
    "label column": (grid(None, NAMES), NAMES, set()),
    "empty corner": (LABELLED, AGES, set()),
    "named corner": (grid(["who", *NAMES], NAMES), NAMES, set()),
    "no corner": (grid(AGES, AGES), AGES, set()),
    "write.csv": (grid(["", "V1", "V2", "V3"], [1, 2, 3]), None, set()),
    "write.table": (grid(["V1", "V2", "V3"], [1, 2, 3]), None, set()),
    "placeholder header": (grid(["X1", "X2", "X3"]), None, set()),
    "placeholders over labels": (grid(["", "V1", "V2", "V3"], AGES), AGES, set()),
    "row numbers under labels": (grid(["", *AGES], [1, 2, 3]), AGES, set()),
    "row numbers beside labels": (
        [["", "age", *AGES], *([n, *row] for n, row in enumerate(grid(None, AGES), 1))],
        AGES,
        set(),
    ),
    "pandas": (grid(["", 0, 1, 2], [0, 1, 2]), None, set()),
    "pandas without index": (grid([0, 1, 2]), None, {"assumed_labels"}),
    "numbers on both sides": (grid(["age", 0, 5, 10], [0, 5, 10]), STARTS, set()),
    "numbers without a corner": (grid([0, 5, 10], [0, 5, 10]), STARTS, set()),
    "numbers above": (grid([0, 5, 10]), STARTS, {"assumed_labels"}),
    "numbers beside": (grid(None, [0, 5, 10]), STARTS, {"assumed_labels"}),
    "numbers and an open band": (grid([0, 5, "10+"]), ["0", "5", "10+"], set()),
    "read.csv's names": (grid(["", "X0.4", "X5.9", "X10."], AGES), AGES, set()),
    "other spellings": (grid(["", "00-04", "5 to 9", "10 plus"], AGES), AGES, set()),
    "first ages beside bands": (grid(["", *AGES], [0, 5, 10]), AGES, {"assumed_labels"}),
    "socialmixr": (grid(["", *INTERVALS], INTERVALS), AGES, {"renamed_labels"}),
    "titles and notes": (
        [["Contacts, 2020; all"], ["Year", 2020], [], *LABELLED, [], ["Source: made up"]],
        AGES,
        {"skipped_rows"},
    ),
    "a title over bare numbers": ([["Table 1"], *grid()], None, {"skipped_rows"}),
    "totals": (
        [["", *AGES, "Total"], *([*row, sum(row[1:])] for row in LABELLED[1:]), ["Sum", 9, 6, 3]],
        AGES,
        {"skipped_totals"},
    ),
    "columns in another order": (
        [[row[0], row[3], row[1], row[2]] for row in LABELLED],
        AGES,
        {"reordered_columns"},
    ),
}


def with_decimal_commas(rows, separator):
    written = [[str(c).replace(".", ",") if type(c) is float else c for c in row] for row in rows]
    return delimited(written, separator)


WRITERS = {
    "csv": delimited,
    "tabs in UTF-16": lambda rows: delimited(rows, "\t", "utf-16"),
    "semicolons": lambda rows: with_decimal_commas(rows, ";"),
    "quoted decimal commas": lambda rows: with_decimal_commas(rows, ","),
    "spaces": lambda rows: delimited(rows, " "),
    "spaces and decimal commas": lambda rows: with_decimal_commas(rows, " "),
    "xlsx": lambda rows: workbook(notes=[["Made up"]], data=rows),
    "xls": xls,
    "ods": ods,
    "JSON": as_json,
    "gzip": lambda rows: gzip.compress(delimited(rows)),
    "zip": lambda rows: zipped({"a.csv": with_decimal_commas(rows, ";")}),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_matrix_in_every_format(layout, writer):
    rows, labels, codes = LAYOUTS[layout]
    assert read(WRITERS[writer](rows)) == (MATRIX, labels, codes)


@pytest.mark.parametrize(
    ("options", "labels"),
    [({}, None), ({"fmt": "%9.3f"}, None), ({"header": " ".join(AGES)}, AGES)],
)
def test_numpys_text_is_read(options, labels):
    np.savetxt(file := io.BytesIO(), MATRIX, **options)
    assert read(file.getvalue()) == (MATRIX, labels, set())


@pytest.mark.parametrize(
    ("text", "matrix", "labels"),
    [
        ("1,2\n3,4", [[1, 2], [3, 4]], None),
        ("1, 2\n3, 4,\n", [[1, 2], [3, 4]], None),
        ("1,5;2,5\n3,5;4,5", [[1.5, 2.5], [3.5, 4.5]], None),
        ("1.234,2.345\n3.450,4", [[1.234, 2.345], [3.45, 4]], None),
        ("1.5e-120,2e+000\n-0.0,4", [[1.5e-120, 2], [0, 4]], None),
        ("0,0,1,1\n0,1,0,1\n1,0,1,0\n1,1,0,0", None, None),
        (",[0,5),5+\n[0,5),1,2\n5+,3,4", [[1, 2], [3, 4]], ["0-4", "5+"]),
        ("  contact.age\nage [0,1) 1+\n  [0,1) 1 2\n  1+    3 4", [[1, 2], [3, 4]], ["0", "1+"]),
        ("   [,1] [,2]\n[1,]  1  2\n[2,]  3  4", [[1, 2], [3, 4]], None),
        ('"(0, 5]","(5, 9]"\n1,2\n3,4', [[1, 2], [3, 4]], ["1-5", "6-9"]),
        ('"Bonn, north",all others\n1,2\n3,4', [[1, 2], [3, 4]], ["Bonn north", "all others"]),
        (",V1,V2\n2,3,4\n1,1,2", [[4, 3], [2, 1]], ["2", "1"]),
    ],
)
def test_small_files_give_their_values(text, matrix, labels):
    matrix = matrix or np.loadtxt(io.StringIO(text), delimiter=",").tolist()
    assert read(text)[:2] == (matrix, labels)


def test_parquet_and_pandas_split_json_are_read():
    assert read(as_parquet(columns(grid(["age", *AGES], AGES)))) == (MATRIX, AGES, set())
    assert read(as_json({"columns": AGES, "index": AGES, "data": MATRIX})) == (MATRIX, AGES, set())


def test_parquets_names_are_never_entries_and_pandas_index_is_found():
    assert read(as_parquet({"0": [1, 3], "1": [2, 4]})) == ([[1, 2], [3, 4]], None, set())
    indexed = columns(grid(AGES)) | {"__index_level_0__": AGES}
    assert read(as_parquet(indexed)) == (MATRIX, AGES, set())


def test_words_between_spaces_may_be_a_title():
    content = b"Contacts at home\n" + delimited(MATRIX, " ")
    assert read(content)[2] == {"assumed_labels"}
    assert read(content, labels_in="none") == (MATRIX, None, {"skipped_rows"})


def test_a_workbooks_numbers_do_not_depend_on_decimal():
    assert read(workbook(data=grid()), decimal=",")[0] == MATRIX


@pytest.mark.parametrize(
    "dates",
    [
        ["05-Sep", "Oct-14"],
        ["9-May", "14. Okt"],
        [datetime.date(2024, 5, 9), datetime.date(2014, 10, 1)],
        [45421, 41913],
    ],
)
def test_bands_that_became_dates_are_restored(dates):
    labels, matrix = ["0-4", *dates, "15+"], (np.arange(16).reshape(4, 4) / 4).tolist()
    expected = matrix, ["0-4", "5-9", "10-14", "15+"], {"labels_from_dates"}
    for write in (delimited, lambda rows: workbook(data=rows)):
        assert read(write(grid(["", *labels], labels, matrix))) == expected


def test_ages_in_the_order_of_text_are_kept_with_a_warning():
    labels = ["0-4", "10+", "5-9"]
    assert read(delimited(grid(labels))) == (MATRIX, labels, {"unordered_labels"})


def test_totals_without_a_name_get_a_warning():
    assert read("1,2,3\n4,5,9\n5,7,12")[2] == {"may_hold_totals"}


@pytest.mark.parametrize(
    "rows",
    [
        grid(["contact \\ participant", *AGES], AGES),
        grid(["Age of contact", *AGES], AGES),
        [["", "Age group of participant"], *LABELLED],
        [["", "", *AGES], ["contact age", *LABELLED[1]], *(["", *row] for row in LABELLED[2:])],
        [["Rows are contacts and columns are participants"], *grid()],
        [*LABELLED, ["Note: each column is a respondent's age"]],
        grid([f"participant {age}" for age in AGES]),
    ],
)
def test_participants_in_columns_are_transposed_only_on_request(rows):
    matrix, _, codes = read(delimited(rows))
    assert (matrix, "participants_in_columns" in codes) == (MATRIX, True)
    for side, expected in (("columns", TRANSPOSED), ("rows", MATRIX)):
        matrix, _, codes = read(delimited(rows), participants=side)
        assert (matrix, "participants_in_columns" in codes) == (expected, False)


@pytest.mark.parametrize("corner", ["participant/contact", "Contact matrix", "contacts", "age"])
def test_other_corners_raise_no_alarm(corner):
    assert read(delimited(grid([corner, *AGES], AGES))) == (MATRIX, AGES, set())


@pytest.mark.parametrize("labels", [AGES, NAMES])
@pytest.mark.parametrize("is_nested", [True, False])
def test_a_json_objects_keys_need_their_side_named(labels, is_nested):
    rows = [dict(zip(labels, row, strict=True)) if is_nested else row for row in MATRIX]
    content = as_json(dict(zip(labels, rows, strict=True)))
    assert refused(content).faults[0][0] == "/participants"
    assert read(content, participants="rows")[:2] == (MATRIX, labels)
    assert read(content, participants="columns")[:2] == (TRANSPOSED, labels)


@pytest.mark.parametrize("count", [2, 8])
def test_one_of_several_sheets_must_be_chosen(count):
    sheets = {f"Land {n}": grid(["X1", "X2", "X3"], None, TRANSPOSED) for n in range(1, count)}
    content = workbook(**sheets, Utopia=grid())
    assert refused(content).code == "ambiguous_sheet"
    assert refused(zipped({"a.xlsx": content})).code == "ambiguous_sheet"
    assert read(content, sheet="utopia") == (MATRIX, None, set())


def test_one_of_several_members_must_be_chosen():
    dated = grid(["2024-01-01", "2024-01-02", "2024-01-03"], None, TRANSPOSED)
    for content in (
        as_json({"home": MATRIX, "work": dated}),
        zipped({"home": delimited(MATRIX), "work": delimited(TRANSPOSED)}),
    ):
        assert refused(content).code == "ambiguous_member"
        assert read(content, member="home")[0] == MATRIX


@pytest.mark.parametrize(
    ("text", "code", "said"),
    [
        ("", "unreadable_file", "empty"),
        ("only,words\nin,here", "no_data", "no rows"),
        ("1,2\n3,4\n5,6", "not_square", "3 row(s) and 2 column(s)"),
        ("1,2,3\n4,5,6", "not_square", "2 row(s) and 3 column(s)"),
        ("a,1,2\nb,3,4\nc,5,6", "not_square", "3 row(s) and 2 column(s)"),
        ("age,a,b\n0,1,2\n5,3,4\n9,5,6", "not_square", "3 row(s) and 2 column(s)"),
        ("date,cases\n2024-03-01,3\n2024-03-02,5", "not_square", "2 row(s) and 1 column(s)"),
        (",a,b\na,1,\nb,3,4", "invalid_number", "line 2, cell 3 (under 'b') is blank"),
        (",0.5,2\n0.5,1,3\n2,3,4", "invalid_number", "line 1, cell 1 is blank"),
        ("1,2,3\n4,5\n7,8,9", "invalid_number", "line 2, cell 3 is blank"),
        (",a,b\na,NA,NA\nb,3,4", "invalid_number", "line 2, cell 2 (under 'a') is 'NA'"),
        ("1,2\n-3,4", "invalid_number", "'-3' at line 2, cell 1 is negative"),
        ("1,five\n3,4", "invalid_number", "'five' at line 1, cell 2"),
        ("1,2\ninf,4", "invalid_number", "'inf' at line 2, cell 1"),
        ("1,2\n3,1e999", "invalid_number", "'1e999' at line 2, cell 2"),
        ("1,2,3\n4,5,6,7\n7,8,9", "ragged_row", "Line 2"),
        ("a,b,c,d\n1,2,3\n4,5,6\n7,8,8", "ragged_row", "line 1"),
        ("1,234;2,345\n3,456;4,567", "ambiguous_number", "decimal"),
        ("0,5;1.250\n3;4", "ambiguous_number", "'1.250' at line 1, cell 2"),
        (",a,b\na,1,2\nc,3,4", "mismatched_labels", "rows have 'c'"),
        (",a,b,size\na,1,2,70\nb,3,4,90", "not_square", "Only one side has 'size'"),
        ("0,2.5,7.5,9.5\n2.5,1,2,3\n7.5,4,5,6\n9.5,7,8,8", "ambiguous_layout", "labels_in"),
        ("a,a\n1,2\n3,4", "invalid_label", "both 'a'"),
        ("0-4,Oct-14,20+\n1,2,3\n4,5,6\n7,8,8", "invalid_label", "'Oct-14'"),
        ("home\n1,2\n3,4\nwork\n5,6\n7,8", "ambiguous_layout", "Line 4"),
        ("0,5,10\n0.5,1.5,2.5\n3.5,4.5,5.5", "ambiguous_layout", "labels_in"),
    ],
)
def test_a_refusal_names_the_cause(text, code, said):
    refusal = refused(text)
    assert (refusal.code, said in str(refusal)) == (code, True), str(refusal)


def test_labels_in_settles_numbers_that_could_be_either():
    rows = grid([0, 0, 5, 10], [0, 5, 10])
    assert refused(delimited(rows)).faults[0][0] == "/labels_in"
    assert read(delimited(rows), labels_in="both") == (MATRIX, STARTS, set())
    assert read(delimited(rows), labels_in="none") == (rows, None, set())
    assert read("20,40\n1,2\n3,4", labels_in="first_row")[:2] == ([[1, 2], [3, 4]], ["20", "40"])
    assert read("20,1,2\n40,3,4", labels_in="first_column")[:2] == ([[1, 2], [3, 4]], ["20", "40"])


@pytest.mark.parametrize("limit", ["max_file_bytes", "max_sheet_cells", "max_result_numbers"])
def test_limits_hold(limit):
    refusal = refused(delimited(MATRIX), limits=Limits(**{limit: 8}))
    assert (refusal.code, limit.upper() in str(refusal)) == ("limit_exceeded", True)


@settings(max_examples=300)
@given(st.data(), st.integers(2, 5), st.sampled_from(",; \t"))
def test_a_bare_square_is_read_exactly_or_asks_for_labels_in(data, size, separator):
    entry = st.one_of(st.integers(0, 3), st.floats(0, 50).map(lambda x: round(x, 2)))
    row = st.lists(entry, min_size=size, max_size=size)
    matrix = data.draw(st.lists(row, min_size=size, max_size=size))
    try:
        found = read(delimited(matrix, separator))
    except Refusal as refusal:
        if refusal.faults[0][0] != "/labels_in":
            raise
        found = read(delimited(matrix, separator), labels_in="none")
    assert found[:2] == (matrix, None)


CELLS = ["", "0", "1", "2", "5", "0.5", "NA", "a", "b", "0-4", "Oct-14", "Total", "#", "contact"]


@settings(max_examples=500)
@given(
    st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=6),
    st.sampled_from(", "),
    st.sampled_from(
        [{}, {"labels_in": "both"}, {"where": ["a=1"]}, {"participant_column": "column_1"}]
    ),
)
def test_any_cells_give_a_square_matrix_or_a_refusal(rows, separator, query):
    try:
        result = contacts(delimited(rows, separator), **query)
    except Refusal:
        return
    assert result.matrix.shape == (len(result.labels or result.matrix),) * 2
