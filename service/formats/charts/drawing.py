"""The chart of each result, and the settings that make its bytes the same every time."""

import threading
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib
import numpy as np

from lazaretto.schemas.analysis import Analysis, Bifurcation
from lazaretto.schemas.base import Result
from lazaretto.schemas.comparison import Comparison
from lazaretto.schemas.data import CaseSeries
from lazaretto.schemas.fitting import Backtest, Fit, Forecast
from lazaretto.schemas.growth import Growth
from lazaretto.schemas.simulation import Simulation
from lazaretto.schemas.studies import Ensemble, Sensitivity, Sweep
from lazaretto.service.formats.charts import equilibria, observed, sweeps, trajectories, uncertainty
from lazaretto.service.formats.charts.sheet import Sheet

CHARTS: dict[type[Result], Callable[[Sheet, Any], None]] = {
    Simulation: trajectories.simulation,
    Comparison: trajectories.comparison,
    Analysis: equilibria.analysis,
    Bifurcation: equilibria.bifurcation,
    Sweep: sweeps.sweep,
    Ensemble: uncertainty.ensemble,
    Sensitivity: uncertainty.sensitivity,
    Growth: observed.growth,
    Fit: observed.fit,
    Forecast: observed.forecast,
    Backtest: observed.backtest,
    CaseSeries: observed.case_series,
}

_STYLE: dict[Any, Any] = {
    "agg.path.chunksize": 5_000,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 9,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "lines.linewidth": 1.8,
    "lines.markersize": 4,
    "svg.fonttype": "none",
    "svg.hashsalt": "lazaretto",
    "text.parse_math": False,
}
# Matplotlib's settings and fonts belong to the whole process.
_ONE_AT_A_TIME = threading.Lock()


def to_image(result: Result, file_format: str, warning_codes: Sequence[str]) -> bytes:
    with _ONE_AT_A_TIME, matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        # An SVG's text is drawn by its viewer, who has other fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        sheet = Sheet(file_format)
        with np.errstate(all="ignore"):
            CHARTS[type(result)](sheet, result)
            return sheet.finish(warning_codes)
