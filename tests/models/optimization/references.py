"""The catalog's SIR by SciPy and closed forms, with nothing of the product's."""

import itertools
import math

from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar

N, SEEDED, BETA, GAMMA, CEILING = 1e6, 10.0, 0.3, 0.1, 100_000


def sir_peak(r0, susceptible=N - SEEDED, infected=SEEDED):
    if r0 * susceptible <= N:
        return infected
    return infected + susceptible - N / r0 * (1 + math.log(r0 * susceptible / N))


def advance(state, beta, days, gamma=GAMMA):
    """On logarithms, so that a tiny count keeps its digits."""

    def rates(_, y):
        return [-beta * math.exp(y[1]) / N, beta * math.exp(y[0]) / N - gamma]

    start = [math.log(count) for count in state]
    logs = solve_ivp(rates, (0, days), start, "DOP853", rtol=1e-11, atol=1e-11).y[:, -1]
    return math.exp(logs[0]), math.exp(logs[1])


def sir_course(windows, days=730, beta=BETA, gamma=GAMMA):
    """Under (factor, start, end) windows: the peak, the infections, and each stretch's peak."""
    edges = sorted({0, days, *(min(day, days) for window in windows for day in window[1:])})
    state, peaks = (N - SEEDED, SEEDED), []
    for start, end in itertools.pairwise(edges):
        rate = beta * math.prod(f for f, first, last in windows if first <= start < last)
        after = advance(state, rate, end - start, gamma)
        still_rises = rate * after[0] > gamma * N
        peaks.append(after[1] if still_rises else sir_peak(rate / gamma, *state))
        state = after
    return max(peaks), N - SEEDED - state[0], peaks


def lockdown_request(days=730):
    lockdown = {"kind": "scale", "name": "lockdown", "parameter": "beta", "factor": 1}
    bounds = {"factor": (0, 1), "start_day": (0, 200), "end_day": (0, 365)}
    return {
        "scenario": {"model": "sir", "days": days, "interventions": [lockdown | {"end_day": 90}]},
        "adjust": [
            {"target": f"lockdown.{field}", "lower": lower, "upper": upper}
            for field, (lower, upper) in bounds.items()
        ],
        "minimize": "(1 - lockdown.factor) * (lockdown.end_day - lockdown.start_day)",
        "subject_to": [f"peak.I <= {CEILING}"],
    }


def cheapest_lockdown():
    """For a factor, it starts as late and ends as soon as the two waves' peaks allow."""
    first = N - SEEDED, SEEDED

    def cost(factor):
        r0 = BETA / GAMMA
        start = brentq(lambda d: sir_peak(factor * r0, *advance(first, BETA, d)) - CEILING, 1, 50)
        state = advance(first, BETA, start)
        days = brentq(lambda d: sir_peak(r0, *advance(state, factor * BETA, d)) - CEILING, 1, 300)
        return (1 - factor) * days

    return minimize_scalar(cost, bounds=(0.36, 0.56), options={"xatol": 1e-6}).fun
