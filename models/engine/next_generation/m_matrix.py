"""LU factors without row exchanges, which an M-matrix never needs. Zeros are skipped."""

from lazaretto.models.engine.native.decorators import native
from lazaretto.models.engine.native.structs import Doubles


@native
def factorise(matrix: Doubles, diagonal: Doubles, n: int) -> bool:
    """In place. False at the first pivot that is not positive beyond rounding."""
    for i in range(n):
        diagonal[i] = matrix[i * n + i]
    for p in range(n):
        pivot = matrix[p * n + p]
        if not pivot > 1e-14 * abs(diagonal[p]):
            return False
        for i in range(p + 1, n):
            if matrix[i * n + p] != 0:
                factor = matrix[i * n + p] = matrix[i * n + p] / pivot
                for j in range(p + 1, n):
                    matrix[i * n + j] -= factor * matrix[p * n + j]
    return True


@native
def divide_row(row: Doubles, factors: Doubles, n: int) -> None:
    """Multiplies the row by the inverse of the factorised matrix."""
    for p in range(n):
        if row[p] != 0:
            row[p] /= factors[p * n + p]
            for j in range(p + 1, n):
                row[j] -= row[p] * factors[p * n + j]
    for p in range(n - 1, 0, -1):
        if row[p] != 0:
            for j in range(p):
                row[j] -= row[p] * factors[p * n + j]
