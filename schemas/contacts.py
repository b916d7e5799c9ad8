"""Contact matrices in files: what to read from one, and what it holds."""

from typing import Literal

from pydantic import Field

from lazaretto.schemas.base import Notice, NumberRows, Result
from lazaretto.schemas.data import DecimalMark, InspectQuery

LabelsIn = Literal["none", "first_row", "first_column", "both"]


class ContactsQuery(InspectQuery):
    participants: Literal["rows", "columns"] | None = None
    """Which side of the file's matrix has the contacts. `columns` transposes it. Default: rows."""
    labels_in: LabelsIn | None = None
    """Where the matrix has labels, if they are numbers that could be entries."""
    decimal: DecimalMark | None = None
    """The decimal mark, which settles 1.234 and 1,234."""
    where: list[str] = Field(default=[], max_length=1000)
    """`column=value`, to choose one matrix from a table of several, as in `setting=home`."""
    participant_column: str | None = None
    """In a long table, with a row for each pair: the group of the person who has the contacts."""
    contact_column: str | None = None
    """In a long table: the group of the people who are met."""
    value_column: str | None = None
    """In a long table: the contacts a day."""
    absent: Literal["zero"] | None = None
    """In a long table: a pair that has no row has no contacts."""


class ContactMatrix(Result):
    matrix: NumberRows
    """Square. Entry [i][j] is the contacts a day that one member of i has with members of j."""
    labels: list[str] | None
    """Of the rows and the columns alike, as a scenario takes them. Null if the file has none."""
    warnings: list[Notice]
