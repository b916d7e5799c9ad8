"""Eigenvalues, and the bifurcation diagram."""

from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from lazaretto.schemas.analysis import Analysis, Bifurcation, Stability
from lazaretto.service.formats.charts import branches, marks
from lazaretto.service.formats.charts.quantities import Quantities
from lazaretto.service.formats.charts.sheet import MOST_LINES, Sheet
from lazaretto.service.formats.charts.text import figure

_SHAPES = "osD^v<>p"
_MOST_MARKED = 60
_LOOKS: dict[Stability | None, dict[str, Any]] = {
    "stable": {"color": marks.BLUE, "linestyle": "-"},
    "unstable": {"color": marks.VERMILION, "linestyle": "--", "markerfacecolor": "white"},
    "marginal": {"color": marks.GREEN, "linestyle": "-."},
    None: {"color": marks.GREY, "linestyle": ":"},
}


def analysis(sheet: Sheet, result: Analysis) -> None:
    model = Quantities(sheet, result.scenario).model_name
    sheet.title = f"Eigenvalues at the equilibria of {model} (R0: {figure(result.r0)})"
    states = [("disease-free", result.disease_free)] if result.disease_free else []
    states += [(f"endemic {at}", each) for at, each in enumerate(result.endemic, 1)]
    panel = sheet.panel(unit="Imaginary part (per day)", from_zero=False)
    for at, (name, state) in enumerate(sheet.first(states, MOST_LINES, "equilibria")):
        real = sheet.floats([each.real for each in state.eigenvalues])
        imaginary = sheet.floats([each.imag for each in state.eigenvalues])
        look = {"color": marks.style(at)["color"], "marker": _SHAPES[at], "markersize": 8}
        label = f"{name}: {state.stability or 'unknown'}"
        marks.points(panel, real, imaginary, label, fillstyle="none", markeredgewidth=1.5, **look)
        if np.isfinite(real).any():
            # Beside a fast rate, a slow one seems to lie on the line.
            sheet.note(f"Largest real part, {name}: {figure(np.nanmax(real))} per day.")
    if not any(state.eigenvalues for _, state in states):
        panel.say("No eigenvalues")
    panel.axes.axvline(0, color=marks.BLACK, linewidth=0.8)
    panel.axes.set_xlabel("Real part (per day)")
    sheet.note("An eigenvalue right of the line makes its equilibrium unstable.")


def _paths(links: list[branches.Link]) -> list[tuple[float, float]]:
    """Links chained end to end, so that dashes run on. NaN parts one chain from the next."""
    chains: dict[tuple[float, float], list[tuple[float, float]]] = {}
    finished = []
    for start, end in sorted(sorted((n.value, n.infected) for n in link) for link in links):
        chain = chains.pop(start, [start])
        chain.append(end)
        finished += [chains[end]] if end in chains else []
        chains[end] = chain
    return [at for chain in [*finished, *chains.values()] for at in [*chain, (np.nan, np.nan)]]


def bifurcation(sheet: Sheet, result: Bifurcation) -> None:
    quantities = Quantities(sheet, result.scenario)
    kind = f"{result.direction.title()} bifurcation" if result.direction else "Equilibria"
    sheet.title = f"{kind} of {quantities.model_name}"
    panel = sheet.panel(unit="People infected at equilibrium")
    panel.axes.set_xlabel(quantities.target_label(result.along.target))
    links = [link for family in branches.links(result) for link in family]
    nodes = [
        node
        for point in result.points
        for node in branches.nodes(result, point.value, [point.disease_free, *point.endemic])
    ]
    if len(result.points) > _MOST_MARKED:
        joined = {node for link in links for node in link}
        nodes = [node for node in nodes if node not in joined]
    for stability, look in _LOOKS.items():
        path = _paths([link for link in links if branches.stability_of(link) == stability])
        dots = [(node.value, node.infected) for node in nodes if node.stability == stability]
        if path:
            panel.axes.plot(*sheet.floats(path).T, **look)
        if dots:
            x, y = sheet.floats(dots).T
            marks.points(panel, x, y, None, **(look | {"linestyle": "none"}))
        if path or dots:
            key = Line2D([], [], marker="o" if dots else "none", **look)
            panel.key(key, stability or "changing or unknown")
    if result.threshold is not None and np.isfinite(sheet.floats(result.threshold)):
        mark = panel.axes.axvline(result.threshold, color=marks.BLACK, linewidth=0.9, zorder=1)
        panel.key(mark, f"R0 = 1 at {figure(result.threshold)}")
    sheet.note(f"Infected: {sheet.name(' + '.join(result.infected), 100)}.")
    sheet.note("Branches are joined only where they plainly go on. More 'points' narrow any gap.")
