"""JSON, Parquet and archives, and files that are small only until they are opened."""

import contextlib
import datetime
import decimal
import gzip
import io
import random
import subprocess
import sys
import zipfile

import pyarrow as pa
import pytest
import xlwt

from lazaretto.models.errors import Refusal
from tests.case_files import FORMATS, as_json, as_parquet, inspected, ods, pairs, series, zipped
from tests.helpers import codes, refusal_of

CSV = "date,n\n2020-03-13,4\n2020-03-14,9\n"
READ = [("2020-03-13", 4), ("2020-03-14", 9)]
RECORDS = [{"date": date, "n": n} for date, n in READ]
STAMPS = [1584057600000, 1584144000000]


@pytest.mark.parametrize(
    "document",
    [
        dict(READ),
        {"cases": {"3/13/20": 4, "3/14/20": 9}},
        {date: {"cases": n} for date, n in READ},
        {
            "features": [
                {"attributes": {"Date": t, "n": n}} for t, n in zip(STAMPS, (4, 9), strict=True)
            ]
        },
        [{"source": "made up"}, RECORDS],
        [{"place": "North", "data": RECORDS}],
        {"date": [date for date, _ in READ], "n": [4.0, 9.0], "unit": "people"},
        [*RECORDS, {"date": "2020-03-15", "n": float("nan")}, {"date": "2020-03-16"}],
    ],
    ids=range(8),
)
def test_json_is_read_in_its_usual_shapes(document):
    assert pairs(series(as_json(document))) == READ


def test_a_title_in_brackets_is_no_json():
    assert pairs(series("[Daily cases]\n" + CSV)) == READ


def test_one_of_several_members_is_chosen_by_name():
    other = [{"date": "2020-03-13", "n": 1}]
    for content, name in (
        (zipped({"x/a.csv": CSV.replace("4", "5"), "x/b.csv": CSV}), "B.csv"),
        (as_json({"a": other, "b": RECORDS}), "b"),
    ):
        assert refusal_of(series, content).code == "ambiguous_member"
        assert (len(inspected(content).members), codes(inspected(content))) == (
            2,
            {"several_members"},
        )
        assert pairs(series(content, member=name)) == READ
    assert refusal_of(series, CSV, member="a").faults[0][0] == "/member"


def test_parquet_keeps_local_days_and_exact_numbers():
    evenings = [datetime.datetime(2020, 3, day, 2, tzinfo=datetime.UTC) for day in (14, 15)]
    content = as_parquet(
        {
            "date": pa.array(evenings, pa.timestamp("ns", "-05:00")),
            "single": pa.array([1.234, 0.1], pa.float32()),
            "exact": [decimal.Decimal("1.234"), decimal.Decimal("0.100")],
            "nested": [[1], [2]],
        }
    )
    for name in ("single", "exact"):
        assert pairs(series(content, value_column=name)) == [
            ("2020-03-13", 1.234),
            ("2020-03-14", 0.1),
        ]
    assert codes(inspected(content)) == {"skipped_columns"}


def test_parquet_without_its_extra_names_it(monkeypatch):
    content = as_parquet({"n": [1]})
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "lazaretto[parquet]" in str(refusal_of(series, content))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b'[{"date": "2020-03-13", "n": 4},]', "line 1, column 3"),
        (b'{"date": ["2020-03-13"], "n": [4, 9]}', "differ in length"),
        (b'{"error": "Not found"}', "no table"),
        (gzip.compress(CSV.encode())[:-9], "cut short"),
        (zipped({"a.pdf": ""}), "'a.pdf'"),
        (zipped({"a.csv": CSV}, zipfile.ZIP_BZIP2), "Deflate"),
        (b"<!DOCTYPE html><title>Sign in</title>", "web page"),
        (gzip.compress(gzip.compress(gzip.compress(b"a"))), "archive in an archive"),
    ],
    ids=range(8),
)
def test_an_unreadable_file_is_told_its_cause(content, cause):
    assert cause in str(refusal_of(series, content))


