"""The eigenvalues of an equilibrium, less the neutral ones, and what they say of it."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from lazaretto.models.analysis.balance import GAINS, LOSSES, TRANSIT, Balance
from lazaretto.models.analysis.conservation import Totals
from lazaretto.models.arrays import Floats
from lazaretto.models.engine.cells import in_cells
from lazaretto.models.reproduction.characteristic_roots import (
    Complexes,
    LinearStay,
    characteristic_roots,
    resolves,
    true_of_stays,
    with_stays,
)
from lazaretto.schemas.analysis import Stability

_ROUNDING, _DELAY_ROUNDING = 1e-14, 1e-12
_LEAST_ROOTS = 8


@dataclass(frozen=True)
class Spectrum:
    roots: Complexes
    """From the right. A real part within rounding of 0 is 0."""
    resolved: bool
    """False if a delay is so long that a root further right may be missing."""

    @property
    def stability(self) -> Stability:
        rightmost = self.roots.real.max(initial=-1.0)
        return "stable" if rightmost < 0 else "unstable" if rightmost > 0 else "marginal"


def spectrum(
    balance: Balance, totals: Totals, state: Floats, at_threshold: bool = False
) -> Spectrum | None:
    """None if the flows have no finite slope there."""
    core = np.flatnonzero(totals.core)
    slopes = np.vstack([balance.slopes(state[None], lag) for lag in range(len(balance.lags))])
    slopes = slopes[:, :TRANSIT][:, :, core][..., core]
    if not np.isfinite(slopes).all():
        return None
    matrices, sizes = slopes[:, GAINS] - slopes[:, LOSSES], np.abs(slopes).sum(axis=(0, 1))
    disease_free = not state[balance.infected].any()
    spreading = (balance.infected & ~totals.absorbing)[core]
    # Blocks that do not act on each other both ways have their own roots, and their own rounding.
    count, groups = connected_components(sizes > 0, connection="strong") if len(core) else (0, 0)
    counted, others, resolved = [np.zeros(0, dtype=np.complex128)], [], True
    for group in range(count):
        rows = np.flatnonzero(groups == group)
        block = matrices[:, rows][..., rows]
        stays = _stays(balance, state, core[rows].tolist())
        size = sizes[rows][:, rows].sum(axis=0).max()
        if stays:
            block = with_stays(block, stays)
            size = max(size, np.abs(block).sum(axis=(0, 1)).max())
        roots = true_of_stays(_roots(block, balance.lags, size), stays)
        resolved &= resolves(block, balance.lags)
        if disease_free and not spreading[rows].any():
            others.append(roots[roots != 0])
        else:
            counted.append(roots)
    roots = np.concatenate(counted)
    neutral = spreading[np.searchsorted(core, totals.pivots)] | (not disease_free)
    roots = roots[np.argsort(np.abs(roots))][neutral.sum() :]
    if at_threshold:
        roots[:1] = 0
    return Spectrum(np.sort(np.concatenate([roots, *others]))[::-1], resolved)


def _stays(balance: Balance, state: Floats, rows: list[int]) -> list[LinearStay]:
    model, stays = balance.model, []
    for row in (row for row in in_cells(model, model.stages).tolist() if row in rows):
        if (column := balance.exits(state, row))[row] < 0:
            stages, days = model.stages[row // model.groups.cells], -1 / column[row]
            stays.append(LinearStay(rows.index(row), stages, days, 0.0, column[rows]))
    return stays


def _roots(matrices: Floats, lags: Floats, size: float) -> Complexes:
    roots, rounding = characteristic_roots(matrices, lags), _ROUNDING * size
    if matrices[lags > 0].any():
        roots = roots[: matrices.shape[1] + _LEAST_ROOTS]
        roots = _confirmed(roots[roots.imag >= 0], matrices, lags)
        roots, rounding = np.append(roots, roots[roots.imag > 0].conj()), _DELAY_ROUNDING * size
    roots.real[np.abs(roots.real) <= rounding] = 0
    roots.imag[np.abs(roots.imag) <= rounding] = 0
    return roots


def _confirmed(roots: Complexes, matrices: Floats, lags: Floats) -> Complexes:
    """Newton's method on the characteristic determinant. It also exposes false roots."""
    identity, kept = np.eye(matrices.shape[1]), []
    for start in roots:
        root = start
        for _ in range(3):
            fading = np.exp(-root * lags)
            matrix = root * identity - np.tensordot(fading, matrices, 1)
            slope = identity + np.tensordot(lags * fading, matrices, 1)
            try:
                step = 1 / np.trace(np.linalg.solve(matrix, slope))
            except np.linalg.LinAlgError:
                break
            root -= step if np.isfinite(step) else 0
        if abs(root - start) * lags.max() < 1e-3:
            kept.append(root if start.imag else root.real)
        elif start == roots[0]:
            kept.append(start)
    return np.array(kept, dtype=np.complex128)
