"""Characteristic roots of x'(t) = sum(A[l] x(t - lag[l]))."""

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import BarycentricInterpolator

from lazaretto.models.arrays import Floats

Complexes = NDArray[np.complex128]

_LEAST_NODES, _MOST_NODES, _MOST_UNKNOWNS = 16, 200, 1_500


def characteristic_roots(matrices: Floats, lags: Floats) -> Complexes:
    """The rightmost roots, from the right. Without a delay, all eigenvalues.

    With one they are the eigenvalues of the system on Chebyshev points of the past (Breda, Maset
    and Vermiglio, 2005), kept only as far out as those points can resolve them.
    """
    delayed = (lags > 0) & matrices.any(axis=(1, 2))
    present = matrices[~delayed].sum(axis=0)
    if not delayed.any():
        return _from_the_right(np.linalg.eigvals(present))
    matrices, lags = matrices[delayed], lags[delayed]
    longest, n = lags.max(), len(present)
    remembered = np.flatnonzero(matrices.any(axis=(0, 1)))
    nodes = int(min(_nodes_wanted_and_allowed(matrices, lags)))
    points = longest * (np.cos(np.pi * np.arange(nodes + 1) / nodes) - 1) / 2
    weights = (-1.0) ** np.arange(nodes + 1) * np.array([0.5, *[1.0] * (nodes - 1), 0.5])
    basis = BarycentricInterpolator(points, np.eye(nodes + 1), wi=weights)

    # The unknowns are the present state, then the remembered compartments at each past point.
    spread = np.zeros(((nodes + 1) * len(remembered), n + nodes * len(remembered)))
    spread[np.arange(len(remembered)), remembered] = 1
    spread[len(remembered) :, n:] = np.eye(nodes * len(remembered))
    now = sum(
        np.kron(basis(-lag), matrix[:, remembered])
        for matrix, lag in zip(matrices, lags, strict=True)
    )
    ageing = np.kron(basis.derivative(points)[1:], np.eye(len(remembered)))
    generator = np.vstack([now, ageing]) @ spread
    generator[:n, :n] += present
    roots = _from_the_right(np.linalg.eigvals(generator))
    resolved = np.abs(roots) * longest < nodes
    return roots[resolved] if resolved.any() else roots[:1]


def resolves(matrices: Floats, lags: Floats) -> bool:
    """Whether `characteristic_roots` can afford as many points as the delays call for."""
    delayed = (lags > 0) & matrices.any(axis=(1, 2))
    if not delayed.any():
        return True
    wanted, allowed = _nodes_wanted_and_allowed(matrices[delayed], lags[delayed])
    return wanted <= allowed


def _nodes_wanted_and_allowed(delayed: Floats, lags: Floats) -> tuple[float, float]:
    reach = float(lags.max() * np.abs(delayed).sum(axis=(0, 2)).max())
    remembered = int(delayed.any(axis=(0, 1)).sum())
    most = max(_LEAST_NODES // 2, min(_MOST_NODES, _MOST_UNKNOWNS // remembered))
    return _LEAST_NODES + 2 * reach, most


def _from_the_right(roots: NDArray[np.inexact]) -> Complexes:
    return np.sort(roots.astype(np.complex128))[::-1]
