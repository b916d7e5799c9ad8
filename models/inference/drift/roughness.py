"""A path runs straight between knots, and a random walk does not. Bands of R allow for that."""

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.inference.drift.estimation import DriftFitted
from lazaretto.models.language.groups import unlabelled
from lazaretto.models.reproduction.linear import reproduction_numbers
from lazaretto.models.scenario.labelled_targets import parameter_columns

_NUDGE, _COPIES = 0.01, 4
_LEFT_BY_A_LINE = 1 / 15
"""The mean square that the nearest line leaves of a Brownian path of unit length and pace."""


def _elasticities(fitted: DriftFitted) -> Floats:
    """Of the reproduction number to each path. 0 where it has none."""
    setup, paths = fitted.problem.plain, fitted.problem.paths
    columns = parameter_columns(setup).items()
    given = np.tile(setup.numbers, (len(paths) + 1, 1))
    for row, names in zip(given[1:], paths, strict=True):
        row[[at for name, at in columns if {name, unlabelled(name)} & {*names}]] *= np.exp(_NUDGE)
    inputs, states = setup.inputs_and_states(given)
    numbers = reproduction_numbers(setup.model, states, inputs, setup.tables)
    with np.errstate(all="ignore"):
        found = np.log(numbers[1:] / numbers[0]) / _NUDGE
    return np.where(np.isfinite(found), found, 0.0)


def roughened(
    fitted: DriftFitted,
    times: Floats,
    numbers: Floats,
    path: tuple[Floats, Floats],
    random: np.random.Generator,
) -> Floats:
    """More draws of R, by draw and time. `path` is the knots and the middle logs, past and future.

    Ahead they spread at least as the learnt pace would, and allow for a turn that never comes.
    """
    knots, paces = fitted.problem.knots, fitted.fitting.posterior.paces(fitted.draws.scales)
    elasticities = _elasticities(fitted)
    daily = float((paces**2).mean(axis=0) @ elasticities**2) / knots.week
    middle = np.append(0, elasticities @ path[1])
    turn = np.interp(times.clip(knots.times[-1]), path[0], middle - middle[len(knots.times) - 1])
    steps = np.diff(knots.times)
    step = steps[(knots.times.searchsorted(times) - 1).clip(0, len(steps) - 1)]
    ahead, now = (times - knots.times[-1]).clip(0), times.searchsorted(knots.times[-1], "right") - 1
    with np.errstate(all="ignore"):
        spread = np.nan_to_num(np.log(numbers / numbers[:, now, None]).var(axis=0), nan=np.inf)
    missing = daily * step * _LEFT_BY_A_LINE + (daily * ahead - spread).clip(0) + turn**2 / 2
    shocks = np.sqrt(missing) * random.standard_normal((_COPIES // 2, *numbers.shape))
    return np.vstack(list(numbers * np.exp(np.concatenate([shocks, -shocks]))))
