"""Solutions by SciPy, which share no code with the engine."""

import bisect
import itertools

import numpy as np
from scipy.integrate import solve_ivp


class Piecewise:
    """Solves `rates(t, y, inside, past)` from each break to the next.

    `inside` is a time within the piece, to tell which side of a jump it is. `past(lag)` is the
    state a lag ago, which must lie in an earlier piece.
    """

    def __init__(self, rates, start, breaks, before=None, method="DOP853", rtol=1e-13, atol=1e-12):
        self.breaks, self.pieces, state = sorted(set(breaks)), [], np.array(start, dtype=float)
        for first, last in itertools.pairwise(self.breaks):

            def slope(t, y, inside=(first + last) / 2):
                def past(lag):
                    return before if inside < lag else self.piece(inside - lag)(t - lag)

                return rates(t, y, inside, past)

            solved = solve_ivp(
                slope, (first, last), state, method, dense_output=True, rtol=rtol, atol=atol
            )
            assert solved.success
            self.pieces.append(solved.sol)
            state = solved.y[:, -1]

    def piece(self, t):
        return self.pieces[min(bisect.bisect(self.breaks, t), len(self.pieces)) - 1]

    def __call__(self, times):
        return np.array([self.piece(t)(t) for t in times]).T


def sir_rates(beta, gamma=0.1, population=1e6):
    """`beta` is a function of the time and of a time inside the piece."""

    def rates(t, y, inside, _):
        infections = beta(t, inside) * y[0] * y[1] / population
        return [-infections, infections - gamma * y[1], gamma * y[1]]

    return rates
