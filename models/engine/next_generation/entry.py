"""What Python calls."""

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.engine.native.arrays import address_of
from lazaretto.models.engine.native.decorators import entry_point
from lazaretto.models.engine.native.structs import as_doubles, caster, keep_until_here
from lazaretto.models.engine.next_generation.perron_root import perron_root, weight_at
from lazaretto.models.engine.next_generation.reproduction_number import (
    NextGeneration,
    linearise,
    reproduction_number,
    work_size,
)

_as_next_generation = caster(NextGeneration)


@entry_point
def reproduction_batch(
    address: int, states: Floats, inputs: Floats, groups: Floats, unprotected: Floats, out: Floats
) -> None:
    linearised = _as_next_generation(address)
    memory = np.zeros(work_size(linearised))
    work, tables = as_doubles(address_of(memory, 0)), as_doubles(address_of(groups, 0))
    for run in range(len(out)):
        state, given = as_doubles(address_of(states, run)), as_doubles(address_of(inputs, run))
        out[run] = reproduction_number(
            linearised, 0.0, state, given, tables, unprotected[run], work
        )
    keep_until_here((memory,))


@entry_point
def linearise_batch(
    address: int, states: Floats, inputs: Floats, groups: Floats, out: Floats
) -> None:
    """Fills `out[run, weight]` with F and V, flattened."""
    linearised = _as_next_generation(address)
    memory = np.zeros(work_size(linearised))
    work, tables = as_doubles(address_of(memory, 0)), as_doubles(address_of(groups, 0))
    for run in range(len(out)):
        state, given = as_doubles(address_of(states, run)), as_doubles(address_of(inputs, run))
        for weight in range(out.shape[1]):
            linearise(linearised, 0.0, state, given, tables, 1.0, weight, work)
            for index in range(out.shape[2]):
                out[run, weight, index] = memory[index]


@entry_point
def growth_batch(matrices: Floats, timings: Floats, live: Floats, out: Floats) -> None:
    """From the output of `linearise_batch`, and the timing of each run's weights."""
    k = live.shape[1]
    memory = np.zeros(2 * k * k + k)
    work = as_doubles(address_of(memory, 0))
    for run in range(len(out)):
        blocks, given = as_doubles(address_of(matrices, run)), as_doubles(address_of(timings, run))
        marks = as_doubles(address_of(live, run))
        out[run] = perron_root(blocks, given, timings.shape[1], k, marks, work)
    keep_until_here((memory,))


@entry_point
def weights_batch(timings: Floats, growth: float, out: Floats) -> None:
    for part in range(len(out)):
        out[part] = weight_at(as_doubles(address_of(timings, part)), growth)
