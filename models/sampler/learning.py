"""Fits a mixture to weighted points, by expectation and maximisation."""

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.sampler.mixture import Mixture, bending, features, log_sum, monomials

_MOST_PATCHES, _POINTS_A_MONOMIAL = 16, 5
_SIGNIFICANT_BEND, _SIGNIFICANT_SHAPE = 4.0, 20.0
"""Squares of standard scores."""
_CLAIMED = 0.9


def effective_count(weights: Floats) -> Floats:
    """Along the last axis."""
    return np.asarray(weights.sum(axis=-1) ** 2 / ((weights**2).sum(axis=-1) + 1e-300))


def _least_points(size: int) -> int:
    return max(6, size // 3) * (size + 2)


def fitted(points: Floats, memberships: Floats, may_bend: bool = True) -> Mixture:
    """One patch for each row of weights."""
    size, totals = len(points), memberships.sum(axis=1)
    weights, counts = (memberships / totals[:, None])[:, None], effective_count(memberships)
    centres = weights[:, 0] @ points.T
    moves = points - centres[..., None]
    # Singular values keep the digits of a thin direction, which its variance would lose.
    _, spreads, axes = np.linalg.svd(np.linalg.qr((moves * np.sqrt(weights)).mT, mode="r"))
    spreads = np.maximum(spreads, 1e-9 * spreads[:, :1] + 1e-14)
    onto_axes = axes / spreads[..., None]
    turned = onto_axes @ moves
    terms = features(turned)
    bends = _bends(turned, terms, weights, counts * may_bend)
    straight = turned - bends @ terms
    # Fitted to few points, a patch is too narrow in some direction.
    room = (1 + 2 * size / counts)[:, None, None]
    colouring = np.linalg.cholesky(room * (straight * weights) @ straight.mT + 1e-10 * np.eye(size))
    volumes = np.log(spreads * colouring.diagonal(axis1=1, axis2=2)).sum(axis=1)
    return Mixture(
        weights=totals / totals.sum(),
        centres=centres,
        onto_axes=onto_axes,
        from_axes=axes.mT * spreads[:, None],
        bends=bends,
        whitening=np.linalg.inv(colouring),
        colouring=colouring,
        log_volumes=volumes,
    )


def _bends(turned: Floats, terms: Floats, weights: Floats, counts: Floats) -> Floats:
    """Least squares on orthonormal polynomials, without those that chance explains."""
    size, count = turned.shape[1], terms.shape[1]
    weighted = terms * weights
    inverse = np.linalg.inv(np.linalg.cholesky(weighted @ terms.mT + 1e-9 * np.eye(count)))
    allowed = np.array(monomials(bending(size)))[:, 1] < np.arange(size)[:, None]
    allowed = allowed & (_POINTS_A_MONOMIAL * np.arange(count) < counts[:, None, None])
    found = allowed * (turned @ weighted.mT @ inverse.mT)
    left = (1 - (found**2).sum(axis=2, keepdims=True)).clip(0)
    chance = _SIGNIFICANT_BEND * left / counts[:, None, None].clip(1)
    return np.asarray((found * (1 - chance / (found**2 + 1e-300)).clip(0)) @ inverse)


def _memberships(mixture: Mixture, whitened: Floats) -> Floats:
    parts = mixture.log_parts(whitened)
    return np.exp(parts - log_sum(parts))


def _large_enough(memberships: Floats, size: int) -> Floats:
    """A soft share of many points is worth no more than its sum."""
    whole = memberships.sum(axis=0)
    worth = memberships.sum(axis=1) / whole.sum() * effective_count(whole)
    counts = np.minimum(effective_count(memberships), worth)
    kept = counts >= _least_points(size)
    return np.asarray(memberships[kept] if kept.any() else whole[None])


def _with_splits(whitened: Floats, memberships: Floats, room: int) -> Floats:
    """Halves the patches that are plainly skewed, flared or hollow, the worst first."""
    size, totals = whitened.shape[1], memberships.sum(axis=1)
    weights = (memberships / totals[:, None])[..., None]
    counts = totals / totals.sum() * effective_count(memberships.sum(axis=0))
    moves = whitened.clip(-5, 5)
    moves = moves - moves @ weights
    moves /= np.sqrt((moves * moves) @ weights + 1e-300)
    squares = moves * moves
    flares = ((moves * squares.sum(axis=1, keepdims=True)) @ weights)[..., 0] ** 2 / (2 * size + 4)
    skews = ((moves * squares) @ weights)[..., 0] ** 2 / 6
    hollows = (3 - (squares * squares) @ weights)[..., 0].clip(0) ** 2 / 24
    scores = counts[:, None] * (np.maximum(flares, skews) + hollows)
    scores[counts < 3 * _least_points(size)] = 0
    rows = list(memberships)
    for patch in np.argsort(-scores.max(axis=1))[: max(room, 0)].tolist():
        if scores[patch].max() > _SIGNIFICANT_SHAPE:
            side = (1 + np.tanh(1.5 * moves[patch, scores[patch].argmax()])) / 2
            rows += [rows[patch] * side]
            rows[patch] = rows[patch] * (1 - side)
    return np.array(rows)


def learnt(
    points: Floats, weights: Floats, before: Mixture, anchors: Mixture | None, passes: int = 1
) -> Mixture:
    """It starts from the mixture `before`. An anchor that alone explains some points takes them."""
    size, whitened = len(points), before.whitened(points)
    memberships = _memberships(before, whitened) * weights
    if anchors:
        own = anchors.log_parts(anchors.whitened(points))
        others = log_sum(np.vstack([own, before.log_parts(whitened)]))
        claimed = (own - others > np.log(_CLAIMED)) * weights
        memberships = np.vstack([memberships * ~claimed.any(axis=0), claimed])
    mixture = fitted(points, _large_enough(memberships, size))
    for done in range(passes):
        whitened = mixture.whitened(points)
        memberships = _memberships(mixture, whitened) * weights
        if done < max(1, passes - 2):
            memberships = _with_splits(whitened, memberships, _MOST_PATCHES - len(memberships))
        mixture = fitted(points, _large_enough(memberships, size))
    return mixture
