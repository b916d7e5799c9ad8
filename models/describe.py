"""Models written out: the catalog's, and the `validate` operation for a user's own."""

import math

from models import catalog
from models.analysis.outset import NO_INFECTION
from models.context import Context
from models.errors import quoted
from models.language import terms
from models.language.latex import equations
from models.language.model import Model
from models.scenario.failures import check_constraints
from models.scenario.resolve import inline_model, resolve
from schemas.base import Notice
from schemas.catalog import CatalogModel, ModelDescription, ModelList, ModelTitle
from schemas.definition import ModelDefinition
from schemas.limits import Limits
from schemas.scenario import Scenario


def list_models() -> ModelList:
    entries = catalog.entries().values()
    return ModelList(models=[ModelTitle(id=entry.id, title=entry.title) for entry in entries])


def describe_model(model_id: str) -> CatalogModel:
    entry = catalog.entry(model_id)
    return CatalogModel(
        **vars(entry),
        equations=equations(entry.definition, Limits()),
        series=list(catalog.model(model_id).series),
    )


def validate_model(definition: ModelDefinition, context: Context) -> ModelDescription:
    model = inline_model(definition, context)
    _check_defaults(model, context)
    return ModelDescription(
        equations=equations(definition, context.limits),
        series=list(model.series),
        warnings=_unused_parameters(model) + ([] if model.has_infection else [NO_INFECTION]),
    )


def _check_defaults(model: Model, context: Context) -> None:
    definition = model.definition
    margins = [constraint.margin for constraint in model.constraints]
    if definition.population is None and len(model.parameters) in terms.leaves(margins, "input"):
        return
    seeded = math.fsum(min(people, 1e300) for people in definition.initial.values())
    scenario = Scenario(model=definition, population=definition.population or seeded or 1.0)
    check_constraints(resolve(scenario, context), context)


def _unused_parameters(model: Model) -> list[Notice]:
    roots = [*(flow.rate for flow in model.flows), *model.derived.values()]
    used = set(terms.leaves(roots, "input"))
    unused = [quoted(name) for name, index in model.parameters.items() if index not in used]
    message = f"No flow or derived value depends on {', '.join(unused[:20])}."
    return [Notice(code="unused_parameter", message=message)] if unused else []
