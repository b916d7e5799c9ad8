"""The direction of the bifurcation at R0 = 1 (Castillo-Chavez and Song, 2004).

A few cases move the state along the branch that leaves the disease-free state. If that makes
infection spread faster, the branch needs R0 below 1, and the bifurcation is backward.
"""

import numpy as np

from lazaretto.models.analysis.balance import GAINS, LOSSES, TRANSIT, Balance
from lazaretto.models.analysis.conservation import conserved_totals
from lazaretto.models.arrays import Floats
from lazaretto.schemas.analysis import Direction

_DISTANCES = 10.0 ** np.arange(-18, -1)
_CLEAR_OF_ROUNDING = 1e-10


def direction_at(balance: Balance, free: Floats) -> Direction | None:
    """None if no single branch of endemic states leaves `free`."""
    totals = conserved_totals(balance)
    slopes = balance.slopes(free[None])[0]
    jacobian = slopes[GAINS] - slopes[LOSSES]
    sizes = np.abs(slopes[GAINS]) + np.abs(slopes[LOSSES])
    jacobian[totals.pivots] = totals.weights + totals.weights @ slopes[TRANSIT]
    sizes[totals.pivots] = np.abs(jacobian[totals.pivots])
    sick, well = totals.core & balance.infected, totals.core & ~balance.infected
    if not sick.any() or not np.isfinite(jacobian[totals.core]).all():
        return None
    scales = np.maximum(sizes[sick][:, sick].sum(axis=1), 1e-300)
    left, strengths, right = np.linalg.svd(jacobian[sick][:, sick] / scales[:, None])
    if strengths[-1] > 1e-8 or (len(strengths) > 1 and strengths[-2] < 1e-11):
        return None
    along, worth = np.zeros((2, balance.size))
    along[sick], worth[sick] = np.abs(right[-1]), np.abs(left[:, -1]) / scales
    along[along < 1e-14] = worth[totals.pivots] = 0
    scales = np.maximum(sizes[well][:, well].sum(axis=1), 1e-150)
    response = jacobian[well][:, well] / scales[:, None]
    along[well] = np.linalg.lstsq(response, -(jacobian[well] @ along) / scales)[0]
    gross = sizes[well] @ np.abs(along)
    if (np.abs(jacobian[well] @ along) > 1e-6 * gross + 1e-12 * gross.max(initial=0)).any():
        # The susceptible are not replenished, so infection cannot last.
        return None
    along *= free.sum() / np.abs(along).max()
    base = worth[sick] @ (slopes[GAINS] - slopes[LOSSES])[sick] @ along
    for distance in _DISTANCES:
        nearby = balance.slopes(np.maximum(free + distance * along, 0)[None])[0]
        change = worth[sick] @ (nearby[GAINS] - nearby[LOSSES])[sick] @ along - base
        if abs(change) > _CLEAR_OF_ROUNDING * (worth[sick] @ sizes[sick] @ np.abs(along)):
            return "backward" if change > 0 else "forward"
    return None
