"""Models written out: the catalog's, and the `validate` operation for a user's own."""

import math

from lazaretto.models import catalog
from lazaretto.models.context import Context
from lazaretto.models.errors import quoted
from lazaretto.models.language import terms
from lazaretto.models.language.latex import equations
from lazaretto.models.language.model import Model
from lazaretto.models.reproduction.figures import NO_INFECTION
from lazaretto.models.scenario.failures import check_constraints
from lazaretto.models.scenario.resolve import inline_model, resolve
from lazaretto.schemas.base import Notice
from lazaretto.schemas.catalog import CatalogModel, ModelDescription, ModelList, ModelTitle
from lazaretto.schemas.definition import ModelDefinition
from lazaretto.schemas.limits import Limits
from lazaretto.schemas.scenario import Scenario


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
