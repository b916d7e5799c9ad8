"""An ordinary file gives the same series as a clean one, and a doubtful one is refused."""

import contextlib
import datetime
import random

import pytest

from lazaretto.models.data.read import inspect_file
from lazaretto.models.errors import Refusal
from lazaretto.schemas.data import InspectQuery
from lazaretto.schemas.limits import Limits
from tests.case_files import series, workbook
from tests.helpers import codes, refusal_of

DAYS = [datetime.date(2024, 3, 8) + datetime.timedelta(day) for day in range(8)]
COUNTS = [0, 7, 987, 1230, 2345, 45678, 123456, 1234567]
ROWS = list(zip(DAYS, COUNTS, strict=True))


def text(date="%Y-%m-%d", number=str, separator=",", rows=ROWS):
    lines = [("date", "óbitos"), *((day.strftime(date), number(count)) for day, count in rows)]
    return "".join(separator.join(cells) + "\n" for cells in lines)


CLEAN = text()
BOOK = workbook(notes=[["Made up"]], data=[["Title"], [], ["date", "óbitos"], *ROWS])
WIDE = "area,lat,3/12/24,3/13/24\nNorth,1.5,1,2\nSouth,2.5,10,\nTotal,,11,2\n"
SPELLINGS = ["%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d-%b-%y", '"%A, %B %d, %Y"', "%Y%m%d"]
FORMS = {
    **{
        name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850")
    },
    **{spelling: text(spelling) for spelling in [*SPELLINGS, "%Y-%m-%dT23:00:00-03:00"]},
    **{f"separator {mark!r}": text(separator=mark) for mark in ";\t| "},
    "carriage returns": CLEAN.replace("\n", "\r"),
    "declared separator": "sep=;\n" + text(separator=";"),
    "grouped by commas": text(number='"{:,}"'.format),
    "grouped by points": text(number=lambda n: f"{n:,}".replace(",", "."), separator=";"),
    "grouped by spaces": text(number=lambda n: f"{n:,}".replace(",", "\u202f")),
    "decimal commas": text(number="{},0".format, separator=";"),
    "mixed dates": CLEAN.replace("2024-03-09", "09/03/2024").replace("2024-03-10", "10 março 2024"),
    "titles": "Daily report\nUpdated:,2024-04-01\n\n" + CLEAN,
    "second header": CLEAN.replace("\n", "\nday,people\n", 1),
    "totals and notes": CLEAN + ",\nTotal,1408270\nSource: made up\n",
    "lines in quotes": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "capitals": CLEAN.upper(),
    "newest first": text(rows=ROWS[::-1]),
    "missing values": CLEAN + "2024-03-20,NA\n2024-03-21,\n",
    "workbook": BOOK,
}


@pytest.mark.parametrize("form", FORMS)
def test_a_resaved_file_gives_the_same_series(form):
    result = series(FORMS[form], value_column="óbitos")
    assert result.dates == [day.isoformat() for day in DAYS]
    assert result.values.tolist() == COUNTS


@pytest.mark.parametrize(
    ("content", "field", "answer", "first"),
    [
        ("d,n\n03/04/2024,1\n04/04/2024,2", "date_order", "mdy", ("2024-03-04", 1)),
        ("d,n\n20-03-15,1\n20-03-16,2", "date_order", "ymd", ("2020-03-15", 1)),
        ("d;n\n2024-04-03;1.234\n2024-04-04;987", "decimal", ",", ("2024-04-03", 1234)),
        ("d,a,b\n2024-04-03,1,2", "value_column", "b", ("2024-04-03", 2)),
        ("a,b,n\n2024-04-03,2024-04-05,2", "date_column", "b", ("2024-04-05", 2)),
        ("d,n\n2024-W01,1\n2024-W01,2", "combine", "sum", ("2024-01-07", 3)),
        (workbook(a=ROWS, b=[["d", "n"], [DAYS[0], 1.234]]), "sheet", "b", ("2024-03-08", 1.234)),
    ],
    ids=range(7),
)
def test_an_ambiguous_file_names_the_field_that_settles_it(content, field, answer, first):
    assert refusal_of(series, content).faults[0][0] == f"/{field}"
    result = series(content, **{field: answer})
    assert (result.dates[0], result.values[0]) == first


