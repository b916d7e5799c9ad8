"""Shares walks out among threads, and counts their cost.

The budget is in estimated seconds and never the clock's, so that one seed gives one result.
"""

import functools
from dataclasses import dataclass

import numpy as np

from lazaretto.models.context import Context
from lazaretto.models.sampler.moves import Kernel, Walk, Walkers

_SECONDS_A_BATCH, _WORTH_A_THREAD = 5e-4, 1.5e-3
_A_COORDINATE, _A_PAIR = 1.5e-8, 1e-10
"""Seconds in each patch of the proposal."""
_LANES, _MOST_GROUPS, _POINTS_AT_ONCE = 8, 16, 4096


def _walk(kernel: Kernel, sweeps: int, task: tuple[Walkers, np.random.Generator]) -> Walk:
    return kernel.walk(task[0], sweeps, task[1])


@dataclass
class Work:
    context: Context
    random: np.random.Generator
    seconds_a_point: float
    budget: float
    spent: float = 0.0
    points: int = 0

    @property
    def share(self) -> float:
        return self.spent / self.budget

    def _groups(self, count: int) -> int:
        """Python holds its lock for part of each batch, so a small one is not split."""
        most = min(count * self.seconds_a_point / _WORTH_A_THREAD, count / _LANES, _MOST_GROUPS)
        return int(2 ** int(np.log2(max(most, 1))))

    def cost(self, kernel: Kernel, count: int) -> float:
        """Of one sweep of so many walkers."""
        patches, size = kernel.proposal.centres.shape
        move = count * (self.seconds_a_point + patches * size * (_A_COORDINATE + size * _A_PAIR))
        step = move + self._groups(count) * _SECONDS_A_BATCH * (1 + min(size, 20) / 15)
        return float(kernel.jumps * move + step / kernel.sweeps_a_step)

    def walk(self, kernel: Kernel, walkers: Walkers, sweeps: int) -> Walk:
        count, found, shares = len(walkers.heights), list[Walkers](), np.zeros(2)
        groups = np.array_split(np.arange(count), self._groups(count))
        at_once = max(1, _POINTS_AT_ONCE // (len(groups[0]) * kernel.jumps))
        while length := min(at_once, sweeps - len(found)):
            tasks = zip(map(walkers.taken, groups), self.random.spawn(len(groups)), strict=True)
            walks = list(self.context.threads(functools.partial(_walk, kernel, length), [*tasks]))
            by_sweep = zip(*(each.sweeps for each in walks), strict=True)
            found += walks[0].sweeps if len(walks) == 1 else map(Walkers.joined, by_sweep)
            walkers = found[-1]
            shares += length / sweeps * np.mean([each[1:] for each in walks], axis=0)
            self.spent += length * self.cost(kernel, count)
            self.points += count * (length * kernel.jumps - length // -kernel.sweeps_a_step)
            self.context.report(min(self.share, 1))
        return Walk(found, *shares.tolist())
