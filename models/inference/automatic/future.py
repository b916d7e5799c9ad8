"""Where transmission goes after the data, in the automatic forecast.

A plain random walk carries today's growth on for ever. Real epidemics turn sooner: the reproduction
number returns towards 1, and contact falls as more people are ill. Both matter the less, the
steadier transmission has proved.
"""

from dataclasses import replace

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.engine.outputs import TOTAL_INFECTED
from lazaretto.models.inference.drift.estimation import DriftFitted
from lazaretto.models.inference.drift.prediction import random_walk
from lazaretto.models.inference.observing.observer import Reporting
from lazaretto.models.inference.observing.points import Points
from lazaretto.models.language.model import R_EFFECTIVE

_STEADY_PACE, _PACE_A_GENERATION_DAY = 0.02, 0.004
_RETURN_FROM_ABOVE, _RETURN_FROM_BELOW, _RETURN_DAYS, _ABOVE_THE_PAST = 0.3, 0.6, 14.0, 0.1
_CAUTION, _MOST_CAUTION_A_DAY, _CAUTION_DAYS = 4.5, 0.06, 120.0
"""The fall in log transmission for each share of the population that is newly infected."""


def unsteadiness(paces: Floats) -> Floats:
    """From 0 for transmission that has not moved, to 1."""
    return np.minimum(paces / _STEADY_PACE, 1.0) ** 2


def _present(fitted: DriftFitted) -> tuple[Floats, Floats]:
    """By draw: the log of the reproduction number, and the share who are infected a day."""
    problem = fitted.problem
    before, now = problem.observer.edges[-2:, None]
    observer = replace(
        problem.observer,
        points=(Points(TOTAL_INFECTED, now, before),),
        reportings=(Reporting({"reporting": 1.0}),),
        also_at=(float(now[0]),),
    )
    logs = problem.logs(fitted.draws.places)
    new, numbers = problem.observe(observer, fitted.values, problem.knots.times, logs, R_EFFECTIVE)
    shares = new[:, 0] / (now - before) / problem.plain.inputs[-1]
    return np.log(np.nan_to_num(numbers[:, 0], nan=1).clip(1e-6, 1e6)), np.nan_to_num(shares).clip(
        0
    )


def steered(
    path: int, generation: float, fitted: DriftFitted, knots: Floats, random: np.random.Generator
) -> Floats:
    """As `random_walk`, with that path taken as transmission."""
    problem, changes = fitted.problem, random_walk(fitted, knots, random)
    paces = fitted.fitting.posterior.paces(fitted.draws.scales)[:, path]
    # A lockdown or two set the pace of the past, and most weeks are calmer.
    changes[:, path] *= np.sqrt(np.minimum(1, _PACE_A_GENERATION_DAY * generation / paces))[:, None]
    if problem.plain.model.reads_time:
        return changes
    (log_r, incidence), strength = _present(fitted), unsteadiness(paces)
    past, now = problem.logs(fitted.draws.places)[:, path], problem.knots.times[-1]
    share = np.where(log_r > 0, _RETURN_FROM_ABOVE, _RETURN_FROM_BELOW) * strength
    back = -share * (1 + random.standard_normal(len(paces))) * log_r
    # Where immunity holds the number down, transmission must not rise to make up for it.
    back = np.minimum(back, past.max(axis=1).clip(0) - past[:, -1] + _ABOVE_THE_PAST)
    caution, infected, growth = np.zeros(len(paces)), np.zeros(len(paces)), log_r
    for column, days in enumerate(np.diff(knots, prepend=now).tolist()):
        half = np.exp(np.minimum(growth * days / generation / 2, 1))
        middle = np.minimum(incidence * half, 1 / days)
        incidence, infected = middle * half, infected + middle * days
        caution *= np.exp(-days / _CAUTION_DAYS)
        caution -= _MOST_CAUTION_A_DAY * days * np.expm1(-_CAUTION * middle / _MOST_CAUTION_A_DAY)
        done = -np.expm1((now - knots[column]) / max(_RETURN_DAYS, generation))
        changes[:, path, column] += back * done - strength * caution
        growth = log_r + changes[:, path, column] - infected
    return changes
