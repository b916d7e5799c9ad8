"""Outbreaks whose transmission changes, solved by SciPy."""

from typing import NamedTuple

import numpy as np
from scipy.integrate import odeint

SEIR = {"model": "seir", "population": 5e6, "parameters": {"sigma": 1 / 3, "gamma": 0.2}}


class Outbreak(NamedTuple):
    """By day, from day 1."""

    infections: np.ndarray
    r_effective: np.ndarray


def seir_outbreak(r0_by_day, seeded=2000):
    """R0 runs straight between its values on days 0, 1, ..."""
    days, people = np.arange(len(r0_by_day)), SEIR["population"]

    def rates(state, t):
        s, e, i = state
        infections = 0.2 * np.interp(t, days, r0_by_day) * s * i / people
        return [-infections, infections - e / 3, e / 3 - 0.2 * i]

    start = [people - 1.7 * seeded, 0.7 * seeded, seeded]
    s = odeint(rates, start, days, rtol=1e-9, atol=1e-6, hmax=0.5)[:, 0]
    return Outbreak(-np.diff(s), (r0_by_day * s / people)[1:])


def wandering(random, days, pace):
    """R0 from 1.25, as a random walk on logs whose weekly change has the sd `pace`."""
    return 1.25 * np.exp(np.append(0, random.normal(0, pace / 7**0.5, days).cumsum()))


def counted(random, means, k=50):
    return random.poisson(means * random.gamma(k, 1 / k, len(means)))
