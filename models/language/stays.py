"""Checks that the stays in `stages` can be Erlang or fixed."""

import math
from collections.abc import Iterable, Mapping, Sequence

from lazaretto.models.errors import Refusal, pointer, quoted
from lazaretto.models.language import terms
from lazaretto.models.language.model import Flow
from lazaretto.models.language.terms import ONE, ZERO, Term


def per_head(rate: Term, row: int) -> Term:
    """Of a rate that is proportional to that compartment."""
    return terms.rewrite([rate], {terms.state(row): ONE}.get)[0]


def exit_rate(flows: Iterable[Flow], row: int) -> Term:
    """One over the mean stay."""
    return terms.total(per_head(flow.rate, row) for flow in flows if flow.source == row)


def is_proportional(rate: Term, row: int) -> bool:
    """Whether, by its form, it is that compartment times something that does not read it."""
    powers: dict[Term, float] = {}
    for term in terms.in_order([rate]):
        args = [powers[arg] for arg in term.args]
        if term.op == "state":
            powers[term] = term.index == row
        elif not any(args):
            powers[term] = 0
        elif term.op in ("*", "/"):
            powers[term] = args[0] + args[1] if term.op == "*" else args[0] - args[1]
        elif term.op in ("+", "-", "neg", "min", "max") or (term.op == "if_zero" and not args[0]):
            alike = {powers[arg] for arg in term.args[-2:] if arg is not ZERO}
            powers[term] = alike.pop() if len(alike) == 1 else math.nan
        else:
            powers[term] = math.nan
    return rate is ZERO or powers[rate] == 1


def checked_stages(
    given: Mapping[str, int | str], compartments: Mapping[str, int], flows: Sequence[Flow]
) -> dict[int, float]:
    stages = {}
    for name, count in given.items():
        if count != 1:
            row = compartments[name]
            stages[row] = count if isinstance(count, int) else math.inf
            if fault := _fault(name, row, flows, count == "fixed"):
                raise Refusal("invalid_model", pointer("stages", name), fault)
    return stages


def _fault(name: str, row: int, flows: Sequence[Flow], fixed: bool) -> str | None:
    outflows = {at: flow.rate for at, flow in enumerate(flows) if flow.source == row}
    if not outflows:
        return f"Nobody leaves {quoted(name)}, so it has no stay. Take it out of 'stages'."
    for at, rate in outflows.items():
        needs = f"For 'stages', the flow at /flows/{at} must be"
        if not is_proportional(rate, row):
            return (
                f"{needs} proportional to {quoted(name)}. Give it a 'per_capita' rate that does "
                f"not read {quoted(name)}."
            )
        if fixed and per_head(rate, row).reads:
            return (
                f"{needs} {quoted(name)} times parameters alone, as the stay is 'fixed'. It reads "
                "t, a delay or another compartment: use a number of stages instead."
            )
    return None
