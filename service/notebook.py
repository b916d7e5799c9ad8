"""What `import lazaretto` offers."""

import datetime
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from lazaretto.models.context import Context
from lazaretto.models.data import read as _read
from lazaretto.models.data.contacts.read import read_contacts as _read_contacts
from lazaretto.models.describe import describe_model, list_models
from lazaretto.models.errors import Refusal
from lazaretto.models.operations import OPERATIONS
from lazaretto.models.validation import validate as _validate
from lazaretto.schemas.base import Notice, Request
from lazaretto.schemas.contacts import ContactMatrix, ContactsQuery
from lazaretto.schemas.data import CaseSeries, Inspection, InspectQuery, SeriesQuery
from lazaretto.schemas.sbml import ImportedModel, ImportQuery
from lazaretto.schemas.scenario import Scenario
from lazaretto.service.files import save, write_whole
from lazaretto.service.model_files import is_sbml, with_imported
from lazaretto.service.observations import observation, timed
from lazaretto.service.settings import Settings
from lazaretto.service.workers.executors import threaded_context


@functools.cache
def _context() -> Context:
    return threaded_context(Settings())


def _plain(value: Any, gaps: bool = False) -> Any:
    """Takes what a notebook has at hand: arrays, data frames, columns and parts of results."""
    if isinstance(value, CaseSeries):
        return observation(value)
    if isinstance(value, BaseModel | str):
        return value
    if hasattr(value, "columns") and hasattr(value, "to_dict"):
        value = value.to_dict("list")
    if isinstance(value, Mapping):
        observed = "dates" in value or "time" in value
        return {key: _plain(item, observed and key == "values") for key, item in value.items()}
    if hasattr(value, "tolist"):
        days = getattr(value, "dtype", None) is not None and value.dtype.kind == "M"
        value = (value.__array__().astype("datetime64[D]") if days else value).tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item, gaps) for item in value]
    if isinstance(value, datetime.datetime):
        return value.date()
    return None if gaps and isinstance(value, float) and math.isnan(value) else value


def _with_models(
    request: Any, fields: dict[str, Any], schema: type[Request]
) -> tuple[Any, list[Notice]]:
    given = {"model": request} if is_sbml(request) else dict(request or {})
    return with_imported(_plain(given | fields), schema, read_sbml)


def run(
    operation: str,
    request: Mapping[str, Any] | BaseModel | str | Path | None = None,
    /,
    **fields: Any,
) -> Any:
    """Runs an operation by its name."""
    chosen = OPERATIONS[operation]
    if isinstance(request, CaseSeries):
        request = timed(request)
    body, warnings = _with_models(request, fields, chosen.request)
    result = chosen.run(_validate(chosen.request, body), _context())
    own = getattr(result, "warnings", [])
    own[:0] = [each for each in warnings if each.code not in {other.code for other in own}]
    return result


def _operation(name: str) -> Callable[..., Any]:
    function = functools.partial(run, name)
    fields = ", ".join(OPERATIONS[name].request.model_fields)
    function.__doc__ = f"{OPERATIONS[name].summary}. Fields: {fields}."
    return function


def _query(fields: dict[str, Any]) -> Any:
    """One `where` needs no list."""
    where = fields.get("where")
    return _plain(fields | {"where": [where]} if isinstance(where, str) else fields)


def inspect_cases(path: str | Path, **query: Any) -> Inspection:
    """Lists a case file's layout and columns."""
    content = Path(path).read_bytes()
    return _read.inspect_file(content, _validate(InspectQuery, query), _context().limits)


def read_cases(path: str | Path, **query: Any) -> CaseSeries:
    """Reads a series that can stand as an observation. The keywords are /v1/data/series's."""
    content = Path(path).read_bytes()
    return _read.read_series(content, _validate(SeriesQuery, _query(query)), _context().limits)


def read_contacts(path: str | Path, **query: Any) -> ContactMatrix:
    """Reads a square contact matrix and its labels. The keywords are /v1/data/contacts's."""
    content = Path(path).read_bytes()
    return _read_contacts(content, _validate(ContactsQuery, _query(query)), _context().limits)


def read_sbml(
    path: str | Path, infected: Sequence[str] | None = None, not_people: Sequence[str] | None = None
) -> ImportedModel:
    """Reads an SBML file. The result can stand as a model or a scenario."""
    from lazaretto.models.sbml.reading.importing import import_sbml

    given = {"infected": infected, "not_people": not_people}
    lists = {field: [names] if isinstance(names, str) else names for field, names in given.items()}
    return import_sbml(Path(path).read_bytes(), _validate(ImportQuery, _plain(lists)), _context())


def write_sbml(path: str | Path, scenario: Any = None, /, **fields: Any) -> None:
    """Writes a scenario as SBML. It may come as a mapping, as keywords, or both."""
    from lazaretto.models.sbml.writing.exporting import export_sbml

    checked = _validate(Scenario, _with_models(scenario, fields, Scenario)[0])
    write_whole(Path(path), export_sbml(checked, _context()).encode())


_BESIDE_OPERATIONS = (
    Refusal,
    describe_model,
    inspect_cases,
    list_models,
    observation,
    read_cases,
    read_contacts,
    read_sbml,
    run,
    save,
    write_sbml,
)
OFFERED: dict[str, Any] = {name: _operation(name) for name in OPERATIONS}
OFFERED |= {each.__name__: each for each in _BESIDE_OPERATIONS}
