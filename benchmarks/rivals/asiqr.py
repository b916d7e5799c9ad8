"""A year of asiqr, as a function of beta."""

import contextlib
import tempfile
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from tests.references import Piecewise

START, TIMES = np.array([1e7 - 40, 0, 40, 0, 0, 0, 0, 0]), np.arange(366.0)


def _rates(beta: Any, now: Sequence[Any], then: Sequence[Any]) -> list[Any]:
    s, sick, unseen, home, hospital = now[:5]
    due = beta * then[0] * (then[1] + then[2]) / 1e7
    return [
        -beta * s * (sick + unseen) / 1e7,
        due / 2 - sick,
        due / 2 - 0.2 * unseen,
        0.85 * sick - 0.0705 * home,
        0.15 * sick - 0.08 * hospital,
        0.07 * (home + hospital),
        0.2 * unseen,
        0.0005 * home + 0.01 * hospital,
    ]


def truth(beta: float) -> np.ndarray:
    def rates(_: float, state: np.ndarray, __: float, past: Callable[[float], Any]) -> list[Any]:
        return _rates(beta, state, past(5))

    return Piecewise(rates, START, range(366), START)(TIMES)


def with_jitcdde(tolerance: float) -> Callable[[float], np.ndarray]:
    import symengine
    from jitcdde import jitcdde, t, y

    beta = symengine.Symbol("beta")
    rates = _rates(beta, [y(i) for i in range(8)], [y(i, t - 5) for i in range(3)])
    system = jitcdde(rates, control_pars=[beta], delays=[5], max_delay=5, verbose=False)
    # It builds with setuptools, which would take this project for its own.
    with contextlib.chdir(tempfile.gettempdir()):
        system.compile_C(simplify=False)

    def solver(value: float) -> np.ndarray:
        system.purge_past()
        system.constant_past(START)
        system.set_parameters(value)
        system.set_integration_parameters(rtol=tolerance, atol=tolerance, min_step=1e-14)
        system.adjust_diff(1e-9)
        with warnings.catch_warnings(action="ignore"):
            return np.array([START, *map(system.integrate, TIMES[1:])]).T

    return solver
