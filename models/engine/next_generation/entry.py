"""What Python calls."""

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.engine.native.arrays import address_of
from lazaretto.models.engine.native.decorators import entry_point
from lazaretto.models.engine.native.structs import as_doubles, caster, keep_until_here
from lazaretto.models.engine.next_generation.perron_root import perron_root
from lazaretto.models.engine.next_generation.spectral_radius import (
    NextGeneration,
    linearise,
    reproduction_number,
    work_size,
)

_as_next_generation = caster(NextGeneration)


@entry_point
def reproduction_batch(address: int, states: Floats, inputs: Floats, out: Floats) -> None:
    next_generation = _as_next_generation(address)
    memory = np.zeros(work_size(next_generation))
    for run in range(len(out)):
        state, given = as_doubles(address_of(states, run)), as_doubles(address_of(inputs, run))
        out[run] = reproduction_number(
            next_generation, 0.0, state, given, as_doubles(address_of(memory, 0))
        )
    keep_until_here((memory,))


@entry_point
def linearise_batch(address: int, states: Floats, inputs: Floats, out: Floats) -> None:
    """Fills `out[run, lag]` with F and V, flattened. Lag 0 is the present."""
    next_generation = _as_next_generation(address)
    memory = np.zeros(work_size(next_generation))
    for run in range(len(out)):
        state, given = as_doubles(address_of(states, run)), as_doubles(address_of(inputs, run))
        for lag in range(out.shape[1]):
            linearise(next_generation, 0.0, state, given, lag, as_doubles(address_of(memory, 0)))
            for index in range(out.shape[2]):
                out[run, lag, index] = memory[index]


@entry_point
def growth_batch(matrices: Floats, lags: Floats, k: int, out: Floats) -> None:
    """From the output of `linearise_batch`, and each run's lags with a 0 in front."""
    memory = np.zeros(k * k)
    for run in range(len(out)):
        blocks, given = as_doubles(address_of(matrices, run)), as_doubles(address_of(lags, run))
        out[run] = perron_root(blocks, given, lags.shape[1], k, as_doubles(address_of(memory, 0)))
    keep_until_here((memory,))
