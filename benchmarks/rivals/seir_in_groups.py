"""A year of SEIR in age groups and regions, with invented sizes and contacts."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from lazaretto.models.arrays import Floats

SIGMA, GAMMA, SEEDS, TIMES = 0.2, 0.1, 10.0, np.arange(366.0)


def dimension(name: str, count: int, reach: float, seed: int = 1) -> dict[str, Any]:
    """Contacts are reciprocal, and fall with the distance between labels."""
    random, places = np.random.default_rng([seed, count]), np.arange(count)
    sizes = random.uniform(0.3, 1.7, count) * 1e7 / count
    near = np.exp(-np.abs(np.subtract.outer(places, places)) / reach) + 0.3 / count
    totals = near * random.uniform(0.5, 1.5, near.shape) * np.sqrt(np.outer(sizes, sizes))
    matrix = ((totals + totals.T) / sizes[:, None]).round(6)
    labels = [f"{name}{at}" for at in places]
    return {
        "name": name,
        "labels": labels,
        "sizes": sizes.round().tolist(),
        "contacts": {name: matrix.tolist()},
    }


def _normal(given: dict[str, Any]) -> Floats:
    matrix = np.array(given["contacts"][given["name"]])
    return np.asarray(matrix / np.abs(np.linalg.eigvals(matrix)).max())


AGES, REGIONS = dimension("age", 16, 3.0), dimension("region", 200, 0.5)
_SIZES, _BY_AGE, _BY_REGION = np.array(AGES["sizes"]), _normal(AGES), _normal(REGIONS)
_START = np.outer([1, 0, 0, 0], _SIZES) + np.outer([-1, 0, 1, 0], SEEDS * _SIZES / _SIZES.sum())


def _totals(start: Floats, force: Callable[[Floats], Floats], **options: Any) -> Floats:
    def rates(_: float, state: Floats) -> Floats:
        s, e, i, _r = state.reshape(start.shape)
        infections, onsets, recoveries = s * force(i), SIGMA * e, GAMMA * i
        return np.concatenate(
            [-infections, infections - onsets, onsets - recoveries, recoveries], axis=None
        )

    rows = solve_ivp(rates, (0, 365), start.ravel(), t_eval=TIMES, **options).y
    return np.asarray(rows.reshape(4, -1, len(TIMES)).sum(axis=1))


def truth(beta: float) -> Floats:
    exact = {"method": "DOP853", "rtol": 3e-14, "atol": 1e-14, "max_step": 0.5}
    return _totals(_START, lambda i: beta * _BY_AGE @ (i / _SIZES), **exact)


def in_regions_with_scipy(tolerance: float, method: str = "RK45") -> Floats:
    """From ten cases in the first region. It leaves out R0, and the matrices are ready."""
    sizes = np.outer(_SIZES, REGIONS["sizes"]) / sum(REGIONS["sizes"])
    start = np.stack([sizes, *np.zeros((3, *sizes.shape))])
    start[2, :, 0] = SEEDS * _SIZES / _SIZES.sum()
    start[0] -= start[2]
    by_age, by_region = 0.3 * _BY_AGE, _BY_REGION.T.copy()
    options = {"method": method, "rtol": tolerance, "atol": tolerance * 1e-3}
    return _totals(start, lambda i: by_age @ (i / sizes) @ by_region, **options)


def with_heyoka(tolerance: float) -> Callable[[float], Floats]:
    import heyoka

    s, e, i, r = ([heyoka.expression(f"{kind}{at}") for at in range(16)] for kind in "seir")
    forces = [
        heyoka.sum([w * x for w, x in zip(row, i, strict=True)])
        for row in (_BY_AGE / _SIZES).tolist()
    ]
    new = [heyoka.par[0] * (own * force) for own, force in zip(s, forces, strict=True)]
    rates = [-x for x in new] + [x - SIGMA * y for x, y in zip(new, e, strict=True)]
    rates += [SIGMA * x - GAMMA * y for x, y in zip(e, i, strict=True)] + [GAMMA * x for x in i]
    system = list(zip(s + e + i + r, rates, strict=True))
    taylor = heyoka.taylor_adaptive(system, _START.ravel(), tol=tolerance, fast_math=True)
    adding = np.eye(4).repeat(16, axis=0)

    def solver(beta: float) -> Floats:
        taylor.time, taylor.state[:], taylor.pars[0] = 0.0, _START.ravel(), beta
        return np.asarray(taylor.propagate_grid(TIMES)[-1] @ adding).T

    return solver
