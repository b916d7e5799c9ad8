"""The largest modulus of a matrix's eigenvalues."""

import math

from lazaretto.models.engine.native.decorators import native
from lazaretto.models.engine.native.structs import Doubles
from lazaretto.models.engine.next_generation.m_matrix import divide_row, factorise

_NODA_STEPS = 40
_SQUARINGS = 60


@native
def spectral_radius(matrix: Doubles, spare: Doubles, vectors: Doubles, n: int) -> float:
    """`spare` has room for another matrix, and `vectors` for two vectors."""
    if n <= 1:
        return abs(matrix[0]) if n else 0.0
    radius = _by_noda_iteration(matrix, spare, vectors, vectors + n, n)
    return _by_squaring(matrix, spare, n) if math.isnan(radius) else radius


@native
def _by_noda_iteration(matrix: Doubles, factors: Doubles, x: Doubles, y: Doubles, n: int) -> float:
    """Lowers the Collatz-Wielandt bound by inverse iteration (Noda 1971), keeping any sparsity.

    It ends when a shift just below the bound gives no M-matrix, so the radius lies between the
    two. NaN for a negative entry, or if it is slow, as a long chain of equal groups is.
    """
    bound = 0.0
    for j in range(n):
        total, x[j] = 0.0, 1.0
        for i in range(n):
            if matrix[i * n + j] < 0:
                return math.nan
            total += matrix[i * n + j]
        bound = max(bound, total)
    for _ in range(_NODA_STEPS):
        shift = bound * (1 - 1e-14)
        for index in range(n * n):
            factors[index] = -matrix[index]
        for i in range(n):
            factors[i * n + i] += shift
        if not factorise(factors, y, n):
            return bound
        for i in range(n):
            y[i] = x[i]
        divide_row(y, factors, n)
        least, largest = math.inf, 0.0
        for i in range(n):
            if not 0 < y[i] < math.inf:
                return math.nan
            least, largest = min(least, x[i] / y[i]), max(largest, y[i])
        bound = shift - least
        for i in range(n):
            x[i] = max(y[i] / largest, 1e-200)
    return math.nan


@native
def _by_squaring(matrix: Doubles, square: Doubles, n: int) -> float:
    """Gelfand's formula, which holds for any matrix but costs n^3 for each squaring."""
    logarithm, weight = 0.0, 1.0
    for squarings in range(_SQUARINGS):
        norm, movement = 0.0, 0.0
        for index in range(n * n):
            norm += abs(matrix[index])
        if norm == 0:
            return 0.0
        for index in range(n * n):
            scaled = matrix[index] / norm
            movement += abs(scaled - square[index]) / (abs(scaled) + 1e-300)
            square[index], matrix[index] = scaled, 0.0
        logarithm += weight * math.log(norm)
        if squarings and movement < 1e-14 * n * n:
            return math.exp(logarithm + weight * math.log(norm))
        weight /= 2
        for i in range(n):
            for p in range(n):
                factor = square[i * n + p]
                for j in range(n):
                    matrix[i * n + j] += factor * square[p * n + j]
    return math.exp(logarithm)
