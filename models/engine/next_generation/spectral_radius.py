"""The reproduction number: the spectral radius of the next-generation matrix F V^-1."""

import math

from lazaretto.models.engine.native.decorators import native
from lazaretto.models.engine.native.structs import Doubles, Struct, call

_SQUARINGS = 60
_INFECTIOUS, _REACHED = 1.0, 2.0


class NextGeneration(Struct):
    """The infected compartments, linearised."""

    routine: int
    infected: int
    base_inputs: int
    lags: int


@native
def work_size(next_generation: NextGeneration) -> int:
    k = next_generation.infected
    return next_generation.base_inputs + next_generation.lags + 1 + 5 * k + 3 * k * k


@native
def linearise(
    next_generation: NextGeneration,
    t: float,
    states: Doubles,
    inputs: Doubles,
    lag: int,
    work: Doubles,
) -> None:
    """Leaves F, then V, at the start of `work`, each k by k.

    They are the response to the present for lag 0, to delay j for lag j + 1, and to all for -1.
    """
    k = next_generation.infected
    column = work + (3 * k * k + 2 * k)
    extended = column + 2 * k
    seeds = extended + next_generation.base_inputs
    for index in range(next_generation.base_inputs):
        extended[index] = inputs[index]
    for index in range(next_generation.lags + 1):
        seeds[k + index] = 1.0 if lag < 0 or lag == index else 0.0
    for j in range(k):
        for i in range(k):
            seeds[i] = 1.0 if i == j else 0.0
        call(next_generation.routine, (t, states, extended, column))
        for i in range(2 * k):
            work[i * k + j] = column[i]


@native
def reproduction_number(
    next_generation: NextGeneration, t: float, states: Doubles, inputs: Doubles, work: Doubles
) -> float:
    """NaN if it does not exist, as when the infectious never stop being so."""
    k = next_generation.infected
    linearise(next_generation, t, states, inputs, -1, work)
    new, moves, spare, marks = work, work + k * k, work + 2 * k * k, work + 3 * k * k
    for index in range(2 * k * k):
        if not math.isfinite(work[index]):
            return math.nan
    _drop_dead_ends(new, moves, marks, marks + k, k)
    if not _divide(new, moves, marks + k, k):
        return math.nan
    # Only compartments that new infections enter have a row, and the others add no eigenvalue.
    entries = 0
    for i in range(k):
        if _any(new + i * k, 1, k):
            marks[entries] = i
            entries += 1
    for i in range(entries):
        for j in range(entries):
            moves[i * entries + j] = new[int(marks[i]) * k + int(marks[j])]
    return _spectral_radius(moves, spare, entries)


@native
def _any(values: Doubles, stride: int, count: int) -> bool:
    found = False
    for index in range(count):
        found |= values[index * stride] != 0
    return found


@native
def _drop_dead_ends(new: Doubles, moves: Doubles, marks: Doubles, stack: Doubles, k: int) -> None:
    """Leaves out compartments that lie on no path from an infection to the next.

    A quarantine that nobody leaves makes V singular, but does not make R0 infinite.
    """
    for i in range(k):
        marks[i] = 0.0
    for mark in (_INFECTIOUS, _REACHED):
        top = 0
        for i in range(k):
            starts = _any(new + i, k, k) if mark == _INFECTIOUS else _any(new + i * k, 1, k)
            if starts and marks[i] == mark - 1:
                marks[i], stack[top] = mark, i
                top += 1
        while top:
            top -= 1
            j = int(stack[top])
            for i in range(k):
                link = moves[j * k + i] if mark == _INFECTIOUS else moves[i * k + j]
                if link != 0 and marks[i] == mark - 1:
                    marks[i], stack[top] = mark, i
                    top += 1
    for i in range(k):
        if marks[i] != _REACHED:
            for j in range(k):
                new[i * k + j] = new[j * k + i] = moves[i * k + j] = moves[j * k + i] = 0.0
            moves[i * k + i] = 1.0


@native
def _divide(new: Doubles, moves: Doubles, diagonal: Doubles, k: int) -> bool:
    """Turns F into F V^-1. Everyone leaves in the end if and only if each pivot is positive."""
    for i in range(k):
        diagonal[i] = moves[i * k + i]
    for p in range(k):
        pivot = moves[p * k + p]
        if not pivot > 1e-14 * abs(diagonal[p]):
            return False
        for i in range(p + 1, k):
            if moves[i * k + p] != 0:
                factor = moves[i * k + p] = moves[i * k + p] / pivot
                for j in range(p + 1, k):
                    moves[i * k + j] -= factor * moves[p * k + j]
    for i in range(k):
        row = new + i * k
        for p in range(k):
            if row[p] != 0:
                row[p] /= moves[p * k + p]
                for j in range(p + 1, k):
                    row[j] -= row[p] * moves[p * k + j]
        for p in range(k - 1, 0, -1):
            if row[p] != 0:
                for j in range(p):
                    row[j] -= row[p] * moves[p * k + j]
    return True


@native
def _spectral_radius(matrix: Doubles, square: Doubles, n: int) -> float:
    """Gelfand's formula by repeated squaring, which also holds for host-vector cycles."""
    if n <= 1:
        return abs(matrix[0]) if n else 0.0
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
