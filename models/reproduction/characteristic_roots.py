"""Characteristic roots of x'(t) = sum(A[l] x(t - lag[l])), also with Erlang and fixed stays."""

import math
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from lazaretto.models.arrays import Floats

Complexes = NDArray[np.complex128]

_LEAST_NODES, _MOST_NODES, _MOST_UNKNOWNS = 16, 200, 1_500
_AGES = 32


class LinearStay(NamedTuple):
    row: int
    stages: float
    days: float
    early_exits: float
    exits: Floats
    """The part of its column that ends the stay, which the matrices hold as if exponential."""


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
    points, basis = _chebyshev(nodes, -longest)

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


def _chebyshev(
    nodes: int, end: float
) -> tuple[Floats, "scipy.interpolate.BarycentricInterpolator"]:
    """Points from 0 to `end`, and the polynomials that are 1 at one of them each."""
    points = end * (1 - np.cos(np.pi * np.arange(nodes + 1) / nodes)) / 2
    weights = (-1.0) ** np.arange(nodes + 1) * np.array([0.5, *[1.0] * (nodes - 1), 0.5])
    return points, scipy.interpolate.BarycentricInterpolator(points, np.eye(nodes + 1), wi=weights)


def _passing(stay: LinearStay) -> Floats:
    """From the people up to each stage or age, to the number a day who pass it."""
    if math.isinf(stay.stages):
        ages, basis = _chebyshev(_AGES, stay.days)
        return np.asarray(basis.derivative(ages)[1:, 1:])
    count = int(stay.stages)
    return count / stay.days * (np.eye(count) - np.eye(count, k=-1))


def with_stays(matrices: Floats, stays: list[LinearStay]) -> Floats:
    """Adds unknowns for the people up to each stage or age. The last is the compartment itself.

    So written, a fixed stay has no neutral root. The first matrix must be the present's.
    """
    stays = [stay for stay in stays if stay.exits[stay.row] < 0]
    n, passing = matrices.shape[1], [_passing(stay) for stay in stays]
    ends = n + np.cumsum([0, *(len(each) - 1 for each in passing)])
    whole = np.pad(matrices, ((0, 0), (0, ends[-1] - n), (0, ends[-1] - n)))
    own = [[*range(ends[at], ends[at + 1]), stay.row] for at, stay in enumerate(stays)]
    for stay, rates, columns in zip(stays, passing, own, strict=True):
        whole[0, :n, stay.row] -= stay.exits
        whole[0][:n, columns] -= np.outer(stay.exits / stay.exits[stay.row], rates[-1])
    for stay, rates, columns in zip(stays, passing, own, strict=True):
        losses = rates + stay.early_exits * np.eye(len(rates))
        whole[:, columns[:-1]] = whole[:, [stay.row]]
        whole[0][np.ix_(columns[:-1], columns)] += losses[-1] - losses[:-1]
    return whole


def true_of_stays(roots: Complexes, stays: list[LinearStay]) -> Complexes:
    """Without the fast, decaying roots that belong to the ages' grid."""
    longest = max((s.days for s in stays if math.isinf(s.stages) and s.days < math.inf), default=0)
    return roots[(roots.real >= 0) | (np.abs(roots) * longest < _AGES / 2)]


def roots_with_stays(matrices: Floats, lags: Floats, stays: list[LinearStay]) -> Complexes:
    return true_of_stays(characteristic_roots(with_stays(matrices, stays), lags), stays)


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