def repeated_ods(attributes):
    with zipfile.ZipFile(io.BytesIO(ods([["a"]]))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    for tag, attribute in attributes.items():
        members["content.xml"] = members["content.xml"].replace(tag, tag + b" " + attribute, 1)
    return zipped(members)


def far_xls():
    book, content = xlwt.Workbook(), io.BytesIO()
    for name in "abcd":
        (sheet := book.add_sheet(name)).write(0, 0, 1)
        sheet.write(65_535, 255, 1)
    book.save(content)
    return content.getvalue()


def understated(content, size):
    """Its directory claims that the member is small."""
    at = content.rindex(b"PK\x01\x02") + 24
    return content[:at] + size.to_bytes(4, "little") + content[at + 4 :]


def shared_text(**options):
    cells = pa.DictionaryArray.from_arrays(pa.array([0] * 200_000), ["x" * 100_000])
    return as_parquet({"text": cells}, compression="zstd", write_statistics=False, **options)


BOMBS = {
    "gzip": lambda: gzip.compress(b"0" * 10**7) * 500,
    "zip": lambda: zipped({"a.csv": b"0" * 3 * 10**7}),
    "zip that understates": lambda: understated(zipped({"a.csv": b"0" * 3 * 10**7}), 100),
    "deep lists": lambda: b"[" * 10**6,
    "deep objects": lambda: b'{"a":' * 10**5 + b"1" + b"}" * 10**5,
    "tiny values": lambda: gzip.compress(b"[" + b"[]," * 6 * 10**6 + b"[]]"),
    "sparse records": lambda: as_json([{f"k{n}": 1} for n in range(20_000)]),
    "parquet rows": lambda: as_parquet({"n": pa.nulls(3 * 10**7, pa.int8())}),
    "parquet shared text": shared_text,
    "parquet page": lambda: as_parquet({"text": ["x" * 3 * 10**7]}, compression="zstd"),
    "parquet prefixes": lambda: as_parquet(
        {"text": ["x" * 50_000] * 2_000},
        use_dictionary=False,
        column_encoding="DELTA_BYTE_ARRAY",
        data_page_size=10**9,
    ),
    "ods rows": lambda: repeated_ods(
        {b"<table:table-row": b'table:number-rows-repeated="999999999"'}
    ),
    "ods spaces": lambda: repeated_ods({b"<text:p>": b'<text:s text:c="2000000000"/>'}),
    "xls": far_xls,
}
READER = """
import pathlib, sys
from lazaretto.models.errors import Refusal
from lazaretto.schemas.limits import Limits
from tests.case_files import series
for path in pathlib.Path(sys.argv[1]).iterdir():
    try:
        series(path.read_bytes(), Limits(max_file_bytes=20_000_000, max_sheet_cells=1_000_000))
    except Refusal as refusal:
        peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
        print(path.name, refusal.code, peak.split()[1], sep=",")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak of memory from /proc")
def test_a_file_that_expands_is_refused_in_little_memory(tmp_path):
    for name, make in BOMBS.items():
        (tmp_path / name).write_bytes(make())
    done = subprocess.run([sys.executable, "-c", READER, tmp_path], capture_output=True, check=True)
    found = [line.split(",") for line in done.stdout.decode().splitlines()]
    damaged = {"deep objects", "zip that understates"}
    expected = {name: "unreadable_file" if name in damaged else "limit_exceeded" for name in BOMBS}
    assert {name: code for name, code, _ in found} == expected
    assert int(found[-1][2]) < 400_000


def test_damaged_files_of_every_format_give_a_series_or_a_refusal():
    rows = [["year", "week", "n"], *([2014, week, 3 * week] for week in range(48, 54))]
    chance, read, files = random.Random(1), 0, [write(rows) for write in FORMATS.values()]
    for _ in range(1500):
        content = bytearray(chance.choice(files))
        for _ in range(chance.randint(1, 3)):
            content[chance.randrange(len(content))] = chance.choice(b'",:[]{}\n\0-019W\xff')
        with contextlib.suppress(Refusal):
            inspected(bytes(content))
            result = series(bytes(content), combine="sum", absent="zero")
            assert result.dates == sorted(set(result.dates))
            read += 1
    assert read > 100
