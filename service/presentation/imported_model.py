"""A model that was read from SBML."""

from collections.abc import Iterator

from lazaretto.schemas.definition import ModelDefinition
from lazaretto.schemas.sbml import ImportedModel
from lazaretto.service.formats.as_text import Block, block, figures


def summary(result: ImportedModel) -> Iterator[Block]:
    model = result.scenario.model
    assert isinstance(model, ModelDefinition)
    yield figures(
        {
            "Model": result.title,
            "Compartments": ", ".join(model.compartments),
            "Infected": ", ".join(model.infected) or None,
            "Not people": ", ".join(model.not_people or ()) or None,
            "Population": model.population,
            "Renamed": ", ".join(f"{old} as {new}" for old, new in result.renamed.items()) or None,
        }
    )
    flows = ((e.source or "", e.target or "", e.rate, "yes" * e.infection) for e in model.flows)
    yield block(["From", "To", "Rate", "Infection"], flows)
    named = (*model.parameters.items(), *model.derived.items())
    yield block(["Name", "Value", ""], ((n, v, result.descriptions.get(n, "")) for n, v in named))
