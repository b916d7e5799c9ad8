"""Interventions and thresholds, drawn over trajectories."""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.schemas.optimization import Optimization
from lazaretto.schemas.scenario import Threshold
from lazaretto.schemas.simulation import Simulation
from lazaretto.service.formats.charts.clock import time_axis
from lazaretto.service.formats.charts.marks import BLACK, GREY
from lazaretto.service.formats.charts.sheet import MOST_LINES, Panel, Sheet

Span = tuple[float, float]

_THRESHOLD_DASHES = ((0, (1, 1.5)), (0, (5, 3)), (0, (6, 2, 1, 2)), (0, (6, 2, 1, 2, 1, 2)))


def _merged(spans: Iterable[Span], closer_than: float) -> list[Span]:
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start - merged[-1][1] <= closer_than:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return merged


class Interventions:
    """When each one acted, by the run's events: triggers and lags are in no request."""

    def __init__(self, result: Simulation | Optimization) -> None:
        self._end = float(result.time[-1])
        given = result.scenario.interventions or []
        transfers = {each.name for each in given if each.kind == "transfer"}
        self.spans: dict[str, list[Span]] = defaultdict(list)
        self.moments: dict[str, list[float]] = defaultdict(list)
        began: dict[str, float] = {}
        for event in result.events:
            name = event.intervention
            if name in transfers:
                self.moments[name].append(event.day)
            elif event.action == "start":
                began.setdefault(name, event.day)
            elif name in began:
                self.spans[name].append((began.pop(name), event.day))
        for name, day in began.items():
            self.spans[name].append((day, self._end))
        self.names = list(dict.fromkeys(event.intervention for event in result.events))

    def _widths(self, spans: Iterable[Span]) -> list[Span]:
        """A gap much finer than a pixel is closed, which bounds the size of the picture."""
        return [(start, end - start) for start, end in _merged(spans, self._end / 5_000)]

    def _thinned(self, days: Iterable[float]) -> list[float]:
        return sorted({round(1_000 * day / self._end): day for day in days}.values())

    def add_lanes(self, sheet: Sheet) -> Panel:
        """A named row each, since shading cannot tell those that overlap apart."""
        names = sheet.first(self.names, MOST_LINES, "interventions by name; all are marked below")
        panel = sheet.rows("Interventions", names, 0.22, side="right")
        for row, name in enumerate(names):
            widths = self._widths(self.spans.get(name, []))
            panel.axes.broken_barh(widths, (row - 0.3, 0.6), color="#999999", linewidth=0.5)
            if days := self._thinned(self.moments.get(name, [])):
                panel.axes.plot(
                    days, [row] * len(days), "v", color=GREY, markersize=7, clip_on=False
                )
        return panel

    def add_lanes_above(self, sheet: Sheet, time: Floats, start: datetime.date | None) -> None:
        """They share the time axis of the panel that comes next."""
        lanes = self.add_lanes(sheet)
        time_axis(lanes, time, start)
        lanes.axes.tick_params(labelbottom=False)
        lanes.axes.set_xlabel("")
        lanes.below = 0

    def shade(self, panel: Panel) -> None:
        axes, full_height = panel.axes, panel.axes.get_xaxis_transform()
        limits = axes.dataLim.frozen()
        if widths := self._widths(span for spans in self.spans.values() for span in spans):
            shading = axes.broken_barh(
                widths, (0, 1), transform=full_height, color=BLACK, alpha=0.08, linewidth=0
            )
            panel.key(shading, "intervention in force")
        if days := self._thinned(day for days in self.moments.values() for day in days):
            lines = axes.vlines(days, 0, 1, transform=full_height, color=GREY, linewidth=1)
            panel.key(lines, "transfer")
        axes.dataLim.set(limits)


def add_thresholds(
    sheet: Sheet, panel: Panel, thresholds: Sequence[Threshold], colours: dict[str, str]
) -> None:
    """Those on the panel's series, each in the colour of its own."""
    own = [each for each in thresholds if each.series in colours]
    shown = sheet.first(own, len(_THRESHOLD_DASHES), "thresholds of a panel")
    for each, dashes in zip(shown, _THRESHOLD_DASHES, strict=False):
        if np.isfinite(sheet.floats(each.value)):
            drawn = panel.axes.axhline(
                each.value, color=colours[each.series], linestyle=dashes, linewidth=1.3
            )
            panel.key(drawn, f"{sheet.name(each.name, 17)} ({sheet.name(each.series, 11)})")
