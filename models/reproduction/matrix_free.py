"""R0 and the growth rate for many groups, from products with F and V that are never written out.

V is factorised within each cell and along the moves. The contacts only ever multiply a vector.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, gmres, splu

from lazaretto.models.arrays import Floats
from lazaretto.models.engine.cells import in_cells, moves_between_cells, with_scratch
from lazaretto.models.engine.codegen.jit import Code
from lazaretto.models.engine.codegen.routine import compile_routine
from lazaretto.models.engine.driver.entry import evaluate_batch
from lazaretto.models.engine.next_generation.linearisation import slopes_of
from lazaretto.models.language import terms
from lazaretto.models.language.model import Model, per_model
from lazaretto.models.language.terms import ZERO, Term
from lazaretto.models.reproduction.guess import Guess

Map = Callable[[Floats], Floats]

_NEVER_ENDS, _LEAK = 1e11, 1e-14
_POWER_STEPS, _BOUNDS_AGREE, _KRYLOV_SIZES, _RESTARTS = 3, 1e-11, (12, 40), (10, 1000)
_MOST_DOUBLINGS = 60


class _Compiled(NamedTuple):
    new: Code
    within: Code
    """V, but for what passes between cells."""
    by_contact: Code | None
    """What V passes between cells other than by moves, if anything."""
    entries: list[int]
    """The infected compartments that new infections enter."""


@per_model
def _compiled(model: Model) -> _Compiled:
    slopes = slopes_of(model)
    directions = range(slopes.first_direction, slopes.first_direction + len(model.infected))

    def without(ops: tuple[str, ...]) -> list[Term]:
        def dropped(term: Term) -> Term | None:
            carries = term.op in ops and set(terms.leaves([term], "input")) & set(directions)
            return ZERO if carries else None

        return terms.rewrite(slopes.moves, dropped)

    within, unmoved = without(terms.ACROSS), without((terms.MOVED_IN, terms.MOVED_OUT))
    rest = [whole - own for whole, own in zip(unmoved, within, strict=True)]
    entries = [at for at, term in enumerate(slopes.new) if term is not ZERO]
    return _Compiled(
        compile_routine([slopes.new[at] for at in entries], slopes.placement),
        compile_routine(within, slopes.placement),
        compile_routine(rest, slopes.placement) if unmoved != within else None,
        entries,
    )


class Linearisation:
    """Of one run, at one state."""

    def __init__(
        self,
        model: Model,
        state: Floats,
        inputs: Floats,
        tables: Floats,
        guess: Guess,
        unprotected: float = 1.0,
    ) -> None:
        self._model, self._code, self._state = model, _compiled(model), state[None]
        self._kinds, self._cells = len(model.infected), model.groups.cells
        self._size = self._kinds * self._cells
        self._inputs = np.ones((1, slopes_of(model).placement.size))
        self._inputs[0, : len(inputs) + 1] = *inputs, unprotected
        self._direction, self._weights = np.split(self._inputs[0, len(inputs) + 1 :], [self._size])
        self._memory = with_scratch(tables, max(c.memory for c in self._code[:3] if c))
        self._occupied = np.tile(tables[: self._cells] > 0, self._kinds)
        self._entries = in_cells(model, self._code.entries)
        self._moves = None
        if model.moving:
            moving = sparse.diags([float(row in model.moving) for row in model.infected])
            self._moves = sparse.kron(
                moving, moves_between_cells(model.groups, tables).matrix(self._cells)
            )
        self._guess, self._pace = guess, 0.0

    def _times(self, code: Code, vector: Floats, size: int) -> Floats:
        out = np.empty((1, size))
        self._direction[:] = vector
        evaluate_batch(code.address, self._state, self._inputs, self._memory, out)
        return out.ravel()

    def _new(self, infected: Floats) -> Floats:
        return self._times(self._code.new, infected, len(self._entries))

    def _entering(self, new: Floats) -> Floats:
        infected = np.zeros(self._size)
        infected[self._entries] = new
        return infected

    def _inverse(self, shift: float) -> Map:
        """Of V + shift. A slight leak keeps a ward that nobody leaves from making it singular."""
        kinds, cells, size = self._kinds, self._cells, self._size
        units = np.eye(kinds).repeat(cells, axis=1)
        columns = [self._times(self._code.within, unit, size) for unit in units]
        blocks = np.reshape(columns, (kinds, kinds, cells)).swapaxes(0, 1).copy()
        own = np.einsum("iic->ic", blocks)
        self._pace = float(np.abs(own).max())
        own += shift + _LEAK * np.abs(own) + 1e-30
        own[:, ~self._occupied[:cells]] = 1.0
        if not np.isfinite(blocks).all():
            raise FloatingPointError
        solve = _by_blocks(blocks) if self._moves is None else _with_moves(blocks, self._moves)
        if not (code := self._code.by_contact):
            return solve

        def whole(vector: Floats) -> Floats:
            found, failed = gmres(operator, vector, rtol=1e-13, restart=60, maxiter=20)
            return solve(np.full(size, np.nan) if failed else found)

        operator = LinearOperator(
            (size, size), lambda y: y + self._times(code, solve(y), size), dtype=float
        )
        return whole

    def _radius(self, solve: Map, kept: np.ndarray | bool = True) -> float:
        def generation(new: Floats) -> Floats:
            return np.asarray(self._new(solve(self._entering(new * kept))) * kept)

        known = 1.0 if self._guess.vector is None else self._guess.vector + 1e-100
        start = np.where(self._occupied[self._entries] & kept, known, 0.0)
        radius, self._guess.vector = _dominant(generation, start)
        return radius

    def reproduction_number(self) -> float:
        """Of what the present cases can lead to or, if they lead to nothing, of all."""
        try:
            solve = self._inverse(0.0)
            cases = self._state[0, in_cells(self._model, self._model.infected)] > 0
            reached = np.zeros(len(self._entries), dtype=bool)
            while (more := (self._new(solve(cases * 1.0)) != 0) & ~reached).any():
                reached |= more
                cases = self._entering(more * 1.0) > 0
            radius = self._radius(solve, reached if reached.any() else True)
        except FloatingPointError:
            return math.nan
        return radius if radius < _NEVER_ENDS else math.nan

    def growth_rate(self, weights_at: Callable[[float], Floats]) -> float:
        """Where the radius of F (V + x)^-1 is 1, with each delay and stay weighted for that x."""
        try:
            at_rest = self._inverse(0.0)
            r0, step = self._radius(at_rest), self._pace / 4 or 1.0
            known = {0.0: 1 / r0 - 1 if r0 else 1.0}
            seeds = (
                self._entering(self._occupied[self._entries].astype(float))
                if r0
                else self._occupied.astype(float)
            )

            def shortfall(x: float) -> float:
                if x not in known:
                    known[x] = self._shortfall(x, weights_at(x), at_rest if r0 else None, seeds)
                return known[x]

            if abs(r0 - 1) < 1e-12:
                return 0.0
            near, far = 0.0, math.copysign(step, r0 - 1)
            for _ in range(_MOST_DOUBLINGS):
                if shortfall(far) * known[0.0] <= 0:
                    return float(brentq(shortfall, near, far, xtol=1e-14 * step, rtol=1e-11))
                near, far = far, 2 * far
        except FloatingPointError:
            pass
        return math.nan

    def _shortfall(self, x: float, weights: Floats, at_rest: Map | None, seeds: Floats) -> float:
        """It rises with x. It is -1 where some of the infectious outlast a fall at that rate."""
        if np.isnan(weights).any():
            return -1.0
        self._weights[:] = weights
        solve = self._inverse(x)
        outlasting = np.where(x < 0 and ~(solve(seeds) >= 0), 1.0, 0.0)
        if outlasting.any() and (at_rest is None or self._new(at_rest(outlasting)).any()):
            return -1.0
        radius = self._radius(solve) if at_rest else 0.0
        return 1 / radius - 1 if radius else 1.0


def _by_blocks(blocks: Floats) -> Map:
    """Gauss-Jordan elimination in all cells at once. An M-matrix needs no row exchanges."""
    kinds, _, cells = blocks.shape
    for p in range(kinds):
        pivot, column = blocks[p, p].copy(), blocks[:, p].copy()
        column[p], blocks[:, p], blocks[p, p] = 0.0, 0.0, 1.0
        blocks[p] /= np.where(pivot == 0, 1e-300, pivot)
        blocks -= column[:, None] * blocks[p]
    return lambda vector: np.einsum("ijc,jc->ic", blocks, vector.reshape(kinds, cells)).ravel()


def _with_moves(blocks: Floats, moves: sparse.spmatrix) -> Map:
    cells = blocks.shape[2]
    i, j, cell = blocks.nonzero()
    within = sparse.coo_array(
        (blocks[i, j, cell], (i * cells + cell, j * cells + cell)), moves.shape
    )
    try:
        factors = splu((within - moves).tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)
    except RuntimeError:
        raise FloatingPointError from None
    return lambda vector: np.asarray(factors.solve(vector))


def _dominant(generation: Map, start: Floats) -> tuple[float, Floats]:
    """The Perron root and its vector. Often the start is that vector, or one step makes it so."""
    vector = start
    for _ in range(_POWER_STEPS):
        image, alive = generation(vector), vector != 0
        if not np.isfinite(image).all():
            raise FloatingPointError
        if not image.any():
            return 0.0, start
        growth = image[alive] / vector[alive]
        if np.ptp(growth) <= _BOUNDS_AGREE * growth.max() and not image[~alive].any():
            return float(image.sum() / vector.sum()), vector
        vector = image / np.abs(image).max()
    if len(start) < _KRYLOV_SIZES[0]:
        matrix = np.array([generation(unit) for unit in np.eye(len(start))])
        return float(np.abs(np.linalg.eigvals(matrix)).max()), start
    operator = LinearOperator((len(start),) * 2, generation, dtype=float)
    vector += 1e-3 * (start != 0)
    for size, restarts in zip(_KRYLOV_SIZES, _RESTARTS, strict=True):
        try:
            values, vectors = eigs(
                operator,
                1,
                which="LR",
                v0=vector,
                ncv=min(size, len(start)),
                maxiter=restarts,
                tol=1e-13,
                rng=0,
            )
        except ArpackError:
            continue
        return abs(float(values[0].real)), np.abs(vectors[:, 0]) / np.abs(vectors).max()
    raise FloatingPointError
