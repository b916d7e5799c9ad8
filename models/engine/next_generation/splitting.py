"""Splits the flows of the infected into new infections F and all other movements V."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from lazaretto.models.engine.next_generation.written_stays import written_stays
from lazaretto.models.language import terms
from lazaretto.models.language.model import Flow, Model, per_model
from lazaretto.models.language.stays import exit_rate
from lazaretto.models.language.terms import ONE, READS_PAST, ZERO, Term


@dataclass(frozen=True)
class Split:
    flows: tuple[Flow, ...]
    """The model's own, in order, as the next-generation matrix must see them."""
    stays: dict[int, tuple[float, Term, Term]]
    """For each Erlang or fixed stay: its stages, its length, and the rate of early exits."""
    exits: frozenset[int]
    """The positions of the flows that end those stays."""
    has_matrix: bool
    """False if the infectious leave after a delay that is no fixed stay."""


@per_model
def split_flows(model: Model) -> Split:
    """A delayed flow out of an infected compartment may repeat the infections of a lag ago.

    From a latent stage, that is the infection arriving. From an infectious one, it is a fixed
    length of illness written out by hand.
    """
    staged = [row for row in model.stages if row in model.infected]
    stays = {row: (model.stages[row], ONE / exit_rate(model.flows, row), ZERO) for row in staged}
    exits = {at for at, flow in enumerate(model.flows) if flow.source in stays}
    flows = list(model.flows)
    if _repeats(model, flows)[1]:
        for row, stay in written_stays(model, model.infected).items():
            stays[row] = (float("inf"), stay.length, stay.early_exits)
            exits |= stay.rates.keys()
            for at, rate in stay.rates.items():
                flows[at] = replace(flows[at], rate=rate)
    arriving, ends_illness = _repeats(model, flows)
    for at in () if ends_illness else arriving:
        flows[at] = replace(flows[at], infection=True)
    return Split(tuple(flows), stays, frozenset(exits), not ends_illness)


def _repeats(model: Model, flows: list[Flow]) -> tuple[list[int], bool]:
    """The flows that repeat past infections, and whether one of them ends an illness."""
    if not any(f.source in model.infected and f.rate.reads & READS_PAST for f in flows):
        return [], False
    reads = terms.read_by([flow.rate for flow in flows])
    marked = [(flow, read) for flow, read in zip(flows, reads, strict=True) if flow.infection]
    drawn_on = {flow.source for flow, _ in marked} - set(model.infected)
    infectious = {row for _, read in marked for row in read}
    found = [
        at
        for at, (flow, read) in enumerate(zip(flows, reads, strict=True))
        if flow.source in model.infected and flow.rate.reads & READS_PAST and read & drawn_on
    ]
    return found, any(not flows[at].infection and flows[at].source in infectious for at in found)


def gains_and_losses(
    model: Model, arriving: Iterable[Flow], leaving: Iterable[Flow]
) -> tuple[list[Term], list[Term]]:
    """For each infected compartment: its new infections, and its net loss by other flows."""
    inflows = [replace(flow, source=None) for flow in arriving]
    gains = model.net_rates(flow for flow in inflows if flow.infection)
    others = model.net_rates(
        [*(f for f in inflows if not f.infection), *(replace(f, target=None) for f in leaving)]
    )
    return [gains[row] for row in model.infected], [-others[row] for row in model.infected]
