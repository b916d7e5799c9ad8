"""A local search that lands on the conditions that bind, from the feasible side.

It is a bundle method (Kiwiel 1985). A peak over several waves has a kink just where the best values
lie, and one slope misleads there. So the tangent planes of nearby points are kept, and each step is
the nearest point that satisfies them all.
"""

import numpy as np
from scipy.optimize import nnls

from lazaretto.models.arrays import Floats
from lazaretto.models.optimization.scores import Candidate, Score, best_of, violation

_DIFFERENCE, _ASIDE, _INSIDE, _SHORTEST = 5e-8, 2e-6, 2e-8, 1e-8
_LENGTHS = np.array([4.0, 1.0, 0.25])
_CORRECTIONS, _MOST_RESTORATIONS, _PATIENCE = 3, 20, 6


def _nearest(normals: Floats, offsets: Floats) -> Floats | None:
    """The shortest y with `normals @ y <= offsets` (Lawson and Hanson 1974, chapter 23)."""
    sizes = np.sqrt((normals**2).sum(axis=1))
    if (offsets[sizes == 0] < 0).any():
        return None
    normals, offsets, sizes = normals[sizes > 0], offsets[sizes > 0], sizes[sizes > 0]
    distances = offsets / sizes
    if (unit := -distances.min()) <= 0:
        return np.zeros(normals.shape[1])
    system = -np.vstack([normals.T / sizes, np.minimum(distances / unit, 1e12)])
    wanted = np.zeros(len(system))
    wanted[-1] = 1
    try:
        residual = system @ nnls(system, wanted, maxiter=20 * system.shape[1])[0] - wanted
    except RuntimeError:
        return None
    return None if residual[-1] > -1e-10 else np.asarray(-unit * residual[:-1] / residual[-1])


class _Bundle:
    def __init__(self, score: Score, start: Candidate, lower: Floats, upper: Floats) -> None:
        self._score, self.lower, self.upper, self.best = score, lower, upper, start
        targets, columns = len(lower), len(start.score)
        self._points, self._scores = np.empty((0, targets)), np.empty((0, columns))
        self._slopes = np.empty((0, columns, targets))
        self._room, self._axes = 4 * targets + 12, np.eye(targets)
        self._rng = np.random.default_rng(0)
        self.probe(start.point[None])

    def probe(self, points: Floats) -> Floats:
        """Scores the points, and keeps a plane near each.

        Steps end on kinks, where differences would mix the two sides' slopes. So each plane is
        taken a little way off.
        """
        count, targets = points.shape
        bases = (points + _ASIDE * self._rng.normal(size=points.shape)).clip(self.lower, self.upper)
        steps = np.where(bases + _DIFFERENCE > self.upper, -_DIFFERENCE, _DIFFERENCE)
        beside = bases[:, None] + steps[:, :, None] * self._axes
        found = self._score(np.vstack([points, bases, *beside]))
        scores, heights = found[:count], found[count : 2 * count]
        others = found[2 * count :].reshape(count, targets, -1)
        with np.errstate(invalid="ignore", over="ignore"):
            slopes = (others - heights[:, None]) / steps[:, :, None]
        slopes[(others[..., -1] > 0) | ~(np.abs(slopes) < 1e150).all(axis=2)] = 0
        solved = heights[:, -1] <= 0
        self._points = np.vstack([self._points, bases[solved]])[-self._room :]
        self._scores = np.vstack([self._scores, heights[solved]])[-self._room :]
        self._slopes = np.vstack([self._slopes, slopes[solved].swapaxes(1, 2)])[-self._room :]
        if (new := best_of(points, scores)).rank < self.best.rank:
            self.best = new
        return scores

    def _planes(self, at: Candidate) -> tuple[Floats, Floats]:
        """Slopes, and heights at the point. One from afar is lowered, as it may be wrong here."""
        away = at.point - self._points
        distances = (away**2).sum(axis=1)
        errors = np.abs(at.score - self._scores - np.einsum("pct,pt->pc", self._slopes, away))
        bends = distances[:, None] * np.sqrt((self._slopes**2).sum(axis=2))
        return self._slopes, at.score - np.maximum(errors, bends)

    def step(self, at: Candidate, length: float, inside: float) -> Floats | None:
        """Downhill by about `length`, to where each excess is at most `-inside`."""
        slopes, heights = self._planes(at)
        if not len(slopes):
            return None
        targets = len(at.point)
        limits = slopes[:, 1:-1].reshape(-1, targets)
        room = -heights[:, 1:-1].ravel() - inside * limits.any(axis=1)
        normals = np.vstack([limits, self._axes, -self._axes])
        offsets = np.concatenate([room, self.upper - at.point, at.point - self.lower])
        if length:
            # The objective is one more coordinate, above its planes and drawn towards -length.
            if not (steepest := np.sqrt((slopes[:, 0] ** 2).sum(axis=1)).max()):
                return None
            normals = np.vstack([normals, slopes[:, 0] / steepest])
            normals = np.column_stack([normals, -1.0 * (np.arange(len(normals)) >= len(offsets))])
            offsets = np.append(offsets, (at.score[0] - heights[:, 0]) / steepest - length)
        if (move := _nearest(normals, offsets)) is None:
            return None
        point = at.point + move[:targets]
        point = np.where(point < self.lower + 1e-12, self.lower, point)
        return np.where(point > self.upper - 1e-12, self.upper, point)


