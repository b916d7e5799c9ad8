"""From values that are best on a few draws to those that are best on all."""

import functools

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.optimization.descent import descend, runs_a_step
from lazaretto.models.optimization.scores import Candidate, Scorer
from lazaretto.models.optimization.search import around
from lazaretto.models.optimization.stand_ins import StandIns

_PROBES, _PROBE_RADIUS, _REMEMBERED, _KEPT_FOR_LANDING = 4, 0.01, 8, 4
_ROUNDS, _SETTLED, _LEAST_CAUTION, _LANDING_RADIUS = 8, 1e-3, 2e-4, 3e-3
_FIRST_RADIUS, _MISLED, _PROGRESS = 0.04, 0.1, 0.95


class Refinement:
    """Descends on stand-ins, runs all draws where that ends, and chooses the stand-ins anew."""

    def __init__(self, whole: Scorer, point: Floats, budget: float) -> None:
        self._whole, self._budget = whole, budget
        self._seen: list[Floats] = []
        probes = int(np.clip(self._left / 8 / whole.count, 1, _PROBES))
        for probe in around(point, np.full(probes, _PROBE_RADIUS), np.random.default_rng(0)):
            self._run_all(probe)
        self.best, self._seen_at_best = self._run_all(point), self._seen[0]

    @property
    def _left(self) -> float:
        return self._budget - self._whole.runner.runs

    @property
    def stand_ins(self) -> StandIns:
        """Near the best point."""
        return StandIns(self._whole, [self._seen_at_best, *self._seen])

    def _run_all(self, point: Floats) -> Candidate:
        runs = self._whole.runner(point[None], self._whole.draws)
        self._seen = [self._whole.by_draw(runs)[0], *self._seen[: _REMEMBERED - 1]]
        return Candidate(point, self._whole.scores(runs)[0])

    def _check(self, point: Floats) -> Candidate:
        if (found := self._run_all(point)).rank < self.best.rank:
            self.best, self._seen_at_best = found, self._seen[0]
        return found

    def _steps(self, stand_ins: StandIns) -> int:
        targets = len(self.best.point)
        affordable = (self._left / 6 - self._whole.count) / len(stand_ins) / runs_a_step(targets)
        return int(np.clip(affordable, 3, 10 + 4 * targets))

    def run(self) -> "Refinement":
        if not self.best.fails:
            self._get_inside(self._approach())
            self._land()
        return self

    def _approach(self) -> Candidate:
        at, radius = self.best, _FIRST_RADIUS
        for _ in range(_ROUNDS):
            if self._left < _KEPT_FOR_LANDING * self._whole.count:
                break
            stand_ins = StandIns(self._whole, self._seen)
            hoped = descend(stand_ins.blurred, at.point, self._steps(stand_ins), 1e-5, radius)
            if not (moved := float(np.abs(hoped.point - at.point).max())):
                break
            before, at = at, self._check(hoped.point)
            if at.fails or at.rank[0] > max(_MISLED, 2 * before.rank[0]):
                # The stand-ins missed something, such as another wave. The next will know of it.
                self._seen.insert(0, self._seen.pop(1))
                at, radius = before, moved / 3
                continue
            if abs(at.score[0] - before.score[0]) <= _SETTLED * abs(at.score[0]):
                break
            is_held_back = moved > 0.99 * radius and at.rank[0] < _MISLED / 5
            radius = 2 * radius if is_held_back else max(0.7 * moved, _LANDING_RADIUS)
        return at

    def _get_inside(self, at: Candidate) -> None:
        """Aims ever further inside the limits, until all draws confirm it."""
        caution = _LEAST_CAUTION
        for _ in range(_ROUNDS):
            if at.is_feasible or at.fails:
                return
            stand_ins = StandIns(self._whole, self._seen)
            score = functools.partial(stand_ins.blurred, caution=caution)
            hoped = descend(score, at.point, self._steps(stand_ins), 1e-4, _LANDING_RADIUS)
            if (hoped.point == at.point).all():
                return
            before, at = at, self._check(hoped.point)
            if not hoped.is_feasible and at.rank[0] > _PROGRESS * before.rank[0]:
                return
            caution = 2 * caution + at.rank[0] / 2

    def _land(self) -> None:
        """On the very draws that decide."""
        radius = _LANDING_RADIUS
        for done in range(_ROUNDS):
            before, stand_ins = self.best, self.stand_ins
            hoped = descend(stand_ins, before.point, self._steps(stand_ins), 1e-6, radius)
            if not hoped.beats(before, 1e-7):
                return
            at, moved = self._check(hoped.point), float(np.abs(hoped.point - before.point).max())
            is_foreseen = np.allclose(
                at.score[1:].clip(-0.01), hoped.score[1:].clip(-0.01), 0, 1e-7
            )
            if self.best is before:
                radius = moved / 3
            elif is_foreseen and not at.beats(before, _SETTLED / 10):
                return
            elif moved > 0.99 * radius:
                radius *= 3  # caution took it well inside, and the limit is further off
                continue
            if self._left < 0 and (done or self.best is not before):
                return
