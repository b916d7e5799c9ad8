"""Equilibria as tables, one a row."""

from collections.abc import Sequence

import numpy as np

from lazaretto.schemas.analysis import Analysis, Bifurcation, BifurcationPoint, Equilibrium
from lazaretto.service.formats.as_csv import Column, Table


def _numbers(values: Sequence[float | None]) -> Column:
    return np.array(values, dtype=np.float64)


def _equilibria(holder: Analysis | BifurcationPoint) -> list[tuple[str, Equilibrium]]:
    free = [("disease_free", holder.disease_free)] if holder.disease_free else []
    return free + [("endemic", each) for each in holder.endemic]


def _table(labels: Table, rows: list[tuple[str, Equilibrium]]) -> Table:
    """Puts the labels first, under names that no compartment has."""
    names = list(rows[0][1].state) if rows else []
    labels = [
        *labels,
        ("equilibrium", [kind for kind, _ in rows]),
        ("stability", [each.stability or "" for _, each in rows]),
    ]
    states: Table = [(name, _numbers([each.state[name] for _, each in rows])) for name in names]
    return [(f"row {name}" if name in names else name, column) for name, column in labels] + states


def analysis_table(result: Analysis) -> Table:
    rows = _equilibria(result)
    return _table([("r0", _numbers([result.r0] * len(rows)))], rows)


def bifurcation_table(result: Bifurcation) -> Table:
    rows = [(point, row) for point in result.points for row in _equilibria(point)]
    labels: Table = [
        ("value", _numbers([point.value for point, _ in rows])),
        ("r0", _numbers([point.r0 for point, _ in rows])),
    ]
    return _table(labels, [row for _, row in rows])
