"""The figures that hold at the disease-free state, with the reasons for those that are missing."""

import math
from dataclasses import dataclass

from lazaretto.models.arrays import Floats, finite
from lazaretto.models.context import Context
from lazaretto.models.engine.next_generation.linearisation import infection_flows
from lazaretto.models.language.model import Model
from lazaretto.models.reproduction.disease_free import Settling, disease_free_states
from lazaretto.models.reproduction.linear import (
    MOST_QUICK_INFECTED,
    growth_rates,
    reproduction_numbers,
    susceptible_rows,
)
from lazaretto.schemas.base import Notice

NO_INFECTION = Notice(
    code="no_infection",
    message="R0, growth and the number infected need 'infected' compartments and a flow marked "
    "'infection'. This model lacks one or both.",
)
_UNSETTLED = {
    Settling.EMPTIES: "Without infection nobody susceptible is left in the end",
    Settling.NEVER_SETTLES: "Without infection the model never settles",
}


@dataclass(frozen=True)
class ThresholdFigures:
    warnings: list[Notice]
    state: Floats | None = None
    settles: bool = False
    r0: float | None = None
    growth_rate: float | None = None
    doubling_time: float | None = None
    halving_time: float | None = None
    herd_immunity_threshold: float | None = None


def threshold_figures(
    model: Model, inputs: Floats, initial: Floats, context: Context
) -> ThresholdFigures:
    """`inputs` are one run's parameters and N, before interventions."""
    if not model.has_infection:
        return ThresholdFigures([NO_INFECTION])
    context.require_small(len(model.infected), MOST_QUICK_INFECTED)
    inputs = inputs[None]
    free = disease_free_states(model, inputs, context)
    r0 = finite(reproduction_numbers(model, free.states, inputs)[0])
    growth = finite(growth_rates(model, free.states, inputs, context)[0])
    warnings = about_the_state(model, Settling(free.settling[0]), free.states[0], initial)
    herd = None
    if r0 is None:
        warnings.append(Notice(code="no_r0", message=_why_no_r0(model, growth)))
    elif len(susceptible_rows(model)) > 1:
        message = "Infection draws on several compartments, so no one share gives herd immunity."
        warnings.append(Notice(code="no_herd_immunity_threshold", message=message))
    else:
        herd = 1 - 1 / r0 if r0 > 1 else 0.0
    if growth == 0:
        message = "The growth rate is 0, so the infected neither double nor halve."
        warnings.append(Notice(code="no_growth", message=message))
    return ThresholdFigures(
        warnings,
        state=free.states[0],
        settles=bool(free.settling[0] == Settling.SETTLES),
        r0=r0,
        growth_rate=growth,
        doubling_time=finite(math.log(2) / growth) if growth and growth > 0 else None,
        halving_time=finite(math.log(2) / -growth) if growth and growth < 0 else None,
        herd_immunity_threshold=herd,
    )


def about_the_state(
    model: Model, settling: Settling, state: Floats, initial: Floats
) -> list[Notice]:
    if settling != Settling.SETTLES:
        message = (
            f"{_UNSETTLED[settling]}, so R0 and the growth rate are taken with everyone in the "
            "first compartment."
        )
        return [Notice(code="no_disease_free_state", message=message)]
    absent = [row for row in susceptible_rows(model) if initial[row] > 0 and state[row] == 0]
    if not absent:
        return []
    names = ", ".join(model.definition.compartments[row] for row in absent[:12])
    message = (
        f"The scenario starts with people in {names}, but the disease-free state has none there: "
        "it is where the model settles from everyone in the first compartment. R0 and the growth "
        "rate leave them out. The series r_effective at day 0 counts them."
    )
    return [Notice(code="susceptibles_absent", message=message)]


def _why_no_r0(model: Model, growth: float | None) -> str:
    if growth is None:
        return (
            "R0 and the growth rate do not exist: the flows have no finite slope at the "
            "disease-free state."
        )
    if infection_flows(model) is None:
        return (
            "R0 and herd immunity are not given: the infectious leave after a fixed delay, which a "
            "next-generation matrix of rates cannot describe."
        )
    return "R0 and herd immunity do not exist: some of the infectious never stop being so."
