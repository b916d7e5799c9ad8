"""Names with accents, on a terminal or in a file whose encoding is not UTF-8."""

import codecs
import io
import json
import sys
from typing import Any

from lazaretto.models.errors import Refusal, quoted


def as_typed(value: Any) -> Any:
    """Under an ASCII locale, Python hands over each byte of a UTF-8 argument as a surrogate."""
    if isinstance(value, list):
        return list(map(as_typed, value))
    try:
        return value.encode(errors="surrogateescape").decode() if isinstance(value, str) else value
    except UnicodeError:
        return value


def text_of(content: bytes, source: str) -> str:
    """A guess at the code page could turn one name into another, so none is made."""
    try:
        return content.decode(json.detect_encoding(content))
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        detail = f"{quoted(source)} is not UTF-8, at line {line}. Save it with the encoding UTF-8."
        raise Refusal("invalid_request", "", detail) from None


class Escapes:
    """Has the terminal's streams escape what they cannot write."""

    def __init__(self) -> None:
        self._encoding = ""
        codecs.register_error("lazaretto", self._escape)
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="lazaretto")

    def _escape(self, error: UnicodeError) -> tuple[str | bytes, int]:
        self._encoding = sys.stdout.encoding
        return codecs.backslashreplace_errors(error)

    def notes(self) -> list[str]:
        note = (
            f"Note: The terminal's encoding, {self._encoding}, lacks some letters, which are shown "
            "as \\x or \\u and a number. Set PYTHONIOENCODING=utf-8 to see them."
        )
        return [note] if self._encoding else []
