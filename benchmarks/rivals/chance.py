"""Stochastic SIR and SEIR in other packages, and by hand. Each gives a function of a seed."""

import math
from collections.abc import Callable

import numba
import numpy as np

from lazaretto.models.arrays import Floats

BETA, SIGMA, GAMMA, SEEDS = 0.3, 0.2, 0.1, 10


def sir_with_rebop(population: int, days: int) -> Callable[[int], int]:
    """Its Rust core, without the wrapper's tables. Gives the number of events."""
    import rebop

    model = rebop.Gillespie()
    model.add_reaction(BETA / population, ["S", "I"], ["I", "I"])
    model.add_reaction(GAMMA, ["I"], ["R"])
    model.gillespie.set_init({"S": population - SEEDS, "I": SEEDS})

    def run(seed: int) -> int:
        _, rows = model.gillespie.run(days, days, params={}, seed=seed, sparse=None, var_names=None)
        return int(population - SEEDS - rows["S"][-1] + rows["R"][-1])

    return run


def seir_with_epydemix(sizes: Floats, contacts: Floats, dt: float) -> Callable[[int], float]:
    """Gives the peak of I."""
    from epydemix import EpiModel
    from epydemix.population import Population

    model, people = EpiModel(compartments=list("SEIR")), Population()
    people.add_population(sizes.tolist(), [str(at) for at in range(len(sizes))])
    people.add_contact_matrix(contacts, "all")
    model.set_population(people)
    model.add_transition("S", "E", "mediated", (BETA, "I"))
    model.add_transition("E", "I", "spontaneous", SIGMA)
    model.add_transition("I", "R", "spontaneous", GAMMA)
    seeds = np.bincount(np.arange(SEEDS) % len(sizes), minlength=len(sizes))
    start = {"S": sizes - seeds, "E": 0 * seeds, "I": seeds, "R": 0 * seeds}

    def run(seed: int) -> float:
        result = model.run_simulations("2021-01-01", "2021-12-31", start, Nsim=1, dt=dt, rng=seed)
        return float(result.trajectories[0].compartments["I_total"].max())

    return run


@numba.njit
def seir_by_binomial_chain(population: int, random: np.random.Generator) -> int:
    """At quarter-day steps. Gives the peak of I."""
    s, e, i, peak = population - SEEDS, 0, SEEDS, 0
    onset, recovery = -math.expm1(-SIGMA / 4), -math.expm1(-GAMMA / 4)
    for _ in range(4 * 365):
        infections = random.binomial(s, -math.expm1(-BETA * i / population / 4))
        onsets, recoveries = random.binomial(e, onset), random.binomial(i, recovery)
        s, e, i = s - infections, e + infections - onsets, i + onsets - recoveries
        peak = max(peak, i)
    return peak
