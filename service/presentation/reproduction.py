"""The reproduction number of a fit or a forecast: as a panel, as columns and in a summary."""

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.schemas.fitting import Bands
from lazaretto.service.formats.as_csv import Table
from lazaretto.service.formats.as_text import Block, block, levels
from lazaretto.service.formats.charts import marks
from lazaretto.service.formats.charts.quantities import REPRODUCTION
from lazaretto.service.formats.charts.sheet import Panel, Sheet


def add_panel(sheet: Sheet, bands: Bands) -> Panel:
    panel = sheet.panel("Effective reproduction number", REPRODUCTION, height=1.9)
    marks.bands(sheet, panel, sheet.floats(bands.time), bands.quantiles, sheet.floats(bands.values))
    level = panel.axes.axhline(1, color=marks.BLACK, linestyle="--", linewidth=1)
    panel.key(level, "1: above it, infections grow")
    panel.axes.update_datalim([(0, 1)], updatex=False)
    return panel


def _at(bands: Bands, times: Floats) -> Floats:
    """By quantile and time. NaN at a time that the bands lack."""
    own = np.asarray(bands.time, dtype=float)
    places = own.searchsorted(times).clip(max=len(own) - 1)
    return np.where(own[places] == times, np.array(bands.values, dtype=float)[:, places], np.nan)


def columns(bands: Bands | None, times: Floats) -> Table:
    if bands is None:
        return []
    names = (f"r_effective q{quantile:g}" for quantile in bands.quantiles)
    return list(zip(names, _at(bands, times), strict=True))


def latest(bands: Bands, last_seen: float) -> Block:
    """At the last observation, and at the end if the bands go on."""
    time, values = np.asarray(bands.time), np.array(bands.values, dtype=float)
    places = {"Latest": int(np.abs(time - last_seen).argmin())}
    if places["Latest"] < len(time) - 1:
        places["At the end"] = len(time) - 1
    rows = [
        (
            f"{label}, {bands.dates[at] if bands.dates else f'day {time[at]:g}'}",
            *values[:, at].round(2).tolist(),
        )
        for label, at in places.items()
    ]
    return block([REPRODUCTION, *levels(bands.quantiles)], rows)
