"""The infected compartments, linearised: new infections F and all other movements V."""

from dataclasses import dataclass, replace

from lazaretto.models.engine.codegen.jit import Code
from lazaretto.models.engine.codegen.routine import compile_routine
from lazaretto.models.engine.equations.dependencies import states_read
from lazaretto.models.engine.equations.right_hand_side import base_inputs
from lazaretto.models.engine.native.structs import Packed
from lazaretto.models.engine.next_generation.spectral_radius import NextGeneration
from lazaretto.models.language import terms
from lazaretto.models.language.model import Flow, Model, per_model
from lazaretto.models.language.tangents import tangents, vanishing
from lazaretto.models.language.terms import READS_PAST, ZERO, Term, input_, number


@dataclass(frozen=True)
class Linearised:
    lags: list[Term]
    code: Code
    packed: Packed


@per_model
def infection_flows(model: Model) -> tuple[Flow, ...] | None:
    """The flows as the next-generation matrix must see them, or None if it does not apply.

    A delayed flow out of an infected compartment may repeat the infections of a lag ago. From a
    latent stage, that is the infection arriving. From an infectious one, it is a fixed length of
    illness, which no matrix of rates describes.
    """
    reads = states_read([flow.rate for flow in model.flows])
    marked = [(flow, read) for flow, read in zip(model.flows, reads, strict=True) if flow.infection]
    drawn_on = {flow.source for flow, _ in marked} - set(model.infected)
    infectious = {row for _, read in marked for row in read}
    flows = []
    for flow, read in zip(model.flows, reads, strict=True):
        repeats = flow.source in model.infected and flow.rate.reads & READS_PAST and read & drawn_on
        if repeats and not flow.infection and flow.source in infectious:
            return None
        flows.append(replace(flow, infection=True) if repeats else flow)
    return tuple(flows)


def generation_terms(model: Model) -> tuple[list[Term], list[Term]]:
    """For each infected compartment: its new infections, and its net loss by other flows."""
    flows = infection_flows(model) or model.flows
    gains = model.net_rates(replace(flow, source=None) for flow in flows if flow.infection)
    others = model.net_rates(replace(f, target=None) if f.infection else f for f in flows)
    return [gains[row] for row in model.infected], [-others[row] for row in model.infected]


@per_model
def linearised(model: Model) -> Linearised:
    """Its routine takes the base inputs, a direction, and a weight for the present and each lag."""
    new, moves = generation_terms(model)
    roots, first = new + moves, base_inputs(model)
    directions = {terms.state(row): input_(first + i) for i, row in enumerate(model.infected)}
    pasts = [term for term in terms.in_order(roots) if term.op == "past"]
    lags = list(dict.fromkeys(past.args[1] for past in pasts if past.args[0] in directions))
    weights = {lag: input_(first + len(directions) + i) for i, lag in enumerate([ZERO, *lags])}

    def seed(term: Term) -> Term:
        leaf, lag = term.args or (term, ZERO)
        return directions[leaf] * weights[lag] if leaf in directions else ZERO

    slopes = terms.without_delays(tangents(roots, seed, vanishing(roots, set(model.infected))))
    code = compile_routine(slopes)
    fields = {"infected": len(directions), "base_inputs": first, "lags": len(lags)}
    return Linearised(lags, code, Packed(NextGeneration, [{"routine": code, **fields}]))


@per_model
def for_reproduction(model: Model) -> Packed:
    """As `linearised`, but giving NaN for a model that has no next-generation matrix."""
    if infection_flows(model) is not None:
        return linearised(model).packed
    code = compile_routine([number(float("nan"))] * 2)
    return Packed(
        NextGeneration, [{"routine": code, "infected": 1, "base_inputs": base_inputs(model)}]
    )