def _corrected(bundle: _Bundle, points: Floats) -> Floats:
    """The scores of the trials, after those that a curved limit has left outside are led back."""
    scores = bundle.probe(points)
    for _ in range(_CORRECTIONS):
        misses, moved = violation(scores), []
        promising = (misses > 0) & (scores[:, -1] <= 0) & (scores[:, 0] < bundle.best.score[0])
        for at in np.flatnonzero(promising).tolist():
            inside = _INSIDE + 0.02 * float(misses[at])
            if (point := bundle.step(Candidate(points[at], scores[at]), 0, inside)) is not None:
                points[at] = point
                moved.append(at)
        if not moved:
            break
        scores[moved] = bundle.probe(points[moved])
    return scores


def _downhill(bundle: _Bundle, steps: int, tolerance: float, length: float) -> Candidate:
    history = [float(bundle.best.score[0])]
    for _ in range(steps):
        centre = bundle.best
        trials = [(each, bundle.step(centre, each, _INSIDE)) for each in length * _LENGTHS]
        moves = [(each, point) for each, point in trials if point is not None]
        moves = [(each, x) for each, x in moves if np.abs(x - centre.point).max() > 1e-11]
        if moves:
            scores = _corrected(bundle, np.array([point for _, point in moves]))
        if bundle.best is centre:
            length /= 6
        else:
            length = min(moves[np.lexsort((scores[:, 0], violation(scores)))[0]][0], 10.0)
            history.append(float(bundle.best.score[0]))
        recent = history[-1 - _PATIENCE - len(centre.point) // 2 :]
        has_stalled = len(recent) < len(history) and (
            recent[0] - recent[-1] <= tolerance * abs(recent[-1])
        )
        if has_stalled or length < max(_SHORTEST, tolerance / 100):
            break
    return bundle.best


def _restored(
    score: Score, start: Candidate, lower: Floats, upper: Floats, steps: int
) -> Candidate:
    """By Newton's steps to the nearest feasible point, or else down the violation."""
    bundle, at = _Bundle(score, start, lower, upper), start
    for _ in range(_MOST_RESTORATIONS):
        if (point := bundle.step(at, 0, _INSIDE + 1e-3 * at.rank[0])) is None:
            break
        at = Candidate(point, bundle.probe(point[None])[0])
        if at.is_feasible or at.fails:
            break
    if (best := bundle.best).is_feasible:
        return best

    def missed(scores: Floats) -> Floats:
        return np.stack([scores[..., 1:-1].clip(0).sum(axis=-1), scores[..., -1]], axis=-1)

    relaxed = Candidate(best.point, missed(best.score))
    bundle = _Bundle(lambda points: missed(score(points)), relaxed, lower, upper)
    point = _downhill(bundle, max(steps, _PATIENCE), 1e-6, 0.01).point
    return min(best, Candidate(point, score(point[None])[0]), key=lambda each: each.rank)


def runs_a_step(targets: int) -> int:
    """On average, in points scored."""
    return 2 * len(_LENGTHS) * (targets + 2)


def descend(
    score: Score,
    point: Floats,
    steps: int,
    tolerance: float = 1e-8,
    radius: float = 1.0,
    box: tuple[Floats, Floats] | None = None,
) -> Candidate:
    """Once feasible, it stays within `radius`. `box` stands in for the unit cube."""
    lower, upper = box or (np.zeros(len(point)), np.ones(len(point)))
    start = Candidate(point, score(point[None])[0])
    if not (start.is_feasible or start.fails):
        start = _restored(score, start, lower, upper, steps)
    if not start.is_feasible:
        return start
    lower, upper = np.maximum(lower, start.point - radius), np.minimum(upper, start.point + radius)
    return _downhill(_Bundle(score, start, lower, upper), steps, tolerance, min(radius, 0.01))
