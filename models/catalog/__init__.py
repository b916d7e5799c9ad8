"""The published models, one data file each."""

import functools
from importlib import resources

from lazaretto.models.errors import unknown
from lazaretto.models.language.build import build_model
from lazaretto.models.language.model import Model
from lazaretto.schemas.catalog import CatalogEntry
from lazaretto.schemas.limits import Limits


@functools.cache
def entries() -> dict[str, CatalogEntry]:
    files = [file for file in resources.files(__name__).iterdir() if file.name.endswith(".json")]
    found = [CatalogEntry.model_validate_json(file.read_bytes()) for file in files]
    return {each.id: each for each in sorted(found, key=lambda each: each.id)}


def entry(model_id: str) -> CatalogEntry:
    if model_id not in entries():
        raise unknown("model", model_id, entries(), "")
    return entries()[model_id]


@functools.cache
def model(model_id: str) -> Model:
    return build_model(entry(model_id).definition, Limits())
