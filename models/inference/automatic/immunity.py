"""Immunity from before the data, where a survey shows more than their cases can explain."""

from collections.abc import Iterator, Sequence

import numpy as np

from lazaretto.models.engine.next_generation.susceptibles import susceptible_rows
from lazaretto.models.inference.automatic.seeding import Mix
from lazaretto.models.inference.automatic.shares import Share
from lazaretto.models.inference.drift.problem import Unknown
from lazaretto.models.inference.observing.points import Points
from lazaretto.models.inference.observing.reports import Report
from lazaretto.models.language import terms
from lazaretto.models.scenario.resolve import Setup
from lazaretto.models.scenario.targets import find_targets

_UNDERCOUNT, _SD, _MOST = 5.0, 1.0, 0.95


def _empty_and_read(report: Report, setup: Setup, mix: Mix) -> list[str]:
    """The compartments of the survey that infection fills for good, and that start empty."""
    model = setup.model
    if report.trials is None or report.quantity not in model.derived:
        return []
    rows = set(terms.leaves([model.derived[report.quantity]], "state"))
    if rows & set(susceptible_rows(model)):
        rows = set(terms.leaves(model.derived[report.quantity].args[:1], "state"))
    rows -= {*model.infected, *susceptible_rows(model), *model.not_people, model.people[0]}
    if not rows or setup.initial[list(rows)].any():
        return []
    return [name for name in model.names(sorted(rows)) if name not in mix.people]


def earlier_immunity(
    reports: Sequence[Report],
    points: Sequence[Points],
    shares: Sequence[Share | None],
    setup: Setup,
    mix: Mix,
) -> Iterator[Unknown]:
    population = float(setup.inputs[-1])
    for report, own in zip(reports, points, strict=True):
        if not (names := _empty_and_read(report, setup, mix)):
            continue
        immune, explained = own.values[0] / max(own.exposures[0], 1), 0.0
        for other, share, level in zip(points, shares, mix.levels, strict=True):
            if share and (before := other.times <= own.times[0]).any():
                rates = np.abs(other.values / other.exposures)[before] / level * mix.infections
                explained = max(explained, rates.mean() * own.times[0] / share.median / population)
        if immune > _UNDERCOUNT * explained:
            guess = Share(0.0, min(immune - explained, 0.9) * population, _MOST * population, _SD)
            targets = find_targets(setup, [(f"initial.{names[0]}", "/scenario/initial")])
            yield Unknown(tuple(targets), guess.unknown(names[0]).values)
            return