@pytest.mark.parametrize(
    ("ending", "code"),
    [
        ("2024-03-20,1,234", "ragged_row"),
        ("2024-02-30,1", "invalid_date"),
        ("2024-03-20,five", "invalid_number"),
        ('2024-03-20,"1\n2024-03-21,2', "unreadable_file"),
        ("20/03/2024,1\n03/21/2024,1\n04/03/2024,1", "ambiguous_date"),
    ],
)
def test_a_broken_row_is_refused(ending, code):
    assert refusal_of(series, CLEAN + ending).code == code


def test_what_is_left_out_is_reported():
    assert codes(series(CLEAN)) == set()
    assert codes(series(FORMS["totals and notes"])) == {"skipped_rows"}
    assert codes(series(FORMS["missing values"])) == {"missing_values"}


def test_a_wide_file_is_summed_without_its_totals_row():
    result = series(WIDE, combine="sum")
    assert (result.dates, result.values.tolist()) == (["2024-03-12", "2024-03-13"], [11, 2])
    assert codes(result) == {"skipped_rows", "incomplete_sum"}
    assert series(WIDE, where=["AREA=north"], start="2024-03-13").values.tolist() == [2]
    assert "'North'" in str(refusal_of(series, WIDE, where=["area=Nort"]))


@pytest.mark.parametrize(("label", "total"), [("All ages", 50), ("Ruritania", 30)])
def test_a_total_among_its_parts_is_warned_of(label, total):
    content = f"d,g,n\n2024-01-01,a,10\n2024-01-01,b,20\n2024-01-01,{label},{total}"
    assert codes(series(content, combine="sum")) == {"double_counting"}
    parts = series(content, combine="sum", where=["g=a", "g=b"])
    assert (parts.values.tolist(), codes(parts)) == ([30], set())


def test_inspection_lists_what_can_be_chosen():
    found = inspect_file(WIDE.encode(), InspectQuery(), Limits())
    assert (found.layout, found.rows, found.date_headers.count) == ("wide", 3, 2)
    assert [(column.name, column.kind, column.distinct) for column in found.columns] == [
        ("area", "text", ["North", "South", "Total"]),
        ("lat", "number", None),
    ]


def test_a_small_workbook_that_unpacks_large_is_refused():
    assert refusal_of(series, BOOK, Limits(max_file_bytes=len(BOOK))).code == "limit_exceeded"
    sparse = workbook(data=[*ROWS, *[[]] * 2000, {"XFD": 1}])
    assert refusal_of(series, sparse).code == "limit_exceeded"


def test_damaged_bytes_give_a_series_or_a_refusal():
    chance, read = random.Random(1), 0
    files = [form.encode() if isinstance(form, str) else form for form in [*FORMS.values(), WIDE]]
    for _ in range(1500):
        content = bytearray(chance.choice(files))
        for _ in range(chance.randint(1, 6)):
            at = chance.randrange(len(content) + 1)
            new = chance.choices(b'",;\t\n\0 .-/019eW\xff\xb2', k=chance.randrange(3))
            content[at : at + chance.choice([0, 1, 1, 30])] = new
        with contextlib.suppress(Refusal):
            inspect_file(bytes(content), InspectQuery(), Limits())
            result = series(bytes(content), combine="sum")
            assert result.dates == sorted(set(result.dates))
            assert len(result.values) == len(result.dates)
            read += 1
    assert read > 100


def test_a_label_spelt_otherwise_is_matched_or_reported():
    content = (
        "d,g,n\n2024-01-01,Pará,1\n2024-01-02,PARÁ.,(2)\n2024-01-03,Para,3\n2024-01-03,Ceará,4"
    )
    result = series(content.encode() + b"\n2024-01-03,\xff,5", where=["g=Pará"])
    assert result.values.tolist() == [1, -2]
    assert codes(result) == {"similar_values", "negative_values", "assumed_encoding"}
