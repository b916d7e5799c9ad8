"""Models written out: the catalog's, and the `validate` operation for a user's own."""

from typing import Any

from lazaretto.models import catalog
from lazaretto.models.context import Context
from lazaretto.models.errors import quoted
from lazaretto.models.language import terms
from lazaretto.models.language.build import initial_values, load_model
from lazaretto.models.language.latex import equations
from lazaretto.models.language.model import Model
from lazaretto.models.notices import that_hold
from lazaretto.models.reproduction.figures import NO_INFECTION
from lazaretto.models.reproduction.populations import about_the_model
from lazaretto.models.scenario.failures import check_constraints
from lazaretto.models.scenario.resolve import resolve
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
    model = load_model(definition, context.limits)
    _check_defaults(model, context)
    return ModelDescription(
        equations=equations(definition, context.limits),
        series=list(model.series),
        warnings=[
            *unused_parameters(model, context.limits),
            *([] if model.has_infection else [NO_INFECTION]),
            *that_hold(about_the_model(model)),
        ],
    )


def _check_defaults(model: Model, context: Context) -> None:
    definition = model.definition
    margins = [constraint.margin for constraint in model.constraints]
    if definition.population is None and len(model.parameters) in terms.leaves(margins, "input"):
        return
    # Without a default population, there is nothing for the seeding to add up to.
    unseeded: dict[str, Any] = {} if definition.population else {"population": 1.0, "initial": {}}
    scenario = Scenario(model=definition, **unseeded)
    check_constraints(resolve(scenario, context), context)


def unused_parameters(model: Model, limits: Limits) -> list[Notice]:
    roots = [*(flow.rate for flow in model.flows), *model.derived.values()]
    texts = {name: v for name, v in model.definition.initial.items() if isinstance(v, str)}
    roots += initial_values(model, texts, limits).values()
    used = set(terms.leaves([*roots, model.population or terms.ZERO], "input"))
    unused = [quoted(name) for name, index in model.parameters.items() if index not in used]
    message = f"No flow, derived value or initial value depends on {', '.join(unused[:20])}."
    return [Notice(code="unused_parameter", message=message)] if unused else []
