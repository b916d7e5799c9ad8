"""One model of the catalog."""

from collections.abc import Iterator

from lazaretto.schemas.catalog import CatalogModel
from lazaretto.service.formats.as_text import Block, block, figures, shown


def summary(result: CatalogModel) -> Iterator[Block]:
    definition = result.definition
    yield figures({"Model": result.title, "": result.description, "Source": result.citation})
    defaults = {
        name: shown(value) + (" (illustrative)" if name in result.illustrative else "")
        for name, value in definition.parameters.items()
    }
    meanings = result.descriptions.items()
    yield block(
        ["Name", "Default", "Meaning"], ((n, defaults.get(n, ""), text) for n, text in meanings)
    )
    flows = [
        (f.source or "", f.target or "", f.rate or f"{f.per_capita} a head")
        for f in definition.flows
    ]
    yield block(["From", "To", "People a day"], flows)
    yield block(["Preset", ""], ((name, each.description) for name, each in result.presets.items()))
    yield block(["Notes"], ([note] for note in result.notes))
