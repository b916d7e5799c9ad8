"""The faces of the state space that can hold an endemic state: one for each mix of strains.

A face is the set of compartments that are occupied.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from lazaretto.models.analysis.balance import Balance
from lazaretto.models.analysis.conservation import Totals
from lazaretto.models.arrays import Mask
from lazaretto.models.language import terms
from lazaretto.models.language.model import Model, per_model

MOST_FACES = 64


@per_model
def has_kinks(model: Model) -> bool:
    """Whether some rate switches form, or oscillates, as the state changes."""
    found = terms.in_order(flow.rate for flow in model.flows)
    kinks = ("min", "max", "abs", "sin", "cos", *terms.SWITCHES)
    return any(term.op in kinks and term.reads & ~terms.READS_TIME for term in found)


def endemic_faces(balance: Balance, totals: Totals) -> tuple[list[Mask], bool]:
    """The candidates, and whether they are all. If there are none, no endemic state exists."""
    found: dict[bytes, Mask] = {}
    complete = True
    # A flow with a kink, such as the overflow of a ward, runs at some levels of infection only.
    for level in (1e-9, 1e-2, 1.0) if has_kinks(balance.model) else (1e-2,):
        faces, all_seen = _Graph(balance, totals, level).faces()
        found |= {each.tobytes(): each for each in faces if (each & balance.infected).any()}
        complete &= all_seen
    return list(found.values()), complete


class _Graph:
    def __init__(self, balance: Balance, totals: Totals, level: float) -> None:
        self.balance, n = balance, balance.size
        sizes = np.where(balance.infected, level, 1.0) * np.random.default_rng(0).uniform(0.5, 1, n)
        self.typical = sizes * balance.population / n
        nobody = (
            (totals.amounts == 0) & (totals.weights >= 0).all(axis=1) & (not balance.lags.any())
        )
        self.allowed = totals.core & ~totals.weights[nobody].any(axis=0)
        # A compartment that only counts is as good as outside.
        self.ends = np.append(np.where(totals.core, np.arange(n), n), n)[balance.ends]

    def fed(self, occupied: Mask) -> Mask:
        """For each row of occupied compartments, those that gain people."""
        rates = self.balance.rates(occupied * self.typical)
        fed = np.zeros((len(occupied), self.balance.size + 1), dtype=bool)
        for end, running in ((1, rates > 0), (0, rates < 0)):
            row, piece = running.nonzero()
            fed[row, self.ends[piece, end]] = True
        return np.asarray(fed[:, :-1] & self.allowed)

    def filled(self, occupied: Mask) -> Mask:
        while (more := self.fed(occupied) & ~occupied).any():
            occupied = occupied | more
        return occupied

    def drained(self, occupied: Mask) -> Mask:
        """At rest all flows go round in cycles, so the source of any other flow is empty."""
        nodes = self.balance.size + 1
        while True:
            rates = self.balance.rates((occupied * self.typical)[None])[0]
            sources, targets = np.vstack([self.ends[rates > 0], self.ends[rates < 0, ::-1]]).T
            links = csr_array((np.ones(len(sources)), (sources, targets)), shape=(nodes, nodes))
            _, groups = connected_components(links, connection="strong")
            leaking = np.isin(np.arange(nodes - 1), sources[groups[sources] != groups[targets]])
            if not (leaking & occupied).any():
                return occupied
            occupied = occupied & ~leaking

    def faces(self) -> tuple[list[Mask], bool]:
        single = np.eye(self.balance.size, dtype=bool)
        healthy = self.allowed & ~self.balance.infected
        # A species that only breeds from itself may be absent too.
        breeding = healthy & ~self.fed(self.allowed & ~single).diagonal()
        waiting = list(self.filled(np.vstack([healthy, healthy & ~single[breeding]])))
        seen: set[bytes] = set()
        found: dict[bytes, Mask] = {}
        while waiting and len(found) <= MOST_FACES:
            occupied = waiting.pop(0)
            if occupied.tobytes() in seen:
                continue
            seen.add(occupied.tobytes())
            lasting = self.drained(occupied)
            if lasting.tobytes() not in found:
                found[lasting.tobytes()] = lasting
                absent = self.allowed & self.balance.infected & ~occupied
                waiting += list(self.filled(occupied | single[absent]))
        return list(found.values()), not waiting
