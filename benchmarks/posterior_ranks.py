"""Simulation-based calibration (Talts et al. 2018): the truth's rank in the posterior is uniform.

Each outbreak's truth is drawn from the prior. Its counts come from SciPy, not from our solver.
"""

from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from scipy import integrate, stats

from lazaretto.models.arrays import Floats
from tests.helpers import run

OUTBREAKS, PEOPLE, DAYS, _RANKS, _BINS = 200, 200_000, 60, 399, 10
_BOUNDS = {
    "beta": (0.2, 0.8),
    "gamma": (0.05, 0.3),
    "initial.I": (2, 60),
    "cut.factor": (0.2, 1),
    "cut.start_day": (15, 45),
    "cases.reporting": (0.1, 1),
    "cases.noise": (0.01, 0.3),
}
_SMOOTH = {"cut.factor": 1.0, "cut.start_day": 30.0, "cases.reporting": 1.0}


def _new_cases(truth: dict[str, float]) -> Floats:
    def rates(_: float, state: Floats, beta: float) -> list[float]:
        infections = beta * state[0] * state[1] / PEOPLE
        return [-infections, infections - truth["gamma"] * state[1], infections]

    day, days, exact = truth["cut.start_day"], np.arange(DAYS + 1), {"rtol": 1e-10, "atol": 1e-10}
    start = [PEOPLE - truth["initial.I"], truth["initial.I"], 0]
    before = integrate.solve_ivp(
        rates, (0, day), start, "DOP853", args=(truth["beta"],), dense_output=True, **exact
    )
    lowered = (truth["beta"] * truth["cut.factor"],)
    after = integrate.solve_ivp(
        rates, (day, DAYS), before.y[:, -1], "DOP853", days[days > day], args=lowered, **exact
    )
    totals = np.append(before.sol(days[days <= day])[2], after.y[2])
    return truth["cases.reporting"] * np.diff(totals).clip(0)


def ranks(fixed: dict[str, float], seed: int) -> tuple[dict[str, int], bool]:
    """With whether the sampler said that it had converged."""
    random = np.random.default_rng(seed)
    truth = {name: random.uniform(*bounds) for name, bounds in _BOUNDS.items()} | fixed
    noise = truth["cases.noise"]
    counts = random.poisson(_new_cases(truth) * random.gamma(1 / noise, noise, DAYS))
    cut: dict[str, Any] = {"kind": "scale", "name": "cut", "parameter": "beta", "factor": 1}
    free = [name for name in _BOUNDS if name not in fixed]
    found = run(
        "posterior",
        scenario={"model": "sir", "population": PEOPLE, "interventions": [cut]},
        observations=[{"name": "cases", "time": [*range(1, DAYS + 1)], "values": counts.tolist()}],
        estimate=[{"target": n, "lower": _BOUNDS[n][0], "upper": _BOUNDS[n][1]} for n in free],
        seed=seed,
    )
    some = random.choice(len(found.draws["beta"]), _RANKS, replace=False)
    return {
        name: int((found.draws[name][some] < truth[name]).sum()) for name in free
    }, found.converged


def main() -> None:
    for title, fixed in (("Four targets", _SMOOTH), ("Seven, with a lockdown's day", {})):
        with ProcessPoolExecutor(2) as processes:
            found = list(processes.map(ranks, [fixed] * OUTBREAKS, range(OUTBREAKS)))
        print(f"{title}: {sum(each[1] for each in found)} of {OUTBREAKS} converged")
        for name in found[0][0]:
            shares = (np.array([each[0][name] for each in found]) + 0.5) / (_RANKS + 1)
            chance = stats.chisquare(np.histogram(shares, _BINS, (0, 1))[0]).pvalue
            covered = np.mean(np.abs(shares - 0.5) < 0.475)
            print(f"  {name:16} uniform with p = {chance:.2f}, 95% interval covers {covered:.1%}")
