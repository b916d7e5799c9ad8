"""Numbers by compartment and cell, under the names that results give them."""

from collections.abc import Iterable

import numpy as np

from lazaretto.models.arrays import Floats, finite
from lazaretto.models.language.groups import labelled
from lazaretto.models.language.model import Model


def by_name(model: Model, rows: Iterable[int], values: Floats) -> dict[str, float | None]:
    """Each compartment's total, then each label's and each cell's. Stages are added up."""
    groups = model.groups
    sums: dict[str, Floats] = {}
    for name, own in zip(model.names(rows), values.reshape(-1, *groups.shape), strict=True):
        whole = name.partition(".")[0]
        sums[whole] = sums.get(whole, 0.0) + own
    found = {name: np.sum(own) for name, own in sums.items()}
    for name, own in sums.items() if groups else ():
        for axis, dimension in enumerate(groups.dimensions):
            totals = np.moveaxis(own, axis, 0).reshape(len(dimension.labels), -1).sum(axis=1)
            found |= {labelled(name, [x]): n for x, n in zip(dimension.labels, totals, strict=True)}
        found |= {labelled(name, x): n for x, n in zip(groups.cell_labels(), own.flat, strict=True)}
    return {name: finite(value) for name, value in found.items()}
