"""Draws as a triangle of plots: each target's histogram, and below it its pairs with the others."""

import itertools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.service.formats.charts import marks
from lazaretto.service.formats.charts.sheet import Sheet
from lazaretto.service.formats.charts.text import figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDE, _BINS, _MOST_POINTS, _TRIMMED, _GAP = 50.0, 36, 1500, 0.001, 0.08
_INCHES_A_TARGET, _MOST_INCHES, _WIDTH_OF_THE_PANEL = 1.7, 8.6, 6.45


def _is_wide(values: Floats) -> bool:
    return bool(values.min() > 0 and values.max() > _WIDE * values.min())


def use_logs_if_wide(axes: "Axes", side: Literal["x", "y"], values: Floats) -> None:
    if _is_wide(values):
        axes.set(**{f"{side}scale": "log"})
        axis = axes.xaxis if side == "x" else axes.yaxis
        axis.set_major_formatter(lambda value, _: figure(value))
        axis.set_minor_formatter("")


def _span(draws: Floats) -> Floats:
    """Without the few farthest, which would squeeze the rest."""
    low, high = np.nan_to_num(np.nanquantile(draws, [_TRIMMED, 1 - _TRIMMED]))
    least = 1e-9 * abs(high) + 1e-300
    return np.array([low, high] if high - low > least else [low - least, high + least])


def _scale(axes: "Axes", side: Literal["x", "y"], span: Floats, label: str | None) -> None:
    axis = axes.xaxis if side == "x" else axes.yaxis
    axes.locator_params(axis=side, nbins=3)
    axis.set_major_formatter(lambda value, _: figure(value))
    use_logs_if_wide(axes, side, span)
    axes.set(**{f"{side}lim": span})
    axis.set_tick_params(labelsize=7, labelrotation=45 * (side == "x"), label1On=label is not None)
    axis.set_label_text(label or "", size=8)


def add_pairs(sheet: Sheet, draws: Mapping[str, Floats]) -> None:
    if not (count := len(draws)):
        return
    inches = min(_INCHES_A_TARGET * max(count, 2), _MOST_INCHES)
    panel = sheet.panel("Each target, and each pair", height=inches, from_zero=False)
    panel.axes.set_axis_off()
    panel.below += 0.25
    names, columns = [sheet.name(name, 22) for name in draws], list(draws.values())
    spans, width = list(map(_span, columns)), inches / _WIDTH_OF_THE_PANEL
    for column, row in itertools.combinations_with_replacement(range(count), 2):
        box = np.array([column * width, count - 1 - row, (1 - _GAP) * width, 1 - _GAP]) / count
        axes, across = panel.axes.inset_axes(tuple(box)), columns[column]
        axes.grid(False)
        if row == column:
            low, high = spans[row].tolist()
            edges = (np.geomspace if _is_wide(spans[row]) else np.linspace)(low, high, _BINS + 1)
            axes.stairs(np.histogram(across, edges)[0], edges, fill=True, color=marks.BLUE)
            axes.set_yticks([])
        else:
            some = across[:_MOST_POINTS], columns[row][:_MOST_POINTS]
            axes.plot(
                *some, ".", color=marks.BLUE, markersize=2, alpha=0.35, mew=0, rasterized=True
            )
            _scale(axes, "y", spans[row], None if column else names[row])
        _scale(axes, "x", spans[column], names[column] if row == count - 1 else None)
