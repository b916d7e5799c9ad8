"""Tells a file's format by its content, and opens it."""

import io
import re
import zipfile
from dataclasses import replace

from lazaretto.models.data.formats.delimited import open_text
from lazaretto.models.data.formats.encoding import decode
from lazaretto.models.data.formats.json_tables import open_json
from lazaretto.models.data.formats.ods_size import check_ods
from lazaretto.models.data.formats.packed import gunzipped, tables_in, unzipped
from lazaretto.models.data.formats.parquet import open_parquet
from lazaretto.models.data.formats.several import undecided
from lazaretto.models.data.formats.workbook import open_sheet, xls_sheets, zipped_sheets
from lazaretto.models.data.formats.xlsx_size import check_xlsx
from lazaretto.models.data.names import find_name
from lazaretto.models.data.source import Source, damage_refused, some, unreadable
from lazaretto.models.errors import Refusal, check_limit, quoted
from lazaretto.schemas.base import Notice
from lazaretto.schemas.data import InspectQuery
from lazaretto.schemas.limits import Limits

_MOST_WRAPPINGS = 2
_SEND = "Send CSV, a workbook, JSON or Parquet, plain or in a zip or gzip"
_OTHER_FORMATS = {
    rb"%PDF": "a PDF",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "packed in a way that is not read",
    rb"(?s).{257}ustar[\0 ]": "a tar archive",
    rb"ARROW1\0|FEA1": "in Arrow's Feather format",
    rb"RD[AX]\d\n|X\n\0\0\0": "R's own data",
    rb"\$FL[23]@|<stata_dta>": "from SPSS or Stata",
    rb"\x89PNG|\xff\xd8\xff": "a picture",
    rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:!doctype|html|\?xml|table[ >])": "a web page or XML",
    rb"version https://git-lfs": "only Git LFS's pointer to the data",
}


def _text(content: bytes, query: InspectQuery, limits: Limits, must_choose: bool) -> Source:
    text, encoding, warnings = decode(content)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if text.count("\0") > 1 + len(text) / 1000:
        raise unreadable(f"The file is in no format that is known. {_SEND}.")
    source = open_json(text, query.member, limits, must_choose) or open_text(text)
    return replace(source, encoding=encoding, warnings=warnings + source.warnings)


def _zip(
    content: bytes, query: InspectQuery, limits: Limits, must_choose: bool, wrappings: int
) -> Source:
    with damage_refused("zip file or workbook"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        names = [name.lower() for name in archive.namelist()]
        is_xlsx = any(name.endswith("workbook.xml") for name in names)
        is_ods = {"content.xml", "mimetype"} <= {*names}
        if is_xlsx and is_ods:
            raise unreadable("The workbook is both xlsx and ods. Save it again as one of them.")
        if is_xlsx or is_ods:
            (check_xlsx if is_xlsx else check_ods)(archive, limits)
    if "xl/workbook.bin" in names:
        raise unreadable("The workbook is xlsb. Save it as xlsx or CSV.")
    if is_xlsx or is_ods:
        sheets = zipped_sheets(content, "xlsx" if is_xlsx else "ods")
        return open_sheet(sheets, query.sheet, must_choose)
    (likeliest, members), notices = tables_in(archive), []
    if query.member is not None:
        files = [member.rpartition("/")[2] for member in members]
        likeliest = [members[find_name(query.member, [members, files], "member", "/member")]]
    elif likeliest[1:]:
        notices.append(undecided("member", likeliest, must_choose))
    elif others := [quoted(member) for member in members if member != likeliest[0]]:
        message = f"{quoted(likeliest[0])} was read. For {some(others)}, give `member`."
        notices.append(Notice(code="several_members", message=message))
    inner = unzipped(archive, archive.getinfo(likeliest[0]), limits)
    query = query.model_copy(update={"member": None})
    try:
        source = _opened(inner, query, limits, must_choose, wrappings + 1)
    except Refusal as refusal:
        (at, detail), name = refusal.faults[0], quoted(likeliest[0])
        rest = f" The zip's members are {some([*map(quoted, members)])}." * bool(members[1:])
        if refusal.code == "ambiguous_member":
            rest = " Unpack it first, as `member` now chooses the zip's file."
        raise Refusal(refusal.code, at, f"In {name}: {detail}{rest}") from None
    source = replace(source, is_zipped=True, warnings=(*notices, *source.warnings))
    return replace(source, member=likeliest[0], members=tuple(members))


def _opened(
    content: bytes, query: InspectQuery, limits: Limits, must_choose: bool, wrappings: int
) -> Source:
    if wrappings > _MOST_WRAPPINGS:
        raise unreadable("The file is an archive in an archive in an archive. Unpack it first.")
    if content.startswith(b"\x1f\x8b"):
        return _opened(gunzipped(content, limits), query, limits, must_choose, wrappings + 1)
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip(content, query, limits, must_choose, wrappings)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return open_sheet(xls_sheets(content, limits), query.sheet, must_choose)
    if content.startswith(b"PAR1\x15"):
        return open_parquet(content, limits)
    for mark, what in _OTHER_FORMATS.items():
        if re.match(mark, content[:1000]):
            raise unreadable(f"The file is {what}. {_SEND}.")
    return _text(content, query, limits, must_choose)


def open_file(content: bytes, query: InspectQuery, limits: Limits, must_choose: bool) -> Source:
    """Without `must_choose`, the first of several sheets or members is opened, with a warning."""
    fix = "Send a smaller file"
    check_limit(len(content), limits.max_file_bytes, "max_file_bytes", "bytes", "", fix)
    source = _opened(content, query, limits, must_choose, 0)
    for field, names in (("sheet", source.sheets), ("member", source.members)):
        if getattr(query, field) is not None and not names:
            raise Refusal(
                "invalid_request", f"/{field}", f"This file has no {field}s. Drop `{field}`."
            )
    return source
