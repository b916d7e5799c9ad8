"""Lines, points, bands and bars."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.service.formats.charts.sheet import Panel, Sheet
from lazaretto.service.formats.charts.text import figure

# Okabe and Ito's colours, without the yellow that is lost on white.
BLUE, VERMILION, GREEN, ORANGE, BLACK = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#000000"
GREY = "#666666"
_COLOURS = (BLUE, VERMILION, GREEN, ORANGE, "#cc79a7", "#56b4e9", BLACK, GREY)
_DASHES = ("-", "-", "-", (0, (6, 1.5)), (0, (4, 1, 1, 1)), "-", (0, (2, 1)), "-")
_TINTS = ("#d9eaf4", "#b3d5e8", "#8cbfdc", "#66aad1")
_MOST_VECTOR_POINTS = 3_000


def style(position: int) -> dict[str, Any]:
    return {"color": _COLOURS[position], "linestyle": _DASHES[position]}


def line(panel: Panel, x: Floats, y: Floats, label: str | None, **look: Any) -> None:
    """A null is a gap, and a value between two gaps is a dot."""
    known = np.pad(np.isfinite(y), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    if alone.any() and "marker" not in look:
        look |= {"marker": "o", "markevery": alone.tolist()}
    (drawn,) = panel.axes.plot(x, y, **look)
    drawn.set_rasterized("marker" in look and len(x) > _MOST_VECTOR_POINTS)
    if label is not None:
        panel.key(drawn, label if known.any() else f"{label} (null)")


def points(panel: Panel, x: Floats, y: Floats, label: str | None, **look: Any) -> None:
    size = 4 if len(x) < 150 else 2
    defaults = {"color": BLACK, "marker": "o", "markersize": size, "linestyle": "none", "zorder": 3}
    line(panel, x, y, label, **(defaults | look))


def _band(panel: Panel, x: Floats, low: Floats, high: Floats, label: str, **look: Any) -> None:
    if len(x) == 1:
        panel.key(panel.axes.vlines(x, low, high, linewidth=9, **look), label)
        return
    if len(x) > _MOST_VECTOR_POINTS:
        # Matplotlib thins lines but not areas. Each stretch keeps its extremes.
        firsts = np.linspace(0, len(x) - 1, _MOST_VECTOR_POINTS).astype(int)
        x, low, high = x[firsts], np.fmin.reduceat(low, firsts), np.fmax.reduceat(high, firsts)
    panel.key(panel.axes.fill_between(x, low, high, linewidth=0, zorder=0.4, **look), label)


def bands(
    sheet: Sheet,
    panel: Panel,
    x: Floats,
    quantiles: Sequence[float],
    rows: Floats,
    opacity: float | None = None,
) -> None:
    """Quantiles pair up from the outside in, across the median. The rest are lines."""
    by_level = dict(sorted(zip(quantiles, rows, strict=True), key=lambda pair: pair[0]))
    below, above = [q for q in by_level if q < 0.5], [q for q in by_level if q > 0.5][::-1]
    pairs = list(zip(below, above, strict=False))
    for tint, at in zip(_TINTS, sheet.spread(len(pairs), len(_TINTS), "bands"), strict=False):
        low, high = pairs[at]
        label = f"{100 * low:g}% to {100 * high:g}%"
        _band(panel, x, by_level[low], by_level[high], label, color=tint, alpha=opacity)
    if 0.5 in by_level:
        line(panel, x, by_level[0.5], "median", color=BLUE)
    single = sorted(below[len(pairs) :] + above[len(pairs) :])
    for position, at in enumerate(sheet.spread(len(single), 4, "unpaired quantiles")):
        label = f"{100 * single[at]:g}% quantile"
        line(panel, x, by_level[single[at]], label, linewidth=1.2, **style(position + 2))


def bars(panel: Panel, rows: Floats, values: Floats, colour: Any, thickness: float = 0.7) -> Any:
    """A null is named, so that it is not taken for a zero."""
    drawn = panel.axes.barh(rows, np.nan_to_num(values), thickness, color=colour)
    panel.axes.axvline(0, color=BLACK, linewidth=0.8)
    for row in rows[np.isnan(values)].tolist():
        panel.axes.text(0, row, " no value", va="center", color=GREY, size=8)
    return drawn[0]


def figures_beside(panel: Panel, values: Floats) -> None:
    for row, value in enumerate(values.tolist()):
        place = panel.axes.get_yaxis_transform()
        panel.axes.text(1.02, row, figure(value), va="center", transform=place)
