"""What headers say of who has the contacts (the participant) and who is met (the contact)."""

import re
from collections.abc import Sequence
from typing import Literal

Role = Literal["participant", "contact"]

_PARTICIPANT = re.compile(
    r"part|participants?|participantes?|respond[ae]nts?|contact[oe]rs?|egos?|teilnehmer"
    r"|individuals?"
)
_CONTACT = re.compile(r"contact|cnt|cont|con?tactees?|contacted|alters?|contacto|kontakt")
_GROUP = re.compile(r"ages?|groups?|agegroups?|grp|gp|bands?|class|cat|category|years|edad")
_FILLER = frozenset({"of", "the", "s", "in", "person", "de", "du", "del"})


def words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:500]).casefold())


def role_of(text: str) -> Role | None:
    """Of a name such as 'Age of contact'. 'Contact matrix' and 'contacts' name no side."""
    found = words(text)
    rest = [word for word in found if word not in _FILLER and not _GROUP.fullmatch(word)]
    if any(map(_PARTICIPANT.fullmatch, rest)):
        return None if any(map(_CONTACT.fullmatch, rest)) or rest[2:] else "participant"
    is_of_an_age = rest == ["contacts"] and any(map(_GROUP.fullmatch, found))
    return "contact" if is_of_an_age or (len(rest) == 1 and _CONTACT.fullmatch(rest[0])) else None


def is_corner(cell: str) -> bool:
    """Whether it heads the labels, and is not one itself."""
    found = words(cell)
    if not cell.strip() or "\\" in cell or cell.strip() == "Unnamed: 0":
        return True
    is_general = role_of(cell) or (found and all(map(_GROUP.fullmatch, found)))
    return bool(is_general) and not any(map(str.isdigit, cell))


def _says_so(sentence: str) -> bool:
    for clause in re.split(r"[,;.]| and ", sentence):
        found = words(clause)
        rows, columns = {"row", "rows"} & {*found}, {"column", "columns", "cols"} & {*found}
        has_participants = any(map(_PARTICIPANT.fullmatch, found))
        rest = " ".join(word for word in found if word not in {*rows, "are", "is"})
        if columns and not rows and has_participants:
            return True
        if rows and not columns and (rest == "contacts" or role_of(rest) == "contact"):
            return True
    return False


def columns_as_participants(
    beside: Sequence[str], above: Sequence[str], notes: Sequence[str]
) -> str | None:
    """The text that says so, among the captions of the rows, those of the columns, and notes."""
    for caption in beside:
        # A corner is written 'rows \ columns'.
        of_rows, *of_columns = re.split(r"[\\/|]| (?:x|by|vs\.?) ", caption, maxsplit=1)
        is_split = bool(of_columns) and words(of_rows) == ["contacts"]
        if is_split or role_of(of_rows) == "contact" or "participant" in map(role_of, of_columns):
            return caption
    # A title such as 'Age of participant' is about the rows if they say so themselves.
    if "participant" not in map(role_of, beside):
        for caption in above:
            if role_of(caption) == "participant":
                return caption
    return next((text for text in (*beside, *above, *notes) if _says_so(text)), None)
