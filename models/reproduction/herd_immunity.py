"""The least share of the susceptible people whom full protection must reach to bring R0 to 1."""

import itertools
import math
from collections.abc import Callable

import numpy as np
import scipy

from lazaretto.models.unstoppable import may_build

_SCANNED = np.linspace(1, 0, 9).tolist()


def herd_immunity_threshold(r0: float, excess: Callable[[float], float]) -> float:
    """`excess` is above 0 while infection spreads, with that share left unprotected.

    NaN if protecting all of them is not enough.
    """
    if not r0 > 1:
        return 0.0 if r0 <= 1 else math.nan
    if abs(excess(1 / r0)) < 1e-12:
        return 1 - 1 / r0
    may_build()  # SciPy's solvers may have yet to be loaded.
    for more, fewer in itertools.pairwise(_SCANNED):
        if excess(fewer) <= 0:
            return 1 - float(scipy.optimize.brentq(excess, fewer, more, xtol=1e-12, disp=False))
    return math.nan
