"""What the automatic fit estimates beside the paths, and its first guesses."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from lazaretto.models.errors import quoted
from lazaretto.models.inference.automatic.cleaning import COMPLETENESS, COMPLETENESS_SD
from lazaretto.models.inference.automatic.seeding import Mix
from lazaretto.models.inference.automatic.shares import Share, share_for, supply
from lazaretto.models.inference.ceilings import counts_people
from lazaretto.models.inference.drift.problem import Unknown
from lazaretto.models.inference.fitting import fixed_reporting
from lazaretto.models.inference.observing.observer import Reporting
from lazaretto.models.inference.observing.points import Points
from lazaretto.models.inference.observing.reports import OF_COUNTS, Report
from lazaretto.models.scenario.resolve import Setup
from lazaretto.models.scenario.targets import OUTSIDE, Target, find_targets
from lazaretto.schemas.base import Notice

_SHARE_OF_INFECTIONS, _SEEDING_SD, _ROUGH = 0.5, 2.5, 1.5


def shares_of(
    reports: Sequence[Report],
    points: Sequence[Points],
    setup: Setup,
    mix: Mix,
    warnings: list[Notice],
) -> list[Share | None]:
    """None where it is not estimated: a survey measures the share itself."""
    shares: list[Share | None] = []
    infections_a_day = None
    for report, own, level in zip(reports, points, mix.levels, strict=True):
        if report.trials is not None or not level > 0:
            shares.append(None)
            continue
        rates = np.abs(own.values) / own.exposures / level * mix.infections
        days = float(own.times[-1] - own.times[0] + report.spacing)
        seen = float(np.trapezoid(rates, own.times) + report.spacing * (rates[0] + rates[-1]) / 2)
        given, of_people = report.given.reporting, counts_people(setup.model, report)
        guess = (
            _SHARE_OF_INFECTIONS
            if np.isclose(level, mix.infections) and own.starts is not None
            else 1.0
        )
        if infections_a_day and seen:
            guess = seen / days / infections_a_day
        needed = seen / supply(setup, days)
        if own.starts is None and needed < _ROUGH:
            # From people who are ill it follows only by the length of their stay, which is rough.
            needed = min(needed, 0.9)
        shares.append(share := share_for(given or guess, given is not None, needed, of_people))
        infections_a_day = infections_a_day or seen / days / share.median
        if needed > max(1.0, given or 0) and of_people and report.likelihood in OF_COUNTS:
            message = (
                f"{quoted(report.name)} takes {needed:.3g} times as many infections as the "
                "population has room for, so each report is taken as part of a person. Check "
                "'population', or let immunity wane in the model."
            )
            warnings.append(Notice(code="more_cases_than_people", message=message))
    return shares


def seeding_of(
    reports: Sequence[Report],
    points: Sequence[Points],
    units: Sequence[float],
    shares: Sequence[Share | None],
    setup: Setup,
    mix: Mix,
) -> list[Unknown]:
    """One factor on the lasting mix, from the series that begins first."""
    if not mix.people:
        return []
    people, sd = np.array(list(mix.people.values())), 2 * _SEEDING_SD
    size = 1e-5 * float(setup.inputs[-1]) / people.sum()
    usable = [at for at, level in enumerate(mix.levels) if level > 0]
    if usable:
        at = min(usable, key=lambda at: (shares[at] is None, points[at].times[0]))
        own, share = points[at], shares[at]
        rate = (np.abs(own.values[:2]).sum() + units[at] / 2) / own.exposures[:2].sum()
        seen = share.median if share else reports[at].given.reporting or 1.0
        size, sd = rate / seen / mix.levels[at], _SEEDING_SD + min(own.times[0] / 10, 8)
    of_people = [
        setup.model.compartments[name] not in setup.model.not_people for name in mix.people
    ]
    size = min(size, 0.3 * supply(setup, 0) / max(people[of_people].sum(), 1e-300))
    targets = find_targets(setup, [(f"initial.{name}", "/scenario/initial") for name in mix.people])
    return [Unknown.lognormal(targets, (size * people).tolist(), sd)]


def reportings_of(
    reports: Sequence[Report],
    points: Sequence[Points],
    shares: Sequence[Share | None],
    unknowns: list[Unknown],
) -> list[Reporting]:
    """Adds what they estimate to `unknowns`."""
    found, seen = [], Counter[str]()
    for report, own, share in zip(reports, points, shares, strict=True):
        seen[report.name] += 1
        name, targets = report.name + f"_{seen[report.name]}" * (seen[report.name] > 1), {}
        if share:
            targets["reporting"] = sum(len(each.targets) for each in unknowns)
            unknowns.append(share.unknown(f"{name}.reporting"))
        if own.newest_is_open:
            targets["completeness"] = sum(len(each.targets) for each in unknowns)
            hidden = Target(f"#completeness of {name}", OUTSIDE)
            unknowns.append(Unknown.lognormal([hidden], [COMPLETENESS], COMPLETENESS_SD))
        found.append(Reporting(fixed_reporting(report), targets))
    return found
