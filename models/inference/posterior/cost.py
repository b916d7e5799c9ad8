"""Roughly how long one run and its likelihood take, from counts alone. It sets the budget."""

import numpy as np

from lazaretto.models.context import Context
from lazaretto.models.engine.outputs import Outputs
from lazaretto.models.inference.observing.observer import Observer
from lazaretto.models.sampler.work import Work
from lazaretto.models.scenario.trials import Trials

_SECONDS, _USUAL_SAMPLES = 28.0, 4000
"""Of one core. That leaves room within a direct request's minute."""
_A_POINT, _A_DELAY, _ITS_WEIGHTS, _AN_UNKNOWN = 1e-7, 2e-5, 4e-5, 3e-7


def work_for(
    typical: Trials, observer: Observer, size: int, samples: int, seed: int, context: Context
) -> Work:
    """`size` counts the unknowns."""
    seconds = typical.seconds_a_run(Outputs(observer.series))
    seconds += _A_POINT * len(observer.observed) + _AN_UNKNOWN * size
    for reporting in observer.reportings:
        is_estimated = any(field.startswith("delay.") for field in reporting.targets)
        seconds += _A_DELAY * reporting.is_delayed + _ITS_WEIGHTS * is_estimated
    budget = _SECONDS * max(1, samples / _USUAL_SAMPLES)
    return Work(context, np.random.default_rng([seed, 5]), seconds, budget)
