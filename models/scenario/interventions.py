"""Checks interventions, and splits each into its form and its numbers."""

import datetime
import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.engine.driver import layout
from lazaretto.models.engine.equations.campaigns import campaign_terms
from lazaretto.models.engine.plan import InterventionForm, campaigns_of
from lazaretto.models.errors import Refusal, check_limit, pointer, quoted, unknown, within
from lazaretto.models.language.groups import unlabelled
from lazaretto.models.language.model import Model
from lazaretto.models.scenario.clock import day_of
from lazaretto.models.scenario.names import check_parameter, check_series
from lazaretto.models.scenario.schedules import schedule_points
from lazaretto.models.unstoppable import may_build
from lazaretto.schemas.interventions import (
    CampaignIntervention,
    Intervention,
    ScaleIntervention,
    ScheduleIntervention,
    SetIntervention,
    TransferIntervention,
    Trigger,
)
from lazaretto.schemas.limits import Limits

_NO_POINTS = np.zeros((0, 2))


@dataclass(frozen=True)
class ResolvedIntervention:
    given: Intervention
    """As sent, with its name filled in."""
    form: InterventionForm
    numbers: list[float]
    points: Floats
    """A schedule's."""

    @property
    def name(self) -> str:
        return self.given.name or ""

    @property
    def is_transfer(self) -> bool:
        return self.given.kind == "transfer"

    @property
    def sets_once(self) -> bool:
        """Whether it sets its parameter over one window. The driver watches those that repeat."""
        return self.form.kind == layout.SET and bool(self.form.points or not self.form.repeats)

    def cycle(self, numbers: Any) -> Any:
        """The days that `every` must leave room for, from its numbers in one run or many."""
        if self.form.points:
            return float(self.points[-1, 0]) - float(self.points[0, 0])
        return 0.0 if self.is_transfer else numbers[layout.END] - numbers[layout.START]


def _invalid(at: str, detail: str) -> Refusal:
    return Refusal("invalid_intervention", at, detail)


def resolve_interventions(
    model: Model,
    interventions: list[Intervention],
    start: datetime.date | None,
    days: float,
    limits: Limits,
) -> tuple[list[ResolvedIntervention], Floats]:
    """Also gives the points of all schedules, in one array."""
    check_limit(
        len(interventions),
        limits.max_interventions,
        "max_interventions",
        "interventions",
        "/interventions",
    )
    resolved: dict[str, ResolvedIntervention] = {}
    first_point = 0
    for position, given in enumerate(interventions):
        name = given.name or f"{given.kind}_{position + 1}"
        with within(pointer("interventions", position)):
            if name in resolved or name == "initial" or (name == "contacts" and model.groups):
                raise _invalid("/name", f"The name {quoted(name)} is taken. Choose another.")
            named = given if given.name else given.model_copy(update={"name": name})
            each = resolved[name] = _resolved(model, named, start, limits)
            _check_repeats(each, days, limits)
        each.numbers[layout.FIRST_POINT] = first_point
        first_point += len(each.points)
    found = list(resolved.values())
    _check_sets_apart(model, found)
    _check_campaigns(model, found, limits)
    return found, np.vstack([each.points for each in found]) if first_point else _NO_POINTS


def _check_campaigns(model: Model, found: list[ResolvedIntervention], limits: Limits) -> None:
    if found and (campaigns := campaigns_of(each.form for each in found)):
        may_build()
        size, what = model.size + campaign_terms(campaigns), "terms with its campaigns"
        fix = "Let fewer campaigns feed each other in a circle"
        check_limit(size, limits.max_model_terms, "max_model_terms", what, "/interventions", fix)


def _resolved(
    model: Model, given: Intervention, start: datetime.date | None, limits: Limits
) -> ResolvedIntervention:
    numbers, points, trigger = [0.0] * layout.INTERVENTION_NUMBERS, _NO_POINTS, None
    if isinstance(given, ScheduleIntervention):
        points = schedule_points(given, start, limits)
    elif given.trigger:
        trigger = _trigger(model, given.trigger, numbers, limits)
    earliest = float(points[0, 0]) if len(points) else None
    numbers[layout.START], numbers[layout.END] = _window(given, start, earliest)
    numbers[layout.LAG], numbers[layout.EVERY] = given.lag, given.every or 0.0
    numbers[layout.POINT_COUNT] = len(points)
    if isinstance(given, TransferIntervention | CampaignIntervention):
        form = _on_people(model, given, numbers)
    else:
        form = _on_parameter(model, given, numbers)
    for position, label in enumerate(given.groups or ()):
        model.groups.check([label], f"/groups/{position}")
    labels = model.groups.in_order(given.groups) if given.groups else ()
    form = form._replace(trigger=trigger, repeats=given.every is not None, labels=labels)
    return ResolvedIntervention(given, form, numbers, points)


def _trigger(model: Model, trigger: Trigger, numbers: list[float], limits: Limits) -> str:
    check_series(model, trigger.series, "/trigger/series", limits)
    if trigger.off_below >= trigger.on_above:
        raise _invalid("/trigger/off_below", "'off_below' must be lower than 'on_above'.")
    numbers[layout.ON_ABOVE], numbers[layout.OFF_BELOW] = trigger.on_above, trigger.off_below
    return trigger.series


