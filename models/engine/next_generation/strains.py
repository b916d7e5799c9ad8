"""The sets of infected compartments that can sustain themselves, by the form of the flows."""

import numpy as np

from lazaretto.models.engine.next_generation.linearisation import slopes_of
from lazaretto.models.engine.next_generation.susceptibles import susceptible_rows
from lazaretto.models.graphs import strong_components
from lazaretto.models.language import terms
from lazaretto.models.language.model import Model, per_model


@per_model
def transmission_cycles(model: Model) -> list[tuple[list[int], list[int]]]:
    """For each strain: the compartments on its cycles of infection, and all that it infects."""
    slopes, k, rows = slopes_of(model), len(model.infected), np.array(model.infected)
    links = np.zeros((2 * k, k), dtype=bool)
    for link, read in zip(links, terms.read_by(slopes.new + slopes.moves, "input"), strict=True):
        link[[j for j in (each - slopes.first_direction for each in read) if 0 <= j < k]] = True
    groups = strong_components(links[:k] | links[k:])
    cycles = []
    for own in np.arange(groups.max(initial=-1) + 1)[:, None] == groups:
        infects = links[:k, own].any(axis=1)
        if (infects & own).any():
            cycles.append((rows[own].tolist(), rows[infects].tolist()))
    return cycles


@per_model
def strains(model: Model) -> list[list[int]]:
    """The compartments of people that hold each."""
    if model.log_scale is not None:
        return []
    cycles = transmission_cycles(model) if model.has_infection else [(list(model.infected), [])]
    # A latent compartment holds the strain even if `infected` leaves it out.
    others = {*model.infected, *susceptible_rows(model), None} if model.has_infection else set()
    latent = [f for f in model.flows if f.infection and f.source not in others]
    found = [
        sorted(
            {*own, *infects, *(f.source or 0 for f in latent if f.target in infects)}
            - model.not_people
        )
        for own, infects in cycles
    ]
    return [rows for rows in found if rows]
