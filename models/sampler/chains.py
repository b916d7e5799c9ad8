"""The chains whose draws are returned. Their proposal is fixed, so they are exact in the limit."""

import math
from typing import NamedTuple

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.sampler.convergence import Convergence, convergence
from lazaretto.models.sampler.moves import Walkers
from lazaretto.models.sampler.warm_up import Warm
from lazaretto.models.sampler.work import Work

_LEAST_CHAINS, _MOST_CHAINS, _DRAWS_A_CHAIN = 4, 32, 100
_AIMED_R_HAT, _AIMED_SHARE, _AIMED_SIZE = 1.007, 0.4, 20_000
_WORST_R_HAT, _LEAST_SIZE = 1.02, 400
_PATIENCE = 2e-3
"""Seconds for each draw, after which chains that have converged are good enough."""
_MOST_GROWTH, _SLOW, _MOST_LEARNT = 4.0, 3.0, 5_000


class Chains(NamedTuple):
    draws: Walkers
    """The chains take turns."""
    number: int
    diagnostics: list[Convergence]
    """By coordinate."""


def chain_count(samples: int) -> int:
    """One that divides the samples, if there is one."""
    most = min(max(samples // _DRAWS_A_CHAIN, _LEAST_CHAINS), _MOST_CHAINS)
    divisors = (n for n in range(most, max(most // 2, _LEAST_CHAINS) - 1, -1) if samples % n == 0)
    return next(divisors, most)


def diagnosed(draws: Floats, chains: int) -> Convergence:
    return convergence(draws[: len(draws) // chains * chains].reshape(-1, chains).T)


def has_converged(found: Convergence, samples: int) -> bool:
    """Few draws scatter r_hat, even if they are independent."""
    is_enough = min(found.bulk, found.tail) >= min(_LEAST_SIZE, samples / 4)
    return is_enough and found.r_hat <= max(_WORST_R_HAT, 1 + 8 / samples)


def _shortfall(chains: Chains, samples: int) -> float:
    """How many times longer they should be."""
    r_hats, bulks, tails = np.nan_to_num(np.array(chains.diagnostics), nan=np.inf).T
    by_r_hat = (r_hats.max() - 1) / max(_AIMED_R_HAT - 1, 4 / samples)
    return float(max(by_r_hat, min(_AIMED_SHARE * samples, _AIMED_SIZE) / min(*bulks, *tails)))


def sampled(warm: Warm, samples: int, work: Work) -> Chains:
    """Runs on, keeping ever fewer of the sweeps, until they mix well or the budget is spent."""
    count = chain_count(samples)
    length, last = math.ceil(samples / count), warm.sweeps[-1].taken(slice(count))
    kept, spacing, growth = list[Walkers](), 1, 1
    while True:
        # `kept` has every `spacing`th sweep so far. The chains grow `growth` times as long.
        for _ in range(growth - bool(kept)):
            walk = work.walk(warm.kernel, last, length * spacing)
            kept, last = kept + walk.sweeps[spacing - 1 :: spacing], walk.sweeps[-1]
        kept, spacing = kept[growth - 1 :: growth], spacing * growth
        draws = Walkers.joined(kept).taken(slice(samples))
        chains = Chains(draws, count, [diagnosed(each, count) for each in draws.points])
        shortfall = _shortfall(chains, samples)
        room = (work.budget - work.spent) / (length * spacing * work.cost(warm.kernel, count))
        is_fair = all(has_converged(each, samples) for each in chains.diagnostics)
        if shortfall <= 1 or room < 1 or (is_fair and work.spent > _PATIENCE * samples):
            return chains
        growth = math.ceil(min(shortfall, _MOST_GROWTH))
        if shortfall > _SLOW and room > 4 * growth:
            # A new proposal makes a new chain, so what came before counts as warm-up.
            warm, kept = warm.taught(walk, kept[:: 1 + samples // _MOST_LEARNT]), []
        growth = min(growth, int(room) + bool(kept))
