"""The `bifurcation` operation."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from lazaretto.models.analysis.balance import Balance, check_size, most_groups
from lazaretto.models.analysis.direction import direction_at
from lazaretto.models.analysis.equilibria import AT_THRESHOLD, equilibria, left_out
from lazaretto.models.arrays import Floats, finite
from lazaretto.models.context import Context
from lazaretto.models.engine.outputs import Outputs
from lazaretto.models.errors import (
    Refusal,
    check_result_size,
    quoted,
    within,
)
from lazaretto.models.notices import distinct, that_hold
from lazaretto.models.reproduction.disease_free import Settling
from lazaretto.models.reproduction.figures import Figures
from lazaretto.models.reproduction.periodic import is_periodic
from lazaretto.models.scenario.labelled_targets import with_room_for
from lazaretto.models.scenario.resolve import Setup, resolve
from lazaretto.models.scenario.targets import Target, find_targets, numbers_with
from lazaretto.models.scenario.trials import try_runs
from lazaretto.schemas.analysis import Bifurcation, BifurcationPoint, BifurcationRequest
from lazaretto.schemas.base import Notice

_MOST_POINTS, _MOST_POINTS_TIMES_COMPARTMENTS = 2_001, 20_000
_SCANNED = 129
_NUMBERS_A_COMPARTMENT = 12

_MESSAGES = {
    "no_threshold": "R0 does not pass through 1 in this range, so there is no threshold or "
    "direction.",
    "no_direction": "No single branch of endemic states leaves the threshold, as when the "
    "susceptible are never replenished, so it has no direction.",
}


@dataclass(frozen=True)
class _Line:
    """A scenario as a function of one number."""

    setup: Setup
    target: Target
    context: Context

    def numbers(self, values: Floats) -> Floats:
        return numbers_with(self.setup, [self.target], values[:, None])

    def figures(self, values: Floats) -> Figures:
        return Figures(self.setup, self.numbers(values), self.context)

    def r0(self, values: Floats) -> Floats:
        return self.figures(values).read(["r0"])[0]["r0"]

    def at(self, figures: Figures, run: int) -> tuple[Balance, Floats, Settling]:
        """The balance, the disease-free state, and whether the model settles there."""
        balance, free = (
            Balance(figures.model, figures.inputs[run], figures.initial[run], figures.tables),
            figures.disease_free,
        )
        return balance, free.states[run], Settling(free.settling[run])


def check_bifurcation(request: BifurcationRequest, context: Context) -> tuple[_Line, Floats]:
    along = request.along
    with within("/scenario"):
        setup = resolve(request.scenario, context)
        check_size(setup.model, context)
    if not setup.model.has_infection:
        detail = "A bifurcation needs 'infected' compartments and a flow marked 'infection'."
        raise Refusal("invalid_scenario", "/scenario/model", detail)
    setup = with_room_for(setup, named := [(along.target, "/along/target")], context)
    [target], cells = find_targets(setup, named), setup.model.groups.cells
    if setup.model.groups and cells > (most := most_groups(setup.model, context.limits)):
        detail = (
            f"Equilibria of this model can be followed in {most:,} groups, and this has {cells:,}. "
            "Merge some labels, or sweep the metric r0, which has no such limit."
        )
        raise Refusal("limit_exceeded", "/scenario/groups", detail)
    n = len(setup.initial) * cells
    if target.column >= setup.intervention_column(0):
        detail = "Equilibria ignore interventions. Vary the parameter that this one acts on."
        raise Refusal("invalid_target", "/along/target", detail)
    if not 0 < along.upper - along.lower < np.inf:
        detail = "'upper' must be above 'lower', by a finite amount."
        raise Refusal("invalid_target", "/along/upper", detail)
    most = min(_MOST_POINTS, _MOST_POINTS_TIMES_COMPARTMENTS // n)
    if along.points > most:
        detail = f"The limit for a model of {n} compartments is {most:,} points. Use fewer."
        raise Refusal("limit_exceeded", "/along/points", detail)
    check_result_size(along.points * n * _NUMBERS_A_COMPARTMENT, context.limits, "/along/points")
    line, values = (
        _Line(setup, target, context),
        np.linspace(along.lower, along.upper, along.points),
    )
    _check_values(line, values)
    return line, values


def _check_values(line: _Line, values: Floats) -> None:
    trials = try_runs(line.setup, line.numbers(values), np.zeros(1), Outputs(), line.context)
    for _, runs, refusal in trials.failures(line.context):
        if trials.valid.all() and not trials.solved.any():
            raise refusal.moved_under("/scenario")
        where = f"With {quoted(line.target.name)} at {values[runs.argmax()]:.12g}"
        raise Refusal(refusal.code, "/along", f"{where}: {refusal.faults[0][1]} Narrow the range.")


def _thresholds(line: _Line, lower: float, upper: float) -> list[float]:
    """Every value found at which R0 = 1, on a grid of its own so that `points` does not matter."""

    def excess(value: float) -> float:
        return float(np.nan_to_num(line.r0(np.array([value]))[0] - 1, nan=1.0))

    # R0 often has no value at an end, such as a recovery rate of 0, so the grid closes in on both.
    edges = (upper - lower) * 10.0 ** np.arange(-12, -2)
    grid = np.unique([*np.linspace(lower, upper, _SCANNED), *(lower + edges), *(upper - edges)])
    excesses = line.r0(grid) - 1
    level = np.abs(excesses) <= AT_THRESHOLD
    signs, found = np.where(level, 0, np.sign(excesses)), []
    for run in np.split(np.arange(len(grid)), np.flatnonzero(np.diff(level)) + 1):
        if level[run[0]]:
            found.append(float(grid[run[np.abs(excesses[run]).argmin()]]))
    for i in np.flatnonzero(signs[:-1] * signs[1:] < 0):
        root = brentq(excess, grid[i], grid[i + 1], xtol=1e-300, rtol=1e-14, disp=False)
        # R0 can also jump across 1, where the disease-free state changes kind.
        if abs(excess(root)) < 1e-8:
            found.append(root)
    return sorted(found)


def bifurcation(request: BifurcationRequest, context: Context) -> Bifurcation:
    line, values = check_bifurcation(request, context)
    model, warnings, points, direction = line.setup.model, left_out(line.setup), [], None
    with np.errstate(all="ignore"):
        figures = line.figures(values)
        read, notices = figures.read(["r0"])
        warnings += that_hold(notices)
        for run, (value, r0) in enumerate(
            zip(values.tolist(), map(finite, read["r0"]), strict=True)
        ):
            found = equilibria(*line.at(figures, run), r0)
            warnings += found.warnings
            points.append(
                BifurcationPoint(
                    value=value, r0=r0, disease_free=found.disease_free, endemic=found.endemic
                )
            )
            context.report(len(points) / len(values))
        thresholds = _thresholds(line, request.along.lower, request.along.upper)
        if thresholds and not is_periodic(model):
            balance, free, settling = line.at(line.figures(np.array(thresholds[:1])), 0)
            direction = direction_at(balance, free) if settling == Settling.SETTLES else None
    applies = {
        "no_threshold": not thresholds,
        "no_direction": bool(thresholds) and direction is None,
    }
    warnings += [Notice(code=code, message=_MESSAGES[code]) for code in applies if applies[code]]
    if len(thresholds) > 1:
        others = ", ".join(f"{value:.9g}" for value in thresholds[1:13])
        message = f"The threshold given is the lowest. R0 is also 1 at {others}."
        warnings.append(Notice(code="several_thresholds", message=message))
    return Bifurcation(
        scenario=line.setup.scenario,
        along=request.along,
        infected=model.names(model.infected),
        threshold=thresholds[0] if thresholds else None,
        direction=direction,
        points=points,
        warnings=distinct(warnings),
    )
