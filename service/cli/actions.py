"""What the commands do."""

import contextlib
import json
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TimeElapsedColumn

from lazaretto.models.errors import Refusal, quoted
from lazaretto.models.operations import OPERATIONS
from lazaretto.schemas.base import Notice, Request, Result
from lazaretto.schemas.contacts import ContactMatrix
from lazaretto.schemas.data import CaseSeries, Inspection
from lazaretto.schemas.hubs import HubQuery
from lazaretto.schemas.sbml import ImportedModel, ImportQuery
from lazaretto.schemas.scenario import Scenario
from lazaretto.service.cli import backends, fits, hubs, requests
from lazaretto.service.cli.encodings import Escapes, as_typed
from lazaretto.service.cli.text import laid_out, plain
from lazaretto.service.files import form_of, write_whole
from lazaretto.service.formats.alarms import alarms
from lazaretto.service.formats.as_json import to_json
from lazaretto.service.formats.hubverse.table import HUB_QUANTILES
from lazaretto.service.model_files import is_sbml, with_imported
from lazaretto.service.observations import observed, timed
from lazaretto.service.presentation import presentation_of


@dataclass(frozen=True)
class Session:
    backend: backends.Backend
    outputs: list[Path]
    messages: Console
    remarks: list[str] = field(default_factory=list)
    """They wait for the end, so that nothing comes before a poor fit's alarm."""
    escapes: Escapes = field(default_factory=Escapes)

    def expect(self, result: type[Result]) -> None:
        """Refuses an output that cannot be written before the work, not after it."""
        for path in self.outputs:
            form_of(path, result)
            if path.is_dir() or not path.parent.is_dir():
                raise Refusal(
                    "invalid_request", "", f"Cannot write {quoted(str(path))}: check its folder."
                )

    def raise_alarms(self, result: Result) -> None:
        for headline, messages in alarms(result):
            self.messages.print(plain(headline.upper(), "bold red"))
            for message in messages:
                self.messages.print(plain(message, "red"))
            self.messages.print()

    def warn(self, result: Result) -> None:
        self.remark_on(getattr(result, "warnings", ()))

    def remark_on(self, warnings: Iterable[Notice]) -> None:
        for notice in warnings:
            self.remarks.append(f"Warning ({notice.code}): {notice.message}")

    def print_remarks(self) -> None:
        for remark in dict.fromkeys(self.remarks):
            self.messages.print(plain(remark, "yellow"))
        for note in self.escapes.notes():
            self.messages.print(plain(note, "yellow"))

    @contextlib.contextmanager
    def progress(self) -> Iterator[backends.Progress]:
        columns = SpinnerColumn(), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        hidden = not self.messages.is_terminal
        with Progress(*columns, console=self.messages, transient=True, disable=hidden) as bar:
            task = bar.add_task("", total=None)
            yield lambda share: bar.update(task, total=1, completed=share)


def perform(action: Callable[..., Result | None], given: dict[str, Any]) -> None:
    # The request is a path, which must keep its bytes.
    given = {name: value if name == "request" else as_typed(value) for name, value in given.items()}
    url, api_key, as_json = given.pop("url"), given.pop("api_key"), given.pop("as_json", None)
    backend = backends.backend_for(url, api_key)
    session = Session(backend, given.pop("output") or [], Console(stderr=True, soft_wrap=True))
    try:
        if hub := hubs.taken_from(given, session.outputs):
            given["hub"] = hub
        if (result := action(session, **given)) is None:
            session.print_remarks()
            return
        hubs.save_all(result, session.outputs, hub)
    except (Refusal, OSError) as error:
        session.print_remarks()
        for line in _explained(error):
            session.messages.print(plain(f"Error: {line}", "red"))
        raise typer.Exit(1) from None
    session.raise_alarms(result)
    if as_json:
        sys.stdout.buffer.write(to_json(result) + b"\n")
    else:
        shown = hubs.with_usual_quantiles(result) if hub else result
        Console().print(*map(laid_out, presentation_of(type(result)).summary(shown)))
    session.warn(result)
    session.print_remarks()


def _explained(error: Refusal | OSError) -> list[str]:
    if isinstance(error, OSError):
        return [f"{error.filename}: {error.strerror}."]
    return [f"{at}: {detail}" if at else detail for at, detail in error.faults]


def _query(options: dict[str, Any]) -> backends.Query:
    return {name: value for name, value in options.items() if value is not None}


def show_models(session: Session, model_id: str | None) -> Result:
    return session.backend.models(model_id)


def inspect(session: Session, file: Path, **options: Any) -> Result:
    session.expect(Inspection)
    return session.backend.inspect(file.read_bytes(), _query(options))


