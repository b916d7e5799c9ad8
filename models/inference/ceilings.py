"""Noise has no upper end, but a population has."""

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.engine.equations.dependencies import linear_derived
from lazaretto.models.engine.next_generation.susceptibles import susceptible_rows
from lazaretto.models.engine.outputs import TOTAL_INFECTED
from lazaretto.models.inference.observing.points import Points, summed_rows
from lazaretto.models.inference.observing.reports import Report
from lazaretto.models.language import terms
from lazaretto.models.language.model import Model
from lazaretto.models.scenario.resolve import Setup


def counts_people(model: Model, report: Report) -> bool:
    source = report.quantity
    if report.trials is not None:
        return False
    if source in model.compartments or source in model.derived:
        weights = linear_derived(model).get(source, {}).values()
        rows = summed_rows(model, source)
        return bool(rows) and not rows & model.not_people and all(0 < w <= 1 for w in weights)
    flows = [flow for flow in model.flows if f"total_{flow.name}" == source]
    of_people = all(not {flow.source, flow.target} & model.not_people for flow in flows)
    return source == TOTAL_INFECTED or (bool(flows) and of_people)


def _is_one_way(setup: Setup) -> bool:
    """Whether nobody can come by twice, and no newcomers arrive."""
    model, size = setup.model, len(setup.initial)
    rates = terms.without_delays([flow.rate for flow in model.flows])
    found = terms.values_at(rates, setup.initial + 1, setup.inputs, 0.37)
    is_fixed = not (setup.interventions or model.reads_time or model.conditions)
    flows = [flow for flow, rate in zip(model.flows, found, strict=True) if rate or not is_fixed]
    links = np.zeros((size, size), bool)
    for flow in flows:
        if flow.source is not None and flow.target is not None:
            links[flow.source, flow.target] = True
    left = np.isin(range(size), model.people)
    while (sources := left & ~links[left].any(axis=0)).any():
        left &= ~sources
    susceptible = set(susceptible_rows(model)) - model.not_people
    is_refilled = any(flow.source is None and flow.target in susceptible for flow in flows)
    moves_people = any(form.source != form.target for form in setup.forms)
    return bool(susceptible) and not (left.any() or is_refilled or moves_people or model.moving)


def capped(
    drawn: Floats, report: Report, future: Points, setup: Setup, population: float, share: float
) -> Floats:
    """`share` is the most that is reported of each person."""
    model, most = setup.model, population * setup.share_of(report.source) * max(share, 1.0)
    if not counts_people(model, report) or not drawn.size:
        return drawn
    middle = np.median(drawn, axis=0)
    # A population that grows, or a flow that people take many times, has no such ceiling.
    if max(float(report.values.max()), float(middle.max())) > most:
        return drawn
    drawn = np.minimum(drawn, np.floor(most) if most > 1e2 else most)
    if (
        future.starts is None
        or (future.starts[1:] < future.ends[:-1]).any()
        or not _is_one_way(setup)
    ):
        return drawn
    left = most - float(report.values[-1] if report.difference else report.values.sum())
    if left < middle.sum():
        return drawn
    return np.asarray(np.diff(np.minimum(drawn.cumsum(axis=1), left), axis=1, prepend=0))
