"""Names as people retype them."""

import re
import unicodedata
from collections.abc import Sequence

from lazaretto.models.errors import Refusal, quoted, unknown

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\xad"))


def tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


def folded(text: str) -> str:
    return tidy(unicodedata.normalize("NFKC", text)).casefold().removesuffix(".")


def bare(text: str) -> str:
    """Without case, accents, spaces, hyphens and underscores."""
    return re.sub(r"[\s_\-\u0300-\u036f]", "", unicodedata.normalize("NFKD", folded(text)))


def skeleton(text: str) -> str:
    """Only the letters and digits, without any markup around them."""
    return re.sub(r"<[^<>]*>|&\w+;|\x1b\[[\d;]*m|\W", "", bare(text))


def find_name(name: str, name_rows: Sequence[Sequence[str]], kind: str, at: str) -> int:
    """The position of a name. An exact match wins, then one in an earlier row of names."""
    for form in (tidy, folded, bare):
        wanted = form(name)
        for names in name_rows:
            found = [index for index, each in enumerate(names) if each and form(each) == wanted]
            if len(found) == 1:
                return found[0]
            if found:
                choices = ", ".join(quoted(name_rows[0][index]) for index in found[:8])
                detail = f"{quoted(name)} fits more than one {kind}. Choose from: {choices}."
                raise Refusal("ambiguous_column", at, detail)
    raise unknown(kind, name, name_rows[0], at)
