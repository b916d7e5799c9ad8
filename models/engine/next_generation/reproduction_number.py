"""The reproduction number: the spectral radius of the next-generation matrix F V^-1."""

import math

from lazaretto.models.engine.native.decorators import native
from lazaretto.models.engine.native.structs import Doubles, Integers, Struct, call
from lazaretto.models.engine.next_generation.m_matrix import divide_row, factorise
from lazaretto.models.engine.next_generation.spectral_radius import spectral_radius

_INFECTIOUS, LIVE, _CIRCULATING = 1.0, 2.0, 3.0


class NextGeneration(Struct):
    """The infected compartments, linearised."""

    routine: int
    infected: int
    rows: Integers
    base_inputs: int
    weights: int


@native
def work_size(linearised: NextGeneration) -> int:
    k = linearised.infected
    return linearised.base_inputs + 1 + linearised.weights + 5 * k + 3 * k * k


@native
def linearise(
    linearised: NextGeneration,
    t: float,
    states: Doubles,
    inputs: Doubles,
    groups: Doubles,
    unprotected: float,
    weight: int,
    work: Doubles,
) -> None:
    """Leaves F, then V, at the start of `work`, each k by k: one weight's part, or all for -1."""
    k = linearised.infected
    column = work + (3 * k * k + 2 * k)
    extended = column + 2 * k
    seeds = extended + (linearised.base_inputs + 1)
    for index in range(linearised.base_inputs):
        extended[index] = inputs[index]
    extended[linearised.base_inputs] = unprotected
    for index in range(linearised.weights):
        seeds[k + index] = 1.0 if weight < 0 or weight == index else 0.0
    for j in range(k):
        for i in range(k):
            seeds[i] = 1.0 if i == j else 0.0
        call(linearised.routine, (t, states, extended, column, groups))
        for i in range(2 * k):
            work[i * k + j] = column[i]


@native
def reproduction_number(
    linearised: NextGeneration,
    t: float,
    states: Doubles,
    inputs: Doubles,
    groups: Doubles,
    unprotected: float,
    work: Doubles,
) -> float:
    """NaN if it does not exist, as when the infectious never stop being so."""
    k = linearised.infected
    linearise(linearised, t, states, inputs, groups, unprotected, -1, work)
    new, moves, spare, marks = work, work + k * k, work + 2 * k * k, work + 3 * k * k
    # A quarantine that nobody leaves makes V singular, but does not make R0 infinite.
    mark_live(new, moves, marks, marks + k, k)
    kept = _mark_circulating(linearised, states, new, moves, marks)
    for i in range(k):
        if marks[i] != kept:
            for j in range(k):
                new[i * k + j] = new[j * k + i] = moves[i * k + j] = moves[j * k + i] = 0.0
            moves[i * k + i] = 1.0
    for index in range(2 * k * k):
        if not math.isfinite(work[index]):
            return math.nan
    # Everyone leaves in the end if and only if each pivot of V is positive.
    if not factorise(moves, marks + k, k):
        return math.nan
    # Only compartments that new infections enter have a row, and the others add no eigenvalue.
    entries = 0
    for i in range(k):
        if _any(new + i * k, 1, k):
            divide_row(new + i * k, moves, k)
            marks[entries] = i
            entries += 1
    for i in range(entries):
        for j in range(entries):
            moves[i * entries + j] = new[int(marks[i]) * k + int(marks[j])]
    return spectral_radius(moves, spare, marks, entries)


@native
def _any(values: Doubles, stride: int, count: int) -> bool:
    found = False
    for index in range(count):
        found |= values[index * stride] != 0
    return found


@native
def mark_live(new: Doubles, moves: Doubles, marks: Doubles, stack: Doubles, k: int) -> None:
    """Marks the compartments that lie on a path from one infection to the next."""
    for i in range(k):
        marks[i] = 0.0
    for mark in (_INFECTIOUS, LIVE):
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


@native
def _mark_circulating(
    linearised: NextGeneration, states: Doubles, new: Doubles, moves: Doubles, marks: Doubles
) -> float:
    """Marks what the present cases can lead to. Gives that mark, or LIVE if there are none."""
    k, top = linearised.infected, 0
    stack = marks + k
    for i in range(k):
        if marks[i] == LIVE and states[linearised.rows[i]] > 0:
            marks[i], stack[top] = _CIRCULATING, i
            top += 1
    kept = _CIRCULATING if top else LIVE
    while top:
        top -= 1
        j = int(stack[top])
        for i in range(k):
            if marks[i] == LIVE and (new[i * k + j] != 0 or moves[i * k + j] != 0):
                marks[i], stack[top] = _CIRCULATING, i
                top += 1
    return kept
