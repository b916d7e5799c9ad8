"""The `analyze` operation."""

from typing import Any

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
from lazaretto.models.reproduction.disease_free import Settling
from lazaretto.models.reproduction.figures import threshold_of
from lazaretto.models.reproduction.formula import r0_term
from lazaretto.models.reproduction.formula_text import Formula, written
from lazaretto.models.reproduction.periodic import is_periodic
from lazaretto.models.scenario.failures import check_constraints
from lazaretto.models.scenario.resolve import Setup, resolve
from lazaretto.schemas.analysis import Analysis
from lazaretto.schemas.base import Notice
from lazaretto.schemas.scenario import Scenario

_OF_A_STEADY_STATE = ("r0_formula", "r0_latex", "next_generation_matrix", "early_composition")
_MESSAGES = {
    "no_r0_formula": "R0 has no formula short enough to derive and read. Its value is unaffected.",
    "formula_uses_state": "A compartment's name in the formula for R0 stands for its size in "
    "'disease_free'.",
    "no_elasticity": "An elasticity is null where R0 is 0, or has a kink or a jump in that "
    "parameter.",
    "no_early_composition": "The infected approach no one set of shares: it depends on the "
    "seeding, or oscillates, or those who infect nobody outlast the rest.",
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


def _behind_r0(setup: Setup, state: Floats, r0: float, applies: dict[str, bool]) -> dict[str, Any]:
    formula = _formula(setup, state, r0)
    rows = next_generation_matrix(setup.model, state, setup.inputs).tolist()
    matrix = [[finite(entry) for entry in row] for row in rows]
    applies["no_r0_formula"] = formula is None
    applies["formula_uses_state"] = bool(formula and formula.compartments)
    applies["incomplete_matrix"] = any(None in row for row in matrix)
    written_out = {"r0_formula": formula.text, "r0_latex": formula.latex} if formula else {}
    return {"next_generation_matrix": matrix, **written_out}


def _analysis(setup: Setup, context: Context) -> Analysis:
    model, threshold = setup.model, threshold_of(setup, context)
    r0, growth = threshold.fields["r0"], threshold.fields["growth_rate"]
    infected, free, found = model.names(model.infected), threshold.disease_free, None
    fields: dict[str, Any] = dict.fromkeys(_OF_A_STEADY_STATE) | threshold.fields
    elasticities: dict[str, float | None] = dict.fromkeys(model.parameters)
    applies: dict[str, bool] = {}
    if free:
        balance = Balance(model, setup.inputs, setup.initial)
        found = equilibria(balance, free.states[0], Settling(free.settling[0]), r0)
    if r0:
        values = map(finite, r0_elasticities(setup, context))
        elasticities = dict(zip(model.parameters, values, strict=True))
    applies["no_elasticity"] = r0 is not None and None in elasticities.values()
    if free and r0 is not None and not is_periodic(model):
        fields |= _behind_r0(setup, free.states[0], r0, applies)
    if free and growth is not None and not is_periodic(model):
        shares = early_composition(model, free.states[0], setup.inputs, growth)
        applies["no_early_composition"] = shares is None
        if shares is not None:
            fields["early_composition"] = dict(zip(infected, shares.tolist(), strict=True))
    own = [Notice(code=code, message=_MESSAGES[code]) for code in applies if applies[code]]
    return Analysis(
        scenario=setup.scenario,
        infected=infected,
        r0_elasticities=elasticities,
        disease_free=found.disease_free if found else None,
        endemic=found.endemic if found else [],
        warnings=left_out(setup) + threshold.warnings + own + (found.warnings if found else []),
        **fields,
    )
