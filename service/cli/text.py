"""Summaries and messages on a terminal."""

import unicodedata

from rich import box
from rich.table import Table
from rich.text import Text

from lazaretto.service.cli.encodings import as_typed
from lazaretto.service.formats.as_text import Block, shown

_MOST_ROWS = 40


def plain(text: str, style: str = "") -> Text:
    """Users' text is neither Rich's markup nor the terminal's."""
    letters = (" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in as_typed(text))
    return Text("".join(letters), style)


def laid_out(block: Block) -> Table:
    """Long cells are folded, because a number that is cut short is another number."""
    headings, listed, title = block
    result = Table(box=box.SIMPLE_HEAD, show_header=any(headings), padding=(0, 0, 0, 1))
    if title:
        result.title, result.title_justify = plain(f"  {title}", "bold"), "left"
    for position, heading in enumerate(headings):
        numeric = not any(isinstance(row[position], str) for row in listed)
        result.add_column(plain(heading), justify="right" if numeric else "left", overflow="fold")
    for row in listed[:_MOST_ROWS]:
        result.add_row(*(plain(shown(cell)) for cell in row))
    if len(listed) > _MOST_ROWS:
        result.caption = f"{len(listed) - _MOST_ROWS:,} more: use --output"
    return result