def series(session: Session, file: Path, value_column: list[str] | None, **options: Any) -> Result:
    session.expect(CaseSeries)
    if len(value_column or []) > 1:
        raise Refusal("invalid_request", "", "Give one --value-column.")
    column = value_column[0] if value_column else None
    return session.backend.series(file.read_bytes(), _query(options | {"value_column": column}))


def contacts(session: Session, file: Path, **options: Any) -> Result:
    session.expect(ContactMatrix)
    return session.backend.contacts(file.read_bytes(), _query(options))


def import_sbml(session: Session, file: Path, **options: Any) -> Result:
    session.expect(ImportedModel)
    return session.backend.import_sbml(file.read_bytes(), _query(options))


def _with_models(
    session: Session, body: dict[str, Any], schema: type[Request], source: str | None, **roles: Any
) -> dict[str, Any]:
    """A path in a request's file counts from that file's folder."""
    folder, read = Path() if not source or is_sbml(source) else Path(source).parent, []

    def imported(path: str) -> ImportedModel:
        read.append(path)
        # Their species differ, so the options are for the first file alone.
        query = _query(roles) if path == read[0] else {}
        return session.backend.import_sbml((folder / path).read_bytes(), query)

    body, warnings = with_imported(body, schema, imported)
    if _query(roles) and not read:
        raise Refusal("invalid_request", "", "--infected and --not-people need an SBML file.")
    session.remark_on(warnings)
    return body


def export_sbml(
    session: Session, request: str, changes: list[str] | None, preset: str | None, **roles: Any
) -> None:
    if wrong := [path for path in session.outputs if not is_sbml(path)]:
        detail = f"SBML cannot be saved as {quoted(wrong[0].name)}. Use .xml or .sbml."
        raise Refusal("not_acceptable", "", detail)
    body = _with_models(session, requests.load(request, True), Scenario, request, **roles)
    body = requests.changed(body, preset, changes or [])
    document = session.backend.export_sbml(json.dumps(body, default=str).encode())
    for path in session.outputs:
        write_whole(path, document)
    if not session.outputs:
        sys.stdout.buffer.write(document)


def compute(
    session: Session,
    name: str,
    request: str | None,
    changes: list[str] | None = None,
    preset: str | None = None,
    data: Path | None = None,
    draws: Path | None = None,
    hub: HubQuery | None = None,
    **options: Any,
) -> Result:
    operation = OPERATIONS[name]
    session.expect(operation.result)
    fields = operation.request.model_fields
    is_a_fit = "observations" in fields
    body = requests.load(request, "model" in fields or is_a_fit) if request else {}
    if draws:
        body = requests.with_draws(body, draws)
    roles = {field: options.pop(field, None) for field in ImportQuery.model_fields}
    body = _with_models(session, body, operation.request, request, **roles)
    if is_a_fit:
        body = fits.completed(body, (options["value_column"] or [None]) if data else [], options)
        if not preset and fits.lacks_a_population(body, changes or []):
            note = "The population is the model's default. Give yours: --set population=NUMBER."
            session.remarks.append(f"Note: {note}")
    elif (seed := options.pop("seed", None)) is not None:
        body["seed"] = seed
    if "model" in fields:
        body = requests.changed(body, preset, changes or [])
    elif "scenario" in body:
        body["scenario"] = requests.changed(body["scenario"], preset, changes or [])
    if data:
        columns = options.pop("value_column") or [None]
        parts = requests.wanting_data(body, is_a_fit, len(columns))
        queries = [{"value_column": column} for column in columns]
        if by := options.pop("by", None):
            kept = options["where"] or []
            queries = [queries[0] | {"where": [*kept, own]} for own in fits.by_label(body, by)]
            parts = requests.wanting_data(body, is_a_fit, len(queries))
        for part, query in zip(parts, queries, strict=True):
            found = session.backend.series(data.read_bytes(), _query(options | query))
            session.warn(found)
            filled = observed(found, part) if is_a_fit else timed(found)
            if filled.get("difference") and "difference" not in part:
                note = "The values are taken as running totals. If not, give --no-difference."
                session.remarks.append(f"Note: {note}")
            part |= filled
    elif _query(options):
        raise Refusal("invalid_request", "", "The options for a case file need --data.")
    if hub:
        body.setdefault("quantiles", HUB_QUANTILES)
    content = json.dumps(body, default=str).encode()
    # A server has limits of its own, so its request is not judged by ours.
    if hub and isinstance(session.backend, backends.Here):
        hubs.check(operation, content, hub)
    with session.progress() as progress:
        return session.backend.compute(operation, content, progress)
