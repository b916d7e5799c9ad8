"""One implicit step, for a stiff run. It leaves its results where the explicit kernel does.

It works on a single lane. Newton's equations are solved in units of each row's tolerance, so that
rounding in a large compartment does not swamp a tiny one.
"""

import math

from lazaretto.models.engine.driver import tableaus
from lazaretto.models.engine.driver.dense_output import curve_of, height
from lazaretto.models.engine.driver.linear import factorise, solve_factored
from lazaretto.models.engine.driver.state import Batch, Lane
from lazaretto.models.engine.driver.tableaus import COEFFICIENTS, RADAU_NODES, RADAU_STAGES
from lazaretto.models.engine.native.decorators import native
from lazaretto.models.engine.native.structs import Doubles, call

_MODES = 3
_MOST_ITERATIONS = 10


@native
def _evaluate(batch: Batch, lane: Lane, node: int, states: Doubles, slot: int) -> Doubles:
    step = batch.step
    out, inputs = (
        batch.implicit.slopes + slot * batch.plan.size,
        step.inputs + node * step.input_stride,
    )
    call(batch.plan.rates, (lane.t + RADAU_NODES[node] * lane.h, states, inputs, out, step.groups))
    lane.outcome.evaluations += 1
    return out


@native
def _slack(batch: Batch) -> float:
    """The error taken is that of the dense output, far above that at the step's end."""
    return min(100.0, max(1.0, 1e-9 / batch.step.tolerance))


@native
def _set_scales(batch: Batch, lane: Lane) -> None:
    last = batch.implicit.changes + (RADAU_STAGES - 1) * batch.plan.size
    for i in range(batch.plan.compartments):
        size = max(abs(lane.states[i]), abs(lane.states[i] + last[i]))
        batch.implicit.scales[i] = _slack(batch) * (lane.atol[i] + batch.step.tolerance * size)


@native
def _differentiate(batch: Batch, lane: Lane) -> None:
    n, trial, base = batch.plan.compartments, batch.step.trial, batch.implicit.slopes
    for i in range(n):
        trial[i] = lane.states[i]
    for j in range(n):
        trial[j] += 1.5e-8 * max(abs(trial[j]), lane.atol[j] / batch.step.tolerance)
        moved, distance = _evaluate(batch, lane, 0, trial, 1), trial[j] - lane.states[j]
        for i in range(n):
            batch.implicit.jacobian[i * n + j] = (moved[i] - base[i]) / distance
        trial[j] = lane.states[j]
    batch.implicit.fresh = True
    batch.implicit.factored_step = 0.0


@native
def _factorise(batch: Batch, lane: Lane) -> None:
    implicit, n = batch.implicit, batch.plan.compartments
    scales = implicit.factored_scales
    for i in range(n):
        scales[i] = implicit.scales[i]
    for mode in range(_MODES):
        matrix = implicit.factors + mode * n * n
        for i in range(n):
            for j in range(n):
                matrix[i * n + j] = -implicit.jacobian[i * n + j] * scales[j] / scales[i]
            matrix[i * n + i] += tableaus.RADAU_MODES[mode] * (1 / lane.h)
        factorise(matrix, implicit.pivots + mode * n, n)
    implicit.factored_step = lane.h


@native
def _evaluate_stages(batch: Batch, lane: Lane) -> None:
    for stage in range(RADAU_STAGES):
        changes = batch.implicit.changes + stage * batch.plan.size
        for i in range(batch.plan.compartments):
            batch.step.trial[i] = lane.states[i] + changes[i]
        _evaluate(batch, lane, stage + 1, batch.step.trial, stage + 1)


@native
def _newton_update(batch: Batch, lane: Lane) -> float:
    """Returns the size of the update, in tolerances."""
    implicit, n, size = batch.implicit, batch.plan.compartments, batch.plan.size
    for index in range(_MODES * n):
        implicit.modes[index] = 0j
    for stage in range(RADAU_STAGES):
        for i in range(n):
            slope = 0.0
            for other in range(RADAU_STAGES):
                slope += tableaus.RADAU_SLOPES[stage, other] * implicit.changes[other * size + i]
            residual = batch.implicit.slopes[(stage + 1) * size + i] - slope / lane.h
            residual /= implicit.factored_scales[i]
            for mode in range(_MODES):
                implicit.modes[mode * n + i] += tableaus.RADAU_TO_MODES[mode, stage] * residual
    for mode in range(_MODES):
        factors, pivots = implicit.factors + mode * n * n, implicit.pivots + mode * n
        solve_factored(factors, pivots, n, implicit.modes + mode * n)
    squares = 0.0
    for stage in range(RADAU_STAGES - 1, -1, -1):
        for i in range(n):
            update = 0.0
            for mode in range(_MODES):
                update += (
                    tableaus.RADAU_FROM_MODES[stage, mode] * implicit.modes[mode * n + i]
                ).real
            update *= implicit.factored_scales[i]
            implicit.changes[stage * size + i] += update
            grown = batch.step.tolerance * abs(implicit.changes[(RADAU_STAGES - 1) * size + i])
            squares += (update / (implicit.scales[i] + grown)) ** 2
    return math.sqrt(squares)


