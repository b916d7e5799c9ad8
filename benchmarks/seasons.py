"""What a seasonal cosine costs: ten years of SIRS, and a fit to eight years of weeks."""

import functools
import time
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

import lazaretto
from benchmarks._timing import against, as_ratio, error

N, TRUTH = 1e6, {"beta": 0.45, "gamma": 0.25, "waning": 0.002, "amplitude": 0.15, "shift": 20.0}
_WAVE = " * (1 + amplitude * cos(2 * 3.141592653589793 * (t - shift) / 365))"


def sirs(seasonal: bool, **fields: Any) -> dict[str, Any]:
    rate = f"beta{_WAVE * seasonal} * S * I / N"
    flows = [
        {"source": "S", "target": "I", "rate": rate, "infection": True, "name": "infections"},
        {"source": "I", "target": "R", "per_capita": "gamma"},
        {"source": "R", "target": "S", "per_capita": "waning"},
    ]
    model = {"compartments": list("SIR"), "infected": ["I"], "parameters": TRUTH, "flows": flows}
    initial = {"I": 2_000, "R": 430_000}
    return {"model": model | fields, "population": N, "initial": initial, "days": 3650}


def by_scipy(days: int) -> np.ndarray:
    beta, gamma, waning, amplitude, shift = TRUTH.values()

    def rates(t: float, state: np.ndarray) -> list[float]:
        s, i, r, _ = state
        new = beta * (1 + amplitude * np.cos(2 * np.pi * (t - shift) / 365)) * s * i / N
        return [waning * r - new, new - gamma * i, gamma * i - waning * r, new]

    start, exact = [N - 432_000, 2_000, 430_000, 0], {"rtol": 3e-14, "atol": 1e-14, "max_step": 1}
    return solve_ivp(rates, (0, days), start, "DOP853", np.arange(days + 1.0), **exact).y


def ten_years() -> None:
    plain = functools.partial(lazaretto.simulate, sirs(False))
    print(f"Without seasons: {plain().solver.steps} steps")
    for name, scenario in {
        "With": sirs(True),
        "With a periodic R0 too": sirs(True, period=365),
    }.items():
        result = (seasonal := functools.partial(lazaretto.simulate, scenario))()
        off = error([result.series[each] for each in "SIR"], by_scipy(3650)[:3])
        own, other, ratio = against(plain, seasonal, 5)
        print(
            f"  {name}: {other * 1e3:.2f} ms for {own * 1e3:.2f}, {result.solver.steps} steps, "
            f"error {off:.0e}, {as_ratio(ratio)}"
        )


def eight_years_of_weeks() -> None:
    weeks = np.diff(by_scipy(7 * 417)[3, ::7])
    counts = np.random.default_rng(1).poisson(0.1 * weeks)
    bounds = {
        "beta": (0.2, 1),
        "gamma": (0.1, 0.5),
        "waning": (5e-4, 0.01),
        "amplitude": (0, 0.4),
        "shift": (-100, 100),
        "initial.I": (100, 20_000),
    }
    observation = {"series": "new_infections", "time": 7.0 * np.arange(1, 418), "values": counts}
    began, cpu = time.perf_counter(), time.process_time()
    fit = lazaretto.fit(
        scenario=sirs(True),
        observations=[observation | {"reporting": 0.1, "interval": 7}],
        estimate=[{"target": k, "lower": a, "upper": b} for k, (a, b) in bounds.items()],
        seed=1,
    )
    seconds, cpu = time.perf_counter() - began, time.process_time() - cpu
    found = ", ".join(f"{name} {each.value:.4g}" for name, each in fit.estimates.items())
    print(f"The fit: {seconds:.1f} s, {cpu:.1f} CPU seconds. {found}")


def main() -> None:
    ten_years()
    eight_years_of_weeks()
