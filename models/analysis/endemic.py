"""Finds the endemic states, by Newton's method from many starts.

The unknowns are the logarithms of the occupied compartments, and the equations are
log(gains / losses) = 0. In that form the disease-free state is no root, no count turns negative,
and a tiny count or a slow rate weighs as much as any other.
"""

from dataclasses import dataclass, field

import numpy as np

from lazaretto.models.analysis.balance import GAINS, LOSSES, TRANSIT, Balance
from lazaretto.models.analysis.boundary_faces import MOST_FACES, endemic_faces, has_kinks
from lazaretto.models.analysis.conservation import Totals
from lazaretto.models.arrays import Floats, Mask
from lazaretto.schemas.base import Notice

_MOST_STARTS, _LEAST_STARTS, _START_WORK = 48, 8, 400_000
_MOST_STEPS, _POLISHING_STEPS, _MOST_ROUNDS = 60, 4, 4
_CONVERGED, _ROUNDING, _PROMISED, _UNDETERMINED = 1e-12, 2e-16, 1e-9, 1e-3
_FARTHEST = 150.0
_NEARBY = np.array([-2, -0.3, -0.01, 0.01, 0.3, 2])

_FAMILY = Notice(
    code="endemic_not_isolated",
    message="Some endemic states form a continuum, so where the model rests depends on its path. "
    "They are not listed: simulate to find the one that this scenario reaches.",
)
_IMPRECISE = Notice(
    code="endemic_imprecise",
    message="An endemic state is so close to a bifurcation, or the rates so far apart, that "
    "rounding may move it by more than 1 part in 10^9.",
)


def incomplete(reason: str) -> Notice:
    message = f"The search may have missed an endemic state: {reason}."
    return Notice(code="endemic_search_incomplete", message=message)


@dataclass
class Search:
    states: list[Floats] = field(default_factory=list)
    """Compartments outside the core are 0."""
    warnings: list[Notice] = field(default_factory=list)
    faces: int = 0


@dataclass(frozen=True)
class _Root:
    logs: Floats
    error: float
    weakest: Floats
    """The direction in which the equations change least. A twin across a fold lies that way."""


def find_endemic(balance: Balance, totals: Totals) -> Search:
    faces, complete = endemic_faces(balance, totals)
    search = Search(faces=len(faces))
    if not complete:
        search.warnings.append(incomplete(f"it tried only {MOST_FACES} mixes of strains"))
    if faces and has_kinks(balance.model):
        search.warnings.append(incomplete("a rate has a kink or a wave, which can hide one"))
    for face in faces:
        _Equations(balance, totals, face).add_roots(search)
    search.states.sort(key=lambda state: state[balance.infected].sum())
    return search


