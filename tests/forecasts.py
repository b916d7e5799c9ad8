"""A simulated outbreak's daily counts, and automatic forecasts of such."""

import datetime

import numpy as np

from tests.helpers import run
from tests.outbreaks import SEIR, counted, seir_outbreak

RANDOM = np.random.default_rng
MONDAY = datetime.date(2024, 1, 1)
WEEK = np.array([1.3, 1.2, 1.1, 1.1, 1.0, 0.8, 0.5])


def dated(values, spacing=1, **fields):
    dates = [str(MONDAY + datetime.timedelta(spacing * k)) for k in range(len(values))]
    return {"dates": dates, "values": np.asarray(values).tolist(), **fields}


def forecast(*observations, scenario=SEIR, operation="forecast", **fields):
    fields = {"horizon": 7, "quantiles": [0.05, 0.5, 0.95], "seed": 1} | fields
    return run(operation, scenario=scenario, observations=list(observations), **fields)


def median(result, series=0):
    found = result.forecasts[series]
    return (found.values if found.increments is None else found.increments)[1]


def chose(result, words):
    return any(words in sentence for sentence in result.choices)


MEANS = 0.3 * seir_outbreak(np.interp(np.arange(78), [0, 25, 35], [1.6, 1.6, 0.85])).infections
COUNTS, NEXT = counted(RANDOM(1), MEANS[:70], k=200), MEANS[70:]
