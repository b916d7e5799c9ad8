"""What Python calls."""

from lazaretto.models.engine.native.arrays import Array, allocate, length, release, row_of
from lazaretto.models.engine.native.decorators import entry_point
from lazaretto.models.engine.native.structs import as_doubles, caster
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
    address: int, states: Array, inputs: Array, groups: Array, unprotected: Array, out: Array
) -> int:
    linearised = _as_next_generation(address)
    memory = allocate(work_size(linearised))
    work, tables = as_doubles(memory), row_of(groups, 0)
    for run in range(length(out)):
        state, given, share = row_of(states, run), row_of(inputs, run), row_of(unprotected, run)[0]
        row_of(out, run)[0] = reproduction_number(
            linearised, 0.0, state, given, tables, share, work
        )
    release(memory)
    return 0


@entry_point
def linearise_batch(address: int, states: Array, inputs: Array, groups: Array, out: Array) -> int:
    """Fills `out[run, weight]` with F and V, flattened."""
    linearised, size = _as_next_generation(address), out.shape[2]
    memory = allocate(work_size(linearised))
    work, tables = as_doubles(memory), row_of(groups, 0)
    for run in range(length(out)):
        state, given, parts = row_of(states, run), row_of(inputs, run), row_of(out, run)
        for weight in range(out.shape[1]):
            linearise(linearised, 0.0, state, given, tables, 1.0, weight, work)
            for index in range(size):
                parts[weight * size + index] = work[index]
    release(memory)
    return 0


@entry_point
def growth_batch(matrices: Array, timings: Array, live: Array, out: Array) -> int:
    """From the output of `linearise_batch`, and the timing of each run's weights."""
    k, weights = live.shape[1], timings.shape[1]
    memory = allocate(2 * k * k + k)
    for run in range(length(out)):
        blocks, given, marks = row_of(matrices, run), row_of(timings, run), row_of(live, run)
        row_of(out, run)[0] = perron_root(blocks, given, weights, k, marks, as_doubles(memory))
    release(memory)
    return 0


@entry_point
def weights_batch(timings: Array, growth: float, out: Array) -> int:
    for part in range(length(out)):
        row_of(out, part)[0] = weight_at(row_of(timings, part), growth)
    return 0