@native
def _solve_stages(batch: Batch, lane: Lane) -> bool:
    implicit = batch.implicit
    for index in range(RADAU_STAGES * batch.plan.size):
        implicit.changes[index] = 0.0
    _set_scales(batch, lane)
    if abs(implicit.factored_step - lane.h) > 1e-6 * lane.h:
        _factorise(batch, lane)
    before = math.inf
    for iteration in range(_MOST_ITERATIONS):
        _evaluate_stages(batch, lane)
        update = _newton_update(batch, lane)
        # An update that is small and no longer shrinks is rounding.
        if update < 1e-4 or (update < 0.1 and update > before / 2):
            return True
        if not update < before and (iteration > 2 or not math.isfinite(update)):
            return False
        before = update
    return before < 0.01


@native
def _write_curves(batch: Batch, lane: Lane) -> None:
    plan, changes, size = batch.plan, batch.implicit.changes, batch.plan.size
    if plan.carried_count > plan.compartments:
        _evaluate_stages(batch, lane)
    for position in range(plan.carried_count):
        row = plan.carried[position]
        if row >= plan.compartments:
            for stage in range(RADAU_STAGES):
                for other in range(RADAU_STAGES):
                    weight = lane.h * tableaus.RADAU_COUPLING[stage, other]
                    changes[stage * size + row] += (
                        weight * batch.implicit.slopes[(other + 1) * size + row]
                    )
        curve = curve_of(batch, lane, row)
        curve[0], lane.changes[row] = lane.states[row], changes[(RADAU_STAGES - 1) * size + row]
        for power in range(1, COEFFICIENTS):
            curve[power * plan.block] = 0.0
        for power in range(RADAU_STAGES):
            for stage in range(RADAU_STAGES):
                curve[(power + 1) * plan.block] += (
                    tableaus.RADAU_DENSE[power, stage] * changes[stage * size + row]
                )


@native
def _squared_error(batch: Batch, lane: Lane, node: int) -> float:
    """How far the curves miss the equations at a node, damped as the stiff modes damp it."""
    plan, implicit, x = batch.plan, batch.implicit, RADAU_NODES[node]
    n, squares = plan.compartments, 0.0
    for i in range(n):
        batch.step.trial[i] = height(curve_of(batch, lane, i), plan.block, x)
    rates = _evaluate(batch, lane, node, batch.step.trial, RADAU_STAGES + 1)
    for position in range(plan.carried_count):
        row, slope = plan.carried[position], 0.0
        for power in range(RADAU_STAGES, 0, -1):
            slope = slope * x + power * curve_of(batch, lane, row)[power * plan.block]
        defect = rates[row] - slope / lane.h
        if row < n:
            implicit.modes[row] = defect / implicit.factored_scales[row]
        elif node:
            size = max(abs(lane.changes[row]), plan.shares[row] * abs(lane.states[row]))
            scale = 10 * _slack(batch) * (lane.atol[row] + batch.step.tolerance * size)
            squares += (lane.h * defect / tableaus.RADAU_MODES[0].real / scale) ** 2
    solve_factored(implicit.factors, implicit.pivots, n, implicit.modes)
    for i in range(n):
        squares += (implicit.modes[i].real * implicit.factored_scales[i] / implicit.scales[i]) ** 2
    return squares


@native
def implicit_step(batch: Batch, lane: Lane) -> None:
    step, implicit = batch.step, batch.implicit
    _evaluate(batch, lane, 0, lane.states, 0)
    implicit.fresh = False
    if implicit.factored_step == 0:
        _differentiate(batch, lane)
    while not _solve_stages(batch, lane):
        if implicit.fresh:
            step.error[0], step.growth[0] = math.inf, 0.4
            return
        _differentiate(batch, lane)
    _write_curves(batch, lane)
    _set_scales(batch, lane)
    error = _squared_error(batch, lane, 0) + _squared_error(batch, lane, RADAU_STAGES + 1)
    growth = error ** (-1 / 12)
    if not error <= 1:
        implicit.factored_step = 0.0
    # A step of the same length can use the same factors.
    step.error[0], step.growth[0] = (
        error,
        math.nan if error <= 1 and 1.05 < growth < 1.6 else growth,
    )
