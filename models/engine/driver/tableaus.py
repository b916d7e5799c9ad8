"""The coefficients of the two Runge-Kutta methods (Hairer and Wanner, Solving ODEs I and II)."""

import json
from pathlib import Path

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from lazaretto.models.arrays import Floats

COEFFICIENTS = 8
"""Over a step, each quantity is a polynomial of degree 7 in the fraction of the step."""

# Dormand and Prince's order 8: twelve stages, the slope at the end, and three for dense output.
STAGES = 16
_PUBLISHED = json.loads(Path(__file__).with_name("dop853.json").read_bytes())
NODES, ERROR_5, ERROR_3 = (np.array(_PUBLISHED[name]) for name in ("nodes", "error_5", "error_3"))
COUPLING = np.array([row + [0.0] * (STAGES - len(row)) for row in _PUBLISHED["coupling"]])
WEIGHTS = COUPLING[12]


def _dense_weights() -> Floats:
    """Row k, times the step and the slopes, is the coefficient of the power k."""
    first, last = np.eye(STAGES)[[0, 12]]
    nested = [WEIGHTS, first - WEIGHTS, 2 * WEIGHTS - first - last, *_PUBLISHED["dense"]]
    weights, factor = np.zeros((COEFFICIENTS, STAGES)), Polynomial([1])
    for depth, row in enumerate(nested):
        factor *= Polynomial([1, -1] if depth % 2 else [0, 1])
        weights[: depth + 2] += np.outer(factor.coef.astype(float), row)
    return weights


DENSE = _dense_weights()
ERROR_BETWEEN = 1e-3 * DENSE[-1]
"""The method's own estimate ignores the dense output, which a fast compartment can make 10^4 times
worse than the step's end. That shows in the highest coefficient. With this weight, rows come out
within about ten times the tolerance."""
ALL_COEFFICIENTS = np.concatenate(
    [NODES, np.unique([*COUPLING.flat, *DENSE.flat, *ERROR_5, *ERROR_3, *ERROR_BETWEEN])]
)
"""As compiled code reads them. The nodes come first."""

# Radau IIA of order 9, as collocation at five nodes.
RADAU_STAGES = 5
_ROOTS = np.sort((Legendre.basis(5) - Legendre.basis(4)).roots().real)
_NODES = np.append((_ROOTS[:-1] + 1) / 2, 1.0)
_POWERS = np.arange(1, RADAU_STAGES + 1)
RADAU_NODES = np.array([0.0, *_NODES, 0.43])
"""The start, the stages, and a point between stages at which the defect is taken."""
RADAU_DENSE = np.linalg.inv(_NODES[:, None] ** _POWERS)
"""From the changes at the stages to the coefficients of the powers 1 to 5."""
RADAU_SLOPES = (_POWERS * _NODES[:, None] ** (_POWERS - 1)) @ RADAU_DENSE
"""From the changes at the stages to the slopes there, times the step."""
RADAU_COUPLING = np.linalg.inv(RADAU_SLOPES)

# Newton's equations fall apart into one real mode, first, and two conjugate pairs.
_VALUES, _VECTORS = np.linalg.eig(RADAU_SLOPES)
_KEPT = np.argsort(_VALUES.imag)[2:]
RADAU_MODES = np.ascontiguousarray(_VALUES[_KEPT])
RADAU_TO_MODES = np.ascontiguousarray(np.linalg.inv(_VECTORS)[_KEPT])
RADAU_FROM_MODES = np.ascontiguousarray(_VECTORS[:, _KEPT] * [1, 2, 2])
