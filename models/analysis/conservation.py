"""Which compartments drive a model, and which totals of them never change."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lazaretto.models.analysis.balance import GAINS, LOSSES, TRANSIT, Balance
from lazaretto.models.arrays import Floats, Mask

Rows = NDArray[np.int64]

_ROUNDING = 1e-14


@dataclass(frozen=True)
class Totals:
    core: Mask
    """The compartments that some flow depends on. The others only count."""
    weights: Floats
    """One conserved total of the core a row, by compartment."""
    pivots: Rows
    """For each total, a compartment in no other. It is an uninfected one wherever possible."""
    held: Floats
    """Each compartment's people at the start, with those on their way through a delay."""
    passing: Mask
    """The compartments whose gains and losses are equal at any steady state."""
    absorbing: Mask
    """The compartments that nobody leaves."""
    remainders: dict[int, Floats]
    """For a compartment outside the core: a conserved total whose other parts are known."""

    @property
    def amounts(self) -> Floats:
        return self.weights @ self.held


def conserved_totals(balance: Balance) -> Totals:
    """Found from the numbers, since a rate of 0 closes a population that is open in form."""
    n = balance.size
    decades = np.random.default_rng(0).uniform(-1, 0, (3 * n + 16, n))
    decades[1::2] *= 8
    states = balance.population * 10**decades
    values = balance.values(states)
    defined = np.isfinite(values[:, :TRANSIT]).all(axis=(1, 2))
    states, values = states[defined], values[defined]
    net, gross = values[:, GAINS] - values[:, LOSSES], values[:, GAINS] + values[:, LOSSES]
    probes = np.vstack([states[:4], balance.population * np.array([[1e-9], [1]]) * np.ones(n)])
    core = (np.nan_to_num(balance.slopes(probes)[:, :TRANSIT]) != 0).any(axis=(0, 1, 2))
    order = np.flatnonzero(core)[np.argsort(balance.infected[core], kind="stable")]
    found, pivots = _unchanging(net[:, order], gross[:, order])
    weights = np.zeros((len(found), n))
    weights[:, order] = found
    held = balance.initial
    if balance.model.definition.history == "initial":
        held = held + np.nan_to_num(balance.values(held[None])[0, TRANSIT])
    passing = np.asarray((np.abs(net) <= _ROUNDING * gross).all(axis=0))
    absorbing = np.asarray(~values[:, LOSSES].any(axis=0))
    remainders = _remainders(net, gross, core | passing) if (~core & ~absorbing).any() else {}
    return Totals(core, weights, order[pivots], held, passing, absorbing, remainders)


def _remainders(net: Floats, gross: Floats, known: Mask) -> dict[int, Floats]:
    """Such as S, in a model that writes N - I for it."""
    order = np.argsort(known, kind="stable")
    found, pivots = _unchanging(net[:, order], gross[:, order])
    return {
        int(row): weights
        for row, weights in zip(order[pivots], found[:, order.argsort()], strict=True)
        if np.count_nonzero(weights[~known]) == 1 and not known[row]
    }


def _unchanging(net: Floats, gross: Floats) -> tuple[Floats, Rows]:
    """The weights under which every sample of net rates sums to 0, in reduced echelon form."""
    if not net.size:
        return np.zeros((0, net.shape[1])), np.zeros(0, dtype=np.int64)
    sizes = np.where(gross.any(axis=0), gross.max(axis=0), 1.0)
    by_sample = np.maximum((gross / sizes).max(axis=1, keepdims=True), 1e-300)
    _, strengths, directions = np.linalg.svd(net / sizes / by_sample, full_matrices=False)
    basis = directions[strengths < _ROUNDING * np.sqrt(len(net))]
    pivots: list[int] = []
    for column in range(basis.shape[1]):
        row = len(pivots)
        if row == len(basis):
            break
        best = row + int(np.abs(basis[row:, column]).argmax())
        if abs(basis[best, column]) > 1e-10:
            basis[[row, best]] = basis[[best, row]]
            lead = basis[row] / basis[row, column]
            basis -= np.outer(basis[:, column], lead)
            basis[row] = lead
            pivots.append(column)
    weights = basis[: len(pivots)] / sizes * sizes[pivots, None]
    # Nearly every total is a plain sum, whose exact weights are better than the computed ones.
    whole = weights.round()
    exact = (np.abs(net @ whole.T) <= 10 * _ROUNDING * (gross @ np.abs(whole).T)).all(axis=0)
    weights[np.abs(weights) < 1e-10] = 0
    return np.where(exact[:, None], whole, weights), np.array(pivots, dtype=np.int64)
