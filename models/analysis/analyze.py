"""The `analyze` operation."""

import numpy as np

from lazaretto.models.analysis.balance import Balance, check_size
from lazaretto.models.analysis.equilibria import equilibria, left_out
from lazaretto.models.arrays import Floats, finite
from lazaretto.models.context import Context
from lazaretto.models.reproduction.details import (
    early_composition,
    next_generation_matrix,
    r0_elasticities,
)
from lazaretto.models.reproduction.figures import threshold_figures
from lazaretto.models.reproduction.formula import r0_term
from lazaretto.models.reproduction.formula_text import Formula, written
from lazaretto.models.scenario.failures import check_constraints
from lazaretto.models.scenario.resolve import Setup, resolve
from lazaretto.schemas.analysis import Analysis
from lazaretto.schemas.base import Notice
from lazaretto.schemas.scenario import Scenario

_MESSAGES = {
    "no_r0_formula": "R0 has no formula short enough to derive and read. Its value is unaffected.",
    "formula_uses_state": "A compartment's name in the formula for R0 stands for its size in "
    "'disease_free'.",
    "no_elasticity": "An elasticity is null where R0 is 0, or has a kink or a jump in that "
    "parameter.",
    "no_early_composition": "The infected approach no one set of shares: it depends on the "
    "seeding, or oscillates.",
    "incomplete_matrix": "The next-generation matrix has nulls, since some of the infectious "
    "never stop being so.",
}


def check_analysis(scenario: Scenario, context: Context) -> Setup:
    setup = resolve(scenario, context)
    check_size(setup.model, context)
    check_constraints(setup, context)
    return setup


def analyze(scenario: Scenario, context: Context) -> Analysis:
    setup = check_analysis(scenario, context)
    # What does not exist comes out as NaN, and is reported as null with its reason.
    with np.errstate(all="ignore"):
        return _analysis(setup, context)


def _formula(setup: Setup, state: Floats, r0: float) -> Formula | None:
    term = r0_term(setup.model, state, setup.inputs, r0)
    return None if term is None else written(setup.model, term)


def _analysis(setup: Setup, context: Context) -> Analysis:
    model, inputs = setup.model, setup.inputs
    start = threshold_figures(model, inputs, setup.initial, context)
    infected = [model.definition.compartments[row] for row in model.infected]
    formula = matrix = composition = found = None
    elasticities: dict[str, float | None] = dict.fromkeys(model.parameters)
    applies: dict[str, bool] = {}
    if start.state is not None:
        balance = Balance(model, inputs, setup.initial)
        found = equilibria(balance, start.state, start.settles, start.r0)
    if start.state is not None and start.r0 is not None:
        formula = _formula(setup, start.state, start.r0)
        rows = next_generation_matrix(model, start.state, inputs).tolist()
        matrix = [[finite(entry) for entry in row] for row in rows]
        if start.r0 > 0:
            values = map(finite, r0_elasticities(model, inputs, context))
            elasticities = dict(zip(model.parameters, values, strict=True))
        applies["no_r0_formula"] = formula is None
        applies["formula_uses_state"] = bool(formula and formula.compartments)
        applies["no_elasticity"] = None in elasticities.values()
        applies["incomplete_matrix"] = any(None in row for row in matrix)
    if start.state is not None and start.growth_rate is not None:
        shares = early_composition(model, start.state, inputs, start.growth_rate)
        composition = None if shares is None else dict(zip(infected, shares.tolist(), strict=True))
        applies["no_early_composition"] = shares is None
    own = [Notice(code=code, message=_MESSAGES[code]) for code in applies if applies[code]]
    return Analysis(
        scenario=setup.scenario,
        infected=infected,
        r0=start.r0,
        r0_formula=formula.text if formula else None,
        r0_latex=formula.latex if formula else None,
        next_generation_matrix=matrix,
        r0_elasticities=elasticities,
        growth_rate=start.growth_rate,
        doubling_time=start.doubling_time,
        halving_time=start.halving_time,
        herd_immunity_threshold=start.herd_immunity_threshold,
        early_composition=composition,
        disease_free=found.disease_free if found else None,
        endemic=found.endemic if found else [],
        warnings=left_out(setup) + start.warnings + own + (found.warnings if found else []),
    )
