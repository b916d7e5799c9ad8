"""Unpacks gzip and zip, in memory and never past the limit."""

import gzip
import io
import re
import zipfile
from typing import IO

from lazaretto.models.data.source import check_unpacked, damage_refused, some, unreadable
from lazaretto.models.errors import quoted
from lazaretto.schemas.limits import Limits

_AT_ONCE = 1 << 20
_TABLES = re.compile(r"\.(?:csv|tsv|tab|xlsx?|xlsm|ods|parquet|json|jsonl|ndjson|gz)$", re.I)
_PLAIN = re.compile(r"(?:\.txt|\.dat|(?:^|/)[^./]+)$", re.I)
_CLUTTER = re.compile(r"(?:^|/)(?:__MACOSX/|\.[^./]|~\$|readme|licen[cs]e|citation)", re.I)


def _bounded(stream: IO[bytes] | gzip.GzipFile, limits: Limits) -> bytes:
    content = io.BytesIO()
    while piece := stream.read(_AT_ONCE):
        check_unpacked(content.tell() + len(piece), limits)
        content.write(piece)
    return content.getvalue()


def gunzipped(content: bytes, limits: Limits) -> bytes:
    with damage_refused("gzip file"), gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
        return _bounded(stream, limits)


def unzipped(archive: zipfile.ZipFile, member: zipfile.ZipInfo, limits: Limits) -> bytes:
    if member.flag_bits & 1:
        raise unreadable(f"{quoted(member.filename)} has a password. Unpack it, and send that.")
    # Python unpacks the other methods without a bound on one read.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise unreadable(f"{quoted(member.filename)} is not packed by Deflate. Unpack it first.")
    check_unpacked(member.file_size, limits)
    with damage_refused("zip file"), archive.open(member) as stream:
        return _bounded(stream, limits)


def tables_in(archive: zipfile.ZipFile) -> tuple[list[str], list[str]]:
    """The members that are likeliest to be tables, and all that may be."""
    files = [name for name in dict.fromkeys(archive.namelist()) if not name.endswith("/")]
    kept = [name for name in files if not _CLUTTER.search(name)]
    tables, plain = ([name for name in kept if each.search(name)] for each in (_TABLES, _PLAIN))
    if not tables and not plain:
        raise unreadable(
            f"The zip holds no table, only: {some([*map(quoted, files)]) or 'nothing'}."
        )
    # Beside a CSV file, JSON mostly describes it.
    likeliest = [name for name in tables if not name.lower().endswith(".json")] or tables or plain
    return likeliest, tables + plain
