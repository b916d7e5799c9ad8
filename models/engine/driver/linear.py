"""Complex linear equations, by LU factors that skip the zeros of a sparse model."""

from lazaretto.models.engine.native.decorators import native
from lazaretto.models.engine.native.structs import Complexes, Integers


@native
def factorise(matrix: Complexes, pivots: Integers, n: int) -> None:
    for p in range(n):
        best, largest = p, 0.0
        for i in range(p, n):
            size = abs(matrix[i * n + p].real) + abs(matrix[i * n + p].imag)
            if size > largest:
                best, largest = i, size
        pivots[p] = best
        top, other = matrix + p * n, matrix + best * n
        if best != p:
            for j in range(n):
                top[j], other[j] = other[j], top[j]
        # The inverse is kept. Written out, a zero pivot gives NaN instead of an exception.
        scaled = top[p] * (1 / largest)
        top[p] = scaled.conjugate() * (1 / (largest * (scaled.real**2 + scaled.imag**2)))
        for i in range(p + 1, n):
            row = matrix + i * n
            if row[p] != 0:
                factor = row[p] = row[p] * top[p]
                for j in range(p + 1, n):
                    row[j] -= factor * top[j]


@native
def solve_factored(matrix: Complexes, pivots: Integers, n: int, vector: Complexes) -> None:
    for i in range(n):
        vector[i], vector[pivots[i]] = vector[pivots[i]], vector[i]
    for i in range(n):
        total = vector[i]
        for j in range(i):
            total -= matrix[i * n + j] * vector[j]
        vector[i] = total
    for i in range(n - 1, -1, -1):
        total = vector[i]
        for j in range(i + 1, n):
            total -= matrix[i * n + j] * vector[j]
        vector[i] = total * matrix[i * n + i]
