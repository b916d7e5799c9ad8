"""The time to the cheapest lockdown, and how many of 20 seeds reach the best known optimum.

The references use SciPy and closed forms alone.
"""

import functools
import math
import statistics
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize as scipy_optimize

from benchmarks._timing import median_seconds
from lazaretto.models.context import Context
from lazaretto.models.optimization.optimize import optimize
from lazaretto.schemas.optimization import Optimization, OptimizationRequest
from tests.models.optimization.references import (
    CEILING,
    cheapest_lockdown,
    lockdown_request,
    sir_course,
    sir_peak,
)

_SEEDS, _REACHED_WITHIN = 20, 1e-3


class Case(NamedTuple):
    request: dict[str, Any]
    reference: Callable[[], float]


def _solve(request: dict[str, Any], seed: int = 1) -> Optimization:
    return optimize(OptimizationRequest.model_validate(request | {"seed": seed}), Context())


def _adjust(bounds: dict[str, tuple[float, float]]) -> list[dict[str, Any]]:
    return [{"target": name, "lower": low, "upper": high} for name, (low, high) in bounds.items()]


def _sir(*interventions: dict[str, Any]) -> dict[str, Any]:
    scales = [{"kind": "scale", "parameter": "beta", "factor": 0.3} | x for x in interventions]
    return {"model": "sir", "days": 730, "interventions": scales}


def _evolved(function: Callable[[Any], float], bounds: list[tuple[float, float]]) -> float:
    search = functools.partial(scipy_optimize.differential_evolution, tol=1e-5, polish=False)
    return float(min(search(function, bounds, rng=seed).fun for seed in range(2)))


def _two_months() -> Case:
    """A minimax of three waves, with plateaus wherever a lockdown comes too late."""
    months = [{"name": name, "start_day": 0, "end_day": 30} for name in "ab"]
    request = {
        "scenario": _sir(*months),
        "adjust": _adjust({"a.lag": (0, 300), "b.lag": (0, 300)}),
        "minimize": "peak.I",
    }

    def peak(lags: Any) -> float:
        return sir_course([(0.3, lag, lag + 30) for lag in lags])[0]

    return Case(request, lambda: _evolved(peak, [(30, 70), (60, 200)]))


def _fewest_infections() -> Case:
    """Sixty days, placed and dosed so that the epidemic ends just at herd immunity."""
    request = lockdown_request() | {
        "minimize": "total_infected",
        "subject_to": ["lockdown.end_day - lockdown.start_day <= 60"],
    }

    def infected(x: Any) -> float:
        return sir_course([(x[0], x[1], x[1] + 60)])[1]

    return Case(request, lambda: _evolved(infected, [(0, 1), (30, 90)]))


def _steps(count: int, days: float) -> Case:
    """A factor for each period, with a peak at the ceiling in most of them."""
    starts = 40 + days * np.arange(count)
    periods = [
        {"name": f"p{at}", "start_day": start, "end_day": start + days}
        for at, start in enumerate(starts.tolist())
    ]
    request = {
        "scenario": _sir(*periods),
        "adjust": _adjust({f"p{at}.factor": (0, 1) for at in range(count)}),
        "minimize": " + ".join(f"(1 - p{at}.factor)^2" for at in range(count)),
        "subject_to": [f"peak.I <= {CEILING}"],
    }

    def room(factors: Any) -> Any:
        windows = [(f, start, start + days) for f, start in zip(factors, starts, strict=True)]
        return 1 - np.array(sir_course(windows)[2]) / CEILING

    def reference() -> float:
        # Each period's own peak is smooth, which is what SLSQP needs.
        found = scipy_optimize.minimize(
            lambda factors: np.sum((1 - factors) ** 2),
            np.full(count, 0.6),
            method="SLSQP",
            bounds=[(0, 1)] * count,
            constraints={"type": "ineq", "fun": room},
            options={"ftol": 1e-9, "eps": 1e-6, "maxiter": 300},
        )
        assert room(found.x).min() > -1e-6
        return float(found.fun)

    return Case(request, reference)


