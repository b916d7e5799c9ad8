"""Checks interventions, and splits each into its form and its numbers."""

import datetime
import itertools
import math
from dataclasses import dataclass

from lazaretto.models.engine.driver import layout
from lazaretto.models.engine.plan import InterventionForm
from lazaretto.models.errors import Refusal, check_limit, pointer, quoted, unknown, within
from lazaretto.models.language.model import R_EFFECTIVE, Model
from lazaretto.models.scenario.clock import day_of
from lazaretto.schemas.interventions import (
    CampaignIntervention,
    Intervention,
    ScaleIntervention,
    SetIntervention,
    TransferIntervention,
)
from lazaretto.schemas.limits import Limits


@dataclass(frozen=True)
class ResolvedIntervention:
    given: Intervention
    """As sent, with its name filled in."""
    form: InterventionForm
    numbers: list[float]

    @property
    def name(self) -> str:
        return self.given.name or ""


def _invalid(at: str, detail: str) -> Refusal:
    return Refusal("invalid_intervention", at, detail)


def check_series(model: Model, name: str, at: str) -> None:
    if name == R_EFFECTIVE and not model.has_infection:
        detail = "r_effective needs 'infected' compartments and a flow marked 'infection'."
        raise Refusal("unknown_name", at, detail)
    if name not in model.series:
        raise unknown("series", name, model.series, at)


def resolve_interventions(
    model: Model, interventions: list[Intervention], start: datetime.date | None, limits: Limits
) -> list[ResolvedIntervention]:
    check_limit(
        len(interventions),
        limits.max_interventions,
        "max_interventions",
        "interventions",
        "/interventions",
    )
    resolved: dict[str, ResolvedIntervention] = {}
    for position, given in enumerate(interventions):
        name = given.name or f"{given.kind}_{position + 1}"
        with within(pointer("interventions", position)):
            if name in resolved or name == "initial":
                raise _invalid("/name", f"The name {quoted(name)} is taken. Choose another.")
            named = given if given.name else given.model_copy(update={"name": name})
            resolved[name] = _resolved(model, named, start)
    _check_sets_apart(list(resolved.values()))
    return list(resolved.values())


def _resolved(
    model: Model, given: Intervention, start: datetime.date | None
) -> ResolvedIntervention:
    numbers = [0.0] * layout.INTERVENTION_NUMBERS
    numbers[layout.START], numbers[layout.END] = _window(given, start)
    numbers[layout.LAG] = given.lag
    if isinstance(given, ScaleIntervention | SetIntervention):
        form = _on_parameter(model, given, numbers)
    else:
        form = _on_people(model, given, numbers)
    return ResolvedIntervention(given, form, numbers)


def _window(given: Intervention, start: datetime.date | None) -> tuple[float, float]:
    for side in ("start", "end"):
        if getattr(given, f"{side}_day") is not None and getattr(given, f"{side}_date"):
            raise _invalid(f"/{side}_date", f"Give '{side}_day' or '{side}_date', not both.")
    first = given.start_day or 0.0
    last = math.inf if given.end_day is None else given.end_day
    if given.start_date:
        first = day_of(given.start_date, start, "/start_date")
    if given.end_date:
        last = day_of(given.end_date, start, "/end_date") + 1
    if last <= first:
        raise _invalid(
            "/end_date" if given.end_date else "/end_day",
            f"It ends on day {last:g}, which is not after its start on day {first:g}. "
            "Move the end later.",
        )
    return first, last


def _on_parameter(
    model: Model, given: ScaleIntervention | SetIntervention, numbers: list[float]
) -> InterventionForm:
    if given.parameter not in model.parameters:
        raise unknown("parameter", given.parameter, model.parameters, "/parameter")
    parameter = model.parameters[given.parameter]
    if parameter in model.lag_inputs:
        raise _invalid(
            "/parameter",
            f"{quoted(given.parameter)} sets a delay, which cannot change during a run. "
            "Set it in 'parameters'.",
        )
    if trigger := given.trigger:
        check_series(model, trigger.series, "/trigger/series")
        if trigger.off_below >= trigger.on_above:
            raise _invalid("/trigger/off_below", "'off_below' must be lower than 'on_above'.")
        numbers[layout.ON_ABOVE], numbers[layout.OFF_BELOW] = trigger.on_above, trigger.off_below
    if isinstance(given, ScaleIntervention):
        kind, numbers[layout.AMOUNT], numbers[layout.RAMP] = layout.SCALE, given.factor, given.ramp
    else:
        kind, numbers[layout.AMOUNT] = layout.SET, given.value
    return InterventionForm(kind, parameter, trigger=trigger.series if trigger else None)


def _on_people(
    model: Model, given: TransferIntervention | CampaignIntervention, numbers: list[float]
) -> InterventionForm:
    for at, name in (("/source", given.source), ("/target", given.target)):
        if name not in model.compartments:
            raise unknown("compartment", name, model.compartments, at)
    if given.source == given.target:
        raise _invalid("/target", "The source and the target must differ.")
    if isinstance(given, CampaignIntervention):
        kind, numbers[layout.AMOUNT] = layout.CAMPAIGN, given.per_day
    else:
        if (given.amount is None) == (given.fraction is None):
            raise _invalid("", "Give a transfer either 'amount' or 'fraction'.")
        if numbers[layout.START] + given.lag < 0:
            raise _invalid(
                "/start_date" if given.start_date else "/start_day",
                "This transfer falls before the run starts. Move it later, or use 'initial'.",
            )
        kind = layout.MOVE_FRACTION if given.amount is None else layout.MOVE_AMOUNT
        numbers[layout.AMOUNT], numbers[layout.END] = given.amount or given.fraction or 0, math.inf
    source, target = model.compartments[given.source], model.compartments[given.target]
    return InterventionForm(kind, source=source, target=target)


def _check_sets_apart(interventions: list[ResolvedIntervention]) -> None:
    spans = sorted(
        (m.form.parameter, *(m.numbers[side] + m.numbers[layout.LAG] for side in (0, 1)), position)
        for position, m in enumerate(interventions)
        if m.form.kind == layout.SET
    )
    for (parameter, _, end, earlier), (other, begin, _, later) in itertools.pairwise(spans):
        if parameter == other and begin < end - 1e-12 * max(1, abs(begin)):
            names = " and ".join(quoted(interventions[int(at)].name) for at in (earlier, later))
            raise _invalid(
                pointer("interventions", int(later)),
                f"{names} both set one parameter on day {begin:g}, so they overlap. "
                "End one before the other starts.",
            )