def _check_repeats(each: ResolvedIntervention, days: float, limits: Limits) -> None:
    if (every := each.given.every) is None:
        return
    if math.isinf(cycle := each.cycle(each.numbers)):
        raise _invalid("/every", "'every' repeats a window, and this has no end. Give it one.")
    if cycle > every * (1 + 1e-12):
        detail = (
            f"This lasts {cycle:g} days, so it would overlap itself. Make 'every' that or more."
        )
        raise _invalid("/every", detail)
    last = min(days, each.numbers[layout.END]) if each.is_transfer else days
    repeats = (last - max(0.0, each.numbers[layout.START])) / every
    check_limit(repeats, limits.max_events, "max_events", "repeats", "/every", "Raise 'every'")


def _window(
    given: Intervention, start: datetime.date | None, first_point: float | None
) -> tuple[float, float]:
    for side in ("start", "end"):
        if getattr(given, f"{side}_day") is not None and getattr(given, f"{side}_date"):
            raise _invalid(f"/{side}_date", f"Give '{side}_day' or '{side}_date', not both.")
    first = given.start_day or 0.0
    last = math.inf if given.end_day is None else given.end_day
    if given.start_date:
        first = day_of(given.start_date, start, "/start_date")
    if first_point is not None:
        has_start = given.start_day is not None or given.start_date
        first = max(first, first_point) if has_start else first_point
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
    model: Model,
    given: ScaleIntervention | SetIntervention | ScheduleIntervention,
    numbers: list[float],
) -> InterventionForm:
    check_parameter(model, given.parameter, "/parameter", "'groups'")
    parameter = model.parameters[given.parameter]
    if parameter in model.lag_inputs:
        raise _invalid(
            "/parameter",
            f"{quoted(given.parameter)} sets a delay or a fixed stay, which cannot change during "
            "a run. Set it in 'parameters', or give the stay a number of 'stages'.",
        )
    if isinstance(given, ScheduleIntervention):
        kind = layout.SET if given.action == "set" else layout.SCALE
        points = layout.STEPS if given.interpolation == "step" else layout.LINES
        return InterventionForm(kind, parameter, points=points)
    if isinstance(given, ScaleIntervention):
        kind, numbers[layout.AMOUNT], numbers[layout.RAMP] = layout.SCALE, given.factor, given.ramp
    else:
        kind, numbers[layout.AMOUNT] = layout.SET, given.value
    return InterventionForm(kind, parameter)


def _on_people(
    model: Model, given: TransferIntervention | CampaignIntervention, numbers: list[float]
) -> InterventionForm:
    for at, name in (("/source", given.source), ("/target", given.target)):
        if name is not None and name not in model.compartments:
            if unlabelled(name) in model.compartments:
                raise _invalid(at, f"Write {quoted(unlabelled(name))}, and its labels in 'groups'.")
            raise unknown("compartment", name, model.compartments, at)
    if given.source == given.target:
        raise _invalid("/target", "Give a 'source', a 'target' or both, and they must differ.")
    source, target = (
        model.compartments.get(name or "", -1) for name in (given.source, given.target)
    )
    if isinstance(given, TransferIntervention):
        return InterventionForm(_transfer(given, numbers), source=source, target=target)
    if model.stages.get(source) == math.inf:
        raise _invalid(
            "/source",
            f"A campaign cannot draw on {quoted(given.source or '')}, whose stay is 'fixed'. Give "
            "it a number of 'stages', or use a transfer with 'every'.",
        )
    numbers[layout.AMOUNT] = given.per_day
    return InterventionForm(layout.CAMPAIGN, source=source, target=target)


def _transfer(given: TransferIntervention, numbers: list[float]) -> int:
    if (given.amount is None) == (given.fraction is None):
        raise _invalid("", "Give a transfer either 'amount' or 'fraction'.")
    if given.amount is None and given.source is None:
        raise _invalid(
            "/fraction", "A 'fraction' needs a 'source'. From outside, give an 'amount'."
        )
    if numbers[layout.START] + given.lag < 0 and not given.trigger:
        raise _invalid(
            "/start_date" if given.start_date else "/start_day",
            "This transfer falls before the run starts. Move it later, or use 'initial'.",
        )
    numbers[layout.AMOUNT] = given.amount or given.fraction or 0
    if not (given.trigger or given.every):
        numbers[layout.END] = math.inf
    return layout.MOVE_FRACTION if given.amount is None else layout.MOVE_AMOUNT


def set_the_same(model: Model, a: InterventionForm, b: InterventionForm) -> bool:
    return a.parameter == b.parameter and model.groups.overlap(a.labels, b.labels)


def _check_sets_apart(model: Model, interventions: list[ResolvedIntervention]) -> None:
    spans = sorted(
        (m.form.parameter, *(m.numbers[side] + m.numbers[layout.LAG] for side in (0, 1)), position)
        for position, m in enumerate(interventions)
        if m.sets_once
    )
    pairs = itertools.combinations(spans, 2) if model.groups else itertools.pairwise(spans)
    for (_, _, end, earlier), (_, begin, _, later) in pairs:
        forms = interventions[int(earlier)].form, interventions[int(later)].form
        if begin < end - 1e-12 * max(1, abs(begin)) and set_the_same(model, *forms):
            names = " and ".join(quoted(interventions[int(at)].name) for at in (earlier, later))
            raise _invalid(
                pointer("interventions", int(later)),
                f"{names} both set one parameter on day {begin:g}, so they overlap. "
                "End one before the other starts.",
            )
