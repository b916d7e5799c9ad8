"""A case file's layout."""

from collections.abc import Iterator

from lazaretto.schemas.data import Inspection
from lazaretto.service.formats.as_text import Block, block, figures


def summary(result: Inspection) -> Iterator[Block]:
    span = result.date_headers and f"{result.date_headers.first} to {result.date_headers.last}"
    about = {"Layout": result.layout, "Rows": result.rows, "Date columns": span}
    listed = {"Dated by": result.time_columns, "Sheets": result.sheets, "Members": result.members}
    about |= {name: ", ".join(items) or None for name, items in listed.items()}
    yield figures(about | {"Each row": "one case (--combine count)" if result.line_list else None})
    yield block(
        ["Column", "Kind", "Samples"],
        ((c.name, c.kind, ", ".join(c.samples)) for c in result.columns),
    )
