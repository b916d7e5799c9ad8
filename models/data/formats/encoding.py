"""Bytes to text."""

import codecs
import re
from itertools import islice

from lazaretto.models.data.source import unreadable
from lazaretto.schemas.base import Notice

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN_PAGES = ("cp1252", "cp850", "mac_roman", "cp1250")
_OTHER_PAGES = [
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
    "cp932",
    "cp949",
    "gb18030",
    "big5",
]
_USUAL_IN_LATIN = frozenset("áàâãäåæçéèêëíîïñóôõöøúüßÁÉÍÓÚÄÖÜÇąćčęěłńőřśšůźżž\xa0")


def _code_page(content: bytes) -> str:
    words = re.finditer(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff ]{0,80}", content)
    sample = b"\n".join(dict.fromkeys(word[0] for word in islice(words, 5_000)))
    # Statistics go astray on a few accented names. Other scripts show as runs of high bytes.
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    if in_runs > len(sample) / 4:
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=_OTHER_PAGES).best():
            return best.encoding
    return max(
        _LATIN_PAGES,
        key=lambda page: sum(each in _USUAL_IN_LATIN for each in sample.decode(page, "replace")),
    )


def _mostly_utf8(content: bytes) -> bool:
    text = content.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken > 2 * broken


def _unicode_form(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4_000]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def decode(content: bytes) -> tuple[str, str, tuple[Notice, ...]]:
    """The text, its encoding, and a warning if that had to be inferred."""
    encoding = _unicode_form(content)
    try:
        return content.decode(encoding), encoding, ()
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise unreadable(
                f"The file starts as {encoding}, but byte {error.start:,} breaks that. "
                "Save it again as CSV or xlsx."
            ) from None
    content = content.removeprefix(codecs.BOM_UTF8)
    encoding = "utf-8" if _mostly_utf8(content) else _code_page(content)
    message = f"Some bytes are not UTF-8. The file was read as {encoding}: check its names."
    notice = Notice(code="assumed_encoding", message=message)
    return content.decode(encoding, "replace"), encoding, (notice,)
