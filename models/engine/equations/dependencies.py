"""What the form of a model's terms tells the solver, before any number is known."""

import numpy as np

from lazaretto.models.engine.equations.stays import stays_of
from lazaretto.models.graphs import strong_components
from lazaretto.models.language import terms
from lazaretto.models.language.model import Model, per_model
from lazaretto.models.language.terms import Term

Weights = dict[int, float]


@per_model
def linear_derived(model: Model) -> dict[str, Weights]:
    """The derived values that are weighted sums of compartments, whose curves add up likewise."""
    sums: dict[Term, Weights] = {}
    for term in terms.in_order(model.derived.values()):
        parts = [sums.get(arg) for arg in term.args]
        factors: list[float] = []
        if term.op == "state":
            sums[term] = {term.index: 1.0}
        elif term.op in ("+", "-", "neg") and None not in parts:
            factors = {"+": [1.0, 1.0], "-": [1.0, -1.0], "neg": [-1.0]}[term.op]
        elif term.op == "*" and any(parts) and any(arg.op == "number" for arg in term.args):
            factors = [arg.value for arg in reversed(term.args)]
        if factors and np.isfinite(factors).all():
            weights = sums[term] = {}
            for part, factor in zip(parts, factors, strict=True):
                for row, weight in (part or {}).items():
                    weights[row] = weights.get(row, 0.0) + factor * weight
    return {name: sums[term] for name, term in model.derived.items() if term in sums}


@per_model
def guarded_rows(model: Model) -> list[int]:
    """The compartments in which a tiny count can come to matter.

    Those are the infected, those that reach a feedback loop, and those in a ratio or the like.
    """
    n = len(model.compartments)
    acts_on = np.zeros((n, n), dtype=bool)
    for flow, read in zip(model.flows, terms.read_by([f.rate for f in model.flows]), strict=True):
        if flow.target is not None:
            acts_on[list(read), flow.target] = True
        if flow.source is not None:
            acts_on[list(read - {flow.source}), flow.source] = True
    groups = strong_components(acts_on)
    guarded = (np.bincount(groups)[groups] > 1) | acts_on.diagonal()
    guarded[list(model.infected)] = True
    curved = [term for name, term in model.derived.items() if name not in linear_derived(model)]
    guarded[terms.leaves(curved, "state")] = True
    while (more := acts_on[:, guarded].any(axis=1) & ~guarded).any():
        guarded |= more
    stages = [s.hidden for row, s in stays_of(model).items() if guarded[row] and not s.departures]
    return [*np.flatnonzero(guarded).tolist(), *(row for hidden in stages for row in hidden)]