class _Equations:
    def __init__(self, balance: Balance, totals: Totals, face: Mask) -> None:
        self.balance, self.totals, self.rows = balance, totals, np.flatnonzero(face)
        self.random = np.random.default_rng(0)
        # Each total stands in for the equation of one compartment, which the others imply.
        laws = []
        self.replaced: list[int] = []
        for law, weights in enumerate(totals.weights[:, face]):
            free = [int(i) for i in np.flatnonzero(weights) if i not in self.replaced]
            own = [i for i in free if self.rows[i] == totals.pivots[law]]
            if free:
                laws.append(law)
                self.replaced.append((own or free)[0])
        self.weights, self.amounts = totals.weights[laws], totals.amounts[laws]

    def states(self, logs: Floats) -> Floats:
        states = np.zeros((len(logs), self.balance.size))
        states[:, self.rows] = self.balance.population * np.exp(logs)
        return states

    def linearised(self, logs: Floats) -> tuple[Floats, Floats]:
        states, rows = self.states(logs), self.rows
        values, slopes = self.balance.values(states), self.balance.slopes(states)
        if len(rows) < self.balance.size:
            slopes = slopes[..., rows]
        gains, losses = values[:, GAINS, rows], values[:, LOSSES, rows]
        residuals = np.log(gains / losses)
        jacobians = (
            slopes[:, GAINS, rows] / gains[..., None] - slopes[:, LOSSES, rows] / losses[..., None]
        )
        if self.replaced:
            transit = values[:, TRANSIT] @ self.weights.T
            moved = self.weights @ slopes[:, TRANSIT]
            residuals[:, self.replaced] = jacobians[:, self.replaced] = 0
            for sign in (1, -1):
                weights = np.maximum(sign * self.weights, 0)
                side = states @ weights.T + np.maximum(sign * transit, 0)
                side += np.maximum(-sign * self.amounts, 0)
                slope = weights[:, rows] + sign * moved * (sign * transit > 0)[..., None]
                residuals[:, self.replaced] += sign * np.log(side / self.balance.population)
                jacobians[:, self.replaced] += sign * slope / side[..., None]
        return residuals, jacobians * states[:, None, rows]

    def starts(self) -> Floats:
        size = len(self.rows)
        count = int(np.clip(_START_WORK // self.balance.size**2, _LEAST_STARTS, _MOST_STARTS))
        levels = -25 * np.linspace(0, 1, count)[:, None] ** 2
        scatter = self.random.uniform(-1, 1, (count, size)) * self.random.uniform(0, 3, (count, 1))
        return np.asarray(levels * self.balance.infected[self.rows] + scatter - np.log(size))

    def converged(self, logs: Floats) -> Floats:
        """Where Newton's method ends from each start, leaving out those that fail."""
        count, size = logs.shape
        # Competing strains make the matrix exactly singular, which would stop the whole batch.
        jitter = 1e-15 * self.random.uniform(0.5, 1, (size, size)) / size + 1e-15 * np.eye(size)
        reach = self.random.uniform(1, 3, (count, 1))
        logs, polished, live = logs.copy(), np.zeros(count), np.arange(count)
        for _ in range(_MOST_STEPS):
            residuals, jacobians = self.linearised(logs[live])
            misfit = np.abs(residuals).max(axis=1)
            polished[live] += misfit < _CONVERGED
            done = (polished[live] > _POLISHING_STEPS) & (misfit < _CONVERGED)
            going = ~done & np.isfinite(misfit + jacobians.sum(axis=(1, 2)))
            going &= np.abs(logs[live]).max(axis=1) < _FARTHEST
            live = live[going]
            if not len(live):
                break
            steps = _solved(jacobians[going] + jitter, -residuals[going])
            # Half the starts keep the step's direction and half clip it: each way has its traps.
            longest = np.maximum(np.abs(steps).max(axis=1, keepdims=True) / reach[live], 1)
            steps = np.where(live[:, None] % 2, steps / longest, steps)
            logs[live] += np.clip(steps, -reach[live], reach[live])
        return np.asarray(logs[polished > _POLISHING_STEPS])

    def at_rest(self, logs: Floats) -> bool:
        """Checks every compartment and total, also those that the equations leave out."""
        state, totals = self.states(logs[None])[0], self.totals
        gains, losses, transit = np.nan_to_num(self.balance.values(state[None])[0])
        noise = 1e-12 * gains.max() * np.isin(np.arange(len(state)), self.rows[self.replaced])
        moving = np.abs(gains - losses) > 1e-9 * (gains + losses) + noise
        drift = np.abs(totals.weights @ (state + transit) - totals.amounts)
        sizes = np.abs(totals.weights) @ (state + np.abs(transit))
        return not moving[totals.core].any() and bool((drift <= 1e-9 * sizes).all())

    def add_roots(self, search: Search) -> None:
        roots: list[_Root] = []
        starts = self.starts()
        gains, losses, _ = self.balance.values(self.states(starts[:1]))[0][:, self.rows]
        if np.delete((gains == 0) & (losses == 0), self.replaced).any():
            # Nothing fixes the size of a compartment that nobody enters or leaves.
            if ((gains > 0) | ~self.totals.passing[self.rows]).any():
                search.warnings.append(_FAMILY)
            return
        for _ in range(_MOST_ROUNDS):
            known = len(roots)
            for logs in self.converged(starts):
                self.keep_if_new(logs, roots, search)
            if len(roots) == known:
                break
            nearby = [root.logs + _NEARBY[:, None] * root.weakest for root in roots[known:]]
            ordered = np.array(sorted((root.logs for root in roots), key=np.sum))
            starts = np.vstack([*nearby, (ordered[1:] + ordered[:-1]) / 2])[:_MOST_STARTS]
        else:
            search.warnings.append(incomplete("it was still finding new ones when it stopped"))
        search.states += [self.states(root.logs[None])[0] for root in roots]
        if any(root.error > _PROMISED for root in roots):
            search.warnings.append(_IMPRECISE)

    def keep_if_new(self, logs: Floats, roots: list[_Root], search: Search) -> None:
        if any(np.abs(logs - root.logs).max() < 1e-9 + 30 * root.error for root in roots):
            return
        residuals, jacobians = self.linearised(logs[None])
        if not np.isfinite(jacobians).all() or not self.at_rest(logs):
            return
        _, strengths, directions = np.linalg.svd(jacobians[0])
        error = max(_ROUNDING, np.abs(residuals).max()) / max(strengths[-1], 1e-300)
        if error < _UNDETERMINED:
            roots.append(_Root(logs, error, directions[-1] / np.abs(directions[-1]).max()))
        elif logs[self.balance.infected[self.rows]].min() > np.log(1e-9):
            # With fewer infected, it is a strain's absence at its threshold, blurred by rounding.
            search.warnings.append(_FAMILY)


def _solved(matrices: Floats, sides: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.solve(matrices, sides[..., None])[..., 0], dtype=np.float64)
    except np.linalg.LinAlgError:
        return np.asarray((np.linalg.pinv(matrices) @ sides[..., None])[..., 0])
