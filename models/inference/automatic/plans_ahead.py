"""The changes that a scenario plans after the data, of which a trend knows nothing."""

from dataclasses import replace

import numpy as np

from lazaretto.models.engine.driver import layout
from lazaretto.models.inference.drift.estimation import DriftFitted
from lazaretto.models.scenario.interventions import ResolvedIntervention

_NEVER = 1e12


def _switches(each: ResolvedIntervention) -> np.ndarray:
    numbers = np.array(each.numbers)
    days = np.append(numbers[[layout.START, layout.END]], each.points[:, 0]) + numbers[layout.LAG]
    return np.append(days, days[0] + numbers[layout.RAMP])


def without_plans(fitted: DriftFitted, recent: float, end: float) -> DriftFitted | None:
    """The same fit, in which no intervention starts, moves or ends between the data and `end`.

    None if that cannot be had: the rates read the time, an intervention switches by itself, or one
    has switched since `recent`, so that the data do not show all of it yet.
    """
    problem = fitted.problem
    now, numbers = problem.knots.times[-1], problem.setup.numbers.copy()
    if problem.plain.model.reads_time:
        return None
    for position, each in enumerate(problem.plain.interventions):
        days, own = _switches(each), numbers[problem.setup.intervention_column(position) :]
        if now <= days[0] < end:
            own[[layout.START, layout.END]] = _NEVER, np.inf
        elif days[0] < now:
            is_open = days[1] > recent or each.form.repeats
            is_ramping = days[-1] > now
            if (is_open and (each.form.repeats or each.form.trigger)) or is_ramping:
                return None
            if ((days[:2] > max(recent, 0)) & (days[:2] < now)).any():
                return None
            if now <= days[1] < end:
                own[layout.END] = np.inf
            own[layout.POINT_COUNT] = np.sum(days[2:-1] <= now)
    if np.array_equal(numbers, problem.setup.numbers, equal_nan=True):
        return fitted
    problem = replace(problem, setup=replace(problem.setup, numbers=numbers))
    posterior = replace(fitted.fitting.posterior, problem=problem)
    return replace(fitted, fitting=replace(fitted.fitting, posterior=posterior))
