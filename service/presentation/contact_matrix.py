"""A contact matrix read from a file."""

from collections.abc import Iterator

import numpy as np

from lazaretto.schemas.contacts import ContactMatrix
from lazaretto.service.formats.alarms import alarms
from lazaretto.service.formats.as_csv import Table
from lazaretto.service.formats.as_text import Block, block, figures
from lazaretto.service.formats.charts.sheet import Sheet
from lazaretto.service.formats.charts.text import figure

_CORNER = "participant \\ contact"
_MOST_TICKS, _MOST_WRITTEN, _MOST_PRINTED = 24, 10, 6
_LETTERS_ACROSS = 70


def _names(result: ContactMatrix) -> list[str]:
    return result.labels or [str(number + 1) for number in range(len(result.matrix))]


def table(result: ContactMatrix) -> Table:
    names, columns = _names(result), np.asarray(result.matrix, dtype=np.float64).T
    return [(_CORNER, names), *zip(names, columns, strict=True)]


def chart(sheet: Sheet, result: ContactMatrix) -> None:
    sheet.title = "Contact matrix read from the file"
    for headline, messages in alarms(result):
        sheet.banner(headline, [sheet.name(message, 600) for message in messages])
    matrix, names = sheet.floats(result.matrix), _names(result)
    shown = range(0, len(names), -(-len(names) // _MOST_TICKS))
    ticks = [sheet.name(names[at], 22) for at in shown]
    panel = sheet.rows("", [], row_height=5.25)
    axes, top = panel.axes, float(np.nanmax(matrix)) or 1.0
    image = axes.imshow(matrix, cmap="viridis", vmin=0, vmax=top, aspect="auto")
    axes.grid(False)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.set_yticks(shown, ticks)
    axes.set_xticks(shown, ticks)
    if (longest := max(map(len, ticks))) * len(ticks) > _LETTERS_ACROSS * 0.8:
        axes.tick_params(axis="x", labelrotation=90)
        panel.below += 0.08 * longest
    axes.set_ylabel("Participant: the person who has the contacts (rows)")
    axes.set_xlabel("Contact: the people who are met (columns)")
    unit = "Contacts a day of one participant"
    scale = sheet.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.03, 1)), label=unit)
    scale.ax.grid(False)
    if len(names) <= _MOST_WRITTEN:
        for (row, column), value in np.ndenumerate(matrix):
            colour = "black" if value > 0.55 * top else "white"
            axes.text(column, row, figure(value, 3), ha="center", va="center", color=colour, size=8)
    if result.labels is None:
        sheet.note("The file has no labels, so the groups are numbered.")


def summary(result: ContactMatrix) -> Iterator[Block]:
    """A terminal has no room for many columns, so a large matrix is summed up by row."""
    names, matrix = _names(result), np.asarray(result.matrix, dtype=np.float64)
    if len(names) <= _MOST_PRINTED:
        headings, columns = names, matrix.T.tolist()
    else:
        headings, columns = ["Own group"], [matrix.diagonal().tolist()]
    rows = zip(names, *columns, matrix.sum(axis=1).tolist(), strict=True)
    yield block(["Participant", *headings, "All groups"], rows, "Contacts a day")
    yield figures(
        {
            "Groups": len(names),
            "Labels": None if result.labels else "none in the file",
            "A row is": "the person who has the contacts",
            "Every entry": "use --output or --json" if len(names) > _MOST_PRINTED else None,
        }
    )