def _formula(minimize: str, subject_to: list[str], bounds: dict[str, Any], best: float) -> Case:
    flows = [{"target": "X", "rate": "0"}]
    model = {"compartments": ["X"], "flows": flows, "parameters": dict.fromkeys(bounds, 1)}
    scenario = {"model": model, "population": 1, "days": 1}
    goal = {"minimize": minimize, "subject_to": subject_to}
    return Case({"scenario": scenario, "adjust": _adjust(bounds)} | goal, lambda: best)


def _posterior(count: int = 4000) -> dict[str, list[float]]:
    rng = np.random.default_rng(0)
    gamma = 0.1 * np.exp(0.08 * rng.normal(size=count))
    beta = gamma + 0.2 * np.exp(0.04 * rng.normal(size=count))
    return {"beta": beta.tolist(), "gamma": gamma.tolist()}


def _sure_cut() -> Case:
    """The peak rises with R0 alone, so one draw's closed form gives the answer."""
    draws = _posterior()
    r0 = np.sort(np.divide(draws["beta"], draws["gamma"]))[math.ceil(0.95 * 4000) - 1]
    request = {
        "scenario": _sir({"name": "cut"}),
        "adjust": _adjust({"cut.factor": (0, 1)}),
        "minimize": "1 - cut.factor",
        "subject_to": [f"peak.I <= {CEILING}"],
        "draws": draws,
    }
    factor = scipy_optimize.brentq(lambda f: sir_peak(f * r0) - CEILING, 0.4, 1)
    return Case(request, lambda: 1 - factor)


def cases() -> dict[str, Case]:
    ripples = " + ".join(f"({x} - 1)^2 + 3 * (1 - cos(2 * pi * ({x} - 1)))" for x in "xyz")
    sliver = ["(x - 5)^2 + (y - 5)^2 >= 100", "(x - 6)^2 + (y - 5)^2 <= 82.81"]
    # The two circles meet at x = 14.095.
    corner = (14.095 - 10) ** 3 + (5 - math.sqrt(100 - 9.095**2) - 20) ** 3
    return {
        "cheapest lockdown, 3 targets": Case(lockdown_request(), cheapest_lockdown),
        "two lockdowns' timing, 2": _two_months(),
        "fewest infections, 3": _fewest_infections(),
        "a factor a period, 8": _steps(8, 15),
        "a factor a period, 20": _steps(20, 7),
        "1,000 basins, 3": _formula(f"1 + {ripples}", [], dict.fromkeys("xyz", (-5, 5)), 1),
        "a sliver of 0.007%, 2": _formula(
            "(x - 10)^3 + (y - 20)^3", sliver, {"x": (13, 100), "y": (0, 100)}, corner
        ),
        "least cut on 4,000 draws, 1": _sure_cut(),
    }


def _report(name: str, request: dict[str, Any], best: float | None, seeds: int) -> None:
    times, objectives = [], []
    for seed in range(seeds):
        start, result = time.perf_counter(), _solve(request, seed)
        times.append(time.perf_counter() - start)
        objectives.append(result.objective if result.feasible else math.inf)
    best = min(objectives) if best is None else best
    gaps = (np.array(objectives) - best) / abs(best)
    print(
        f"{name:32} {np.sum(gaps <= _REACHED_WITHIN):2} of {seeds} within 0.1% of {best:<12.8g}"
        f" gaps {gaps.min():8.1e} to {gaps.max():7.1e}, {statistics.median(times):5.2f} s",
        flush=True,
    )


def main() -> None:
    taken = median_seconds(lambda: _solve(lockdown_request()))
    print(f"The cheapest lockdown under a ceiling: {taken:.2f} s (must reach 2, goal 0.3)")
    for name, case in cases().items():
        _report(name, case.request, case.reference(), _SEEDS)
    # No reference can afford this one, so the seeds are held to the best among them.
    _report("lockdown on 4,000 draws, 3", lockdown_request() | {"draws": _posterior()}, None, 5)
