"""What share of a series is reported, where the data and the population leave that open."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import special

from lazaretto.models.arrays import Floats
from lazaretto.models.engine.next_generation.susceptibles import susceptible_rows
from lazaretto.models.inference.drift.problem import Unknown
from lazaretto.models.language import terms
from lazaretto.models.scenario.resolve import Setup
from lazaretto.models.scenario.targets import OUTSIDE, Target

_SD, _SD_UNGUESSED = 0.6, 1.0
_LIKELY_ATTACK, _FULL = 0.6, 0.95


@dataclass(frozen=True)
class Share:
    least: float
    median: float
    most: float
    sd: float

    def unknown(self, name: str) -> Unknown:
        return Unknown((Target(name, OUTSIDE),), functools.partial(_values, self))


def _values(share: Share, normal: Floats) -> Floats:
    above = share.median - share.least
    if np.isinf(share.most):
        return (share.least + above * np.exp(share.sd * normal))[:, None]
    room = share.most - share.least
    odds = special.logit(above / room) + share.sd * normal
    return np.asarray(share.least + room * special.expit(odds))[:, None]


def supply(setup: Setup, days: float) -> float:
    """Roughly how many infections the population has room for, with births and waning."""
    model, population = setup.model, float(setup.inputs[-1])
    rows = [row for row in susceptible_rows(model) if row not in model.not_people]
    if not rows:
        return np.inf
    returning = [f.rate for f in model.flows if f.target in rows and f.source not in rows]
    state = np.where(np.isin(range(len(setup.initial)), model.infected), 0.02, 0.4) * population
    with np.errstate(all="ignore"):
        rate = terms.values_at(terms.without_delays([terms.total(returning)]), state, setup.inputs)[
            0
        ]
    present = (
        population
        - setup.initial[[r for r in model.people if r not in {*rows, *model.infected}]].sum()
    )
    return float(max(present, 1e-6 * population) + max(np.nan_to_num(rate), 0) * days)


def share_for(guess: float, is_given: bool, needed: float, of_people: bool) -> Share:
    """`needed` is the share at which the data would take every susceptible person."""
    sd = _SD if is_given else _SD_UNGUESSED
    if not of_people or guess > 1 or needed > _FULL:
        return Share(0.9 * needed, max(guess, needed / _LIKELY_ATTACK), np.inf, sd)
    median = min(max(guess, needed / _LIKELY_ATTACK), max(0.9, (1 + needed) / 2))
    return Share(0.9 * needed, median, 1.0, sd)
