"""A model as the driver sees it: one rate a row, with campaigns added and the past as inputs."""

from dataclasses import dataclass

from lazaretto.models.engine.equations.breakpoints import inner_terms
from lazaretto.models.language import terms
from lazaretto.models.language.model import Flow, Model, per_model
from lazaretto.models.language.terms import ONE, READS_PAST, ZERO, Term, apply, input_, total

Campaigns = tuple[tuple[int, int], ...]
"""Each pair of source and target that a campaign moves people between."""


@dataclass(frozen=True)
class RightHandSide:
    rates: list[Term]
    """The compartments, then the totals."""
    derived: list[Term]
    """The model's derived values, then the inner terms of its pulses."""
    total_rows: dict[str, int]
    infections_row: int | None
    drains: dict[int, int]
    """For each source of campaigns, the input that says whether it is empty."""
    first_past: int
    lags: list[Term]
    remembered: list[Term]
    pasts: list[tuple[int, int]]
    """Positions in `lags` and `remembered`, in the order of the inputs."""


def base_inputs(model: Model) -> int:
    return len(model.parameters) + 1


@per_model
def right_hand_side(model: Model, campaigns: Campaigns) -> RightHandSide:
    first_flag = base_inputs(model) + len(campaigns)
    sources = dict.fromkeys(source for source, _ in campaigns)
    drains = {source: first_flag + position for position, source in enumerate(sources)}
    totals = model.named_rates()
    infections = total(flow.rate for flow in model.flows if flow.infection)
    if model.has_infection and infections not in totals:
        totals.append(infections)
    n = len(model.compartments)
    rates = _with_campaigns(model, campaigns, drains) + totals
    roots = rates + list(model.derived.values()) + inner_terms(model)

    pasts = [term for term in terms.in_order(roots) if term.op == "past"]
    lags = {lag: position for position, lag in enumerate(dict.fromkeys(p.args[1] for p in pasts))}
    kept = {leaf: position for position, leaf in enumerate(dict.fromkeys(p.args[0] for p in pasts))}
    pasts.sort(key=lambda past: lags[past.args[1]])
    first_past = first_flag + len(drains)
    as_inputs = {
        past: apply("if_zero", past.args[1], past.args[0], input_(first_past + position))
        for position, past in enumerate(pasts)
    }
    if pasts:
        roots = terms.rewrite(roots, as_inputs.get)
    return RightHandSide(
        rates=roots[: len(rates)],
        derived=roots[len(rates) :],
        total_rows={name: n + position for position, name in enumerate(model.flow_names)},
        infections_row=n + totals.index(infections) if model.has_infection else None,
        drains=drains,
        first_past=first_past,
        lags=list(lags),
        remembered=list(kept),
        pasts=[(lags[past.args[1]], kept[past.args[0]]) for past in pasts],
    )


def _with_campaigns(model: Model, campaigns: Campaigns, drains: dict[int, int]) -> list[Term]:
    """Campaigns on an empty source share whoever arrives there, up to what they want."""
    natural = model.net_rates()
    asked = [input_(base_inputs(model) + position) for position in range(len(campaigns))]
    wanted = dict.fromkeys(drains, ZERO)
    for (source, _), rate in zip(campaigns, asked, strict=True):
        wanted[source] += rate

    def arriving(moved: list[Term]) -> list[Term]:
        flows = [Flow(None, None, to, rate) for (_, to), rate in zip(campaigns, moved, strict=True)]
        return [own + more for own, more in zip(natural, model.net_rates(flows), strict=True)]

    # One campaign may feed another's source. Each round passes people one link further.
    chained = sum(target in drains for _, target in campaigns)
    moved, taken = [ZERO] * len(campaigns), {}
    for _ in range(min(chained, len(drains)) + 1 if campaigns else 0):
        supply = arriving(moved)
        for source, flag in drains.items():
            available = apply("min", wanted[source], apply("max", supply[source], ZERO))
            taken[source] = apply("if_zero", input_(flag), wanted[source], available)
        moved = [
            taken[source] * apply("if_zero", wanted[source], ONE, rate / wanted[source])
            for (source, _), rate in zip(campaigns, asked, strict=True)
        ]
    return [rate - taken.get(row, ZERO) for row, rate in enumerate(arriving(moved))]


def has_delayed_outflow(model: Model) -> set[int]:
    return {f.source for f in model.flows if f.source is not None and f.rate.reads & READS_PAST}
