"""Frees the rate at which people leave an observed compartment, if the data fall faster than it."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from lazaretto.models.inference.automatic.transmission import rates_when_doubled
from lazaretto.models.inference.observing.points import summed_rows
from lazaretto.models.inference.observing.reports import Report
from lazaretto.models.scenario.resolve import Setup

_SPAN, _ENOUGH, _TIGHT, _ROOM = 3, 10, 0.8, 1.15


class Hastened(NamedTuple):
    parameter: str
    value: float
    """A first guess."""


def _steep_fall(report: Report) -> float:
    """A day, over a few values in a row, less what counting could explain."""
    span = max(_SPAN, len(report.values) // 20)
    windows = np.lib.stride_tricks.sliding_window_view(report.values, span + 1)
    first, last = windows[:, 0], windows[:, -1]
    steady = (np.diff(windows, axis=1) < 0).all(axis=1) & (first >= max(_ENOUGH, first.max() / 3))
    falls = np.log((first + 1) / (last.clip(0) + 1) + 1e-9) - (last.clip(0) + 1) ** -0.5
    rates = (falls / (report.times[span:] - report.times[:-span]))[steady]
    return float(np.quantile(rates, 0.75)) if len(rates) else 0.0


def hastened(report: Report, setup: Setup, held: Collection[str]) -> Hastened | None:
    """`held` are the parameters that must not change."""
    model = setup.model
    rows = summed_rows(model, report.quantity)
    if not rows or report.difference or report.trials is not None or len(report.values) <= _SPAN:
        return None
    leaving = [flow.source in rows and flow.target not in rows for flow in model.flows]
    state, rates = rates_when_doubled(setup)
    outflows, fall = rates[leaving].sum(axis=0), _steep_fall(report)
    usual = outflows[0] / state[list(rows)].sum()
    if not 0 < _TIGHT * usual < fall:
        return None
    # A rate doubles the flow, and a length of stay halves it.
    effects = {
        name: outflows[1 + at] / outflows[0]
        for name, at in model.parameters.items()
        if name not in held
    }
    name = max(effects, key=lambda name: abs(np.log(effects[name])), default=None)
    if name is None or not 0.4 < abs(np.log(effects[name])) < 0.7:
        return None
    factor = max(_ROOM * fall / usual, 1.2) ** (1 if effects[name] > 1 else -1)
    return Hastened(name, float(factor * setup.inputs[model.parameters[name]]))
