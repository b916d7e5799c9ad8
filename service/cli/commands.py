"""The commands and their options. What they do is imported only when one runs."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from lazaretto.models.operations import OPERATIONS, Operation


def _option(name: str, kind: Any, text: str, *flags: str, **more: Any) -> inspect.Parameter:
    annotation = Annotated[kind | None, typer.Option(*flags, help=text, show_default=False, **more)]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def _argument(name: str, kind: Any, text: str, **default: Any) -> inspect.Parameter:
    annotation = Annotated[kind, typer.Argument(help=text, show_default=False)]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, **default)


def _of_the_file(name: str, text: str, kind: Any = str, **more: Any) -> inspect.Parameter:
    return _option(name, kind, text, rich_help_panel="The case file", **more)


def _of_the_fit(name: str, text: str, kind: Any, *flags: str) -> inspect.Parameter:
    return _option(name, kind, text, *flags, rich_help_panel="The fit")


_SERVER = [
    _option("url", str, "Ask this server, rather than computing here.", envvar="LAZARETTO_URL"),
    _option("api_key", str, "The key for that server.", envvar="LAZARETTO_API_KEY"),
]
_EVERYWHERE = [
    _option(
        "output", list[Path], "Save as .json, .csv, .svg or .png. Repeatable.", "--output", "-o"
    ),
    _option("as_json", bool, "Print JSON in place of the summary.", "--json"),
    *_SERVER,
]
_ROLES = [
    _option(name, list[str], f"{text} Repeatable.", rich_help_panel="An SBML file", metavar="ID")
    for name, text in (
        ("infected", "A species that carries the infection. R0 needs these."),
        ("not_people", "A species of vectors or germs."),
    )
]
_SCENARIO = [
    *_ROLES,
    _option(
        "changes",
        list[str],
        "Change a number, as in beta=0.2, initial.I=50, stages.I=3 or days=100. Repeatable.",
        "--set",
        metavar="NAME=VALUE",
    ),
    _option("preset", str, "A catalog model's named scenario."),
]
_TABLE = [
    _of_the_file("sheet", "A workbook's sheet."),
    _of_the_file("member", "The file in a zip, or the key of a table in JSON."),
]
_QUERY = [
    _of_the_file("value_column", "The column of counts. Give one for each observation.", list[str]),
    _of_the_file("date_column", "The column of dates."),
    _of_the_file("where", "Keep these rows. Repeatable.", list[str], metavar="COLUMN=VALUE"),
    _of_the_file("combine", "'sum' adds up the rows of one date, and 'count' counts them."),
    _of_the_file("absent", "'zero' if a date without a row had no cases."),
    _of_the_file("start", "The first date to keep."),
    _of_the_file("end", "The last date to keep."),
    _of_the_file("date_order", "dmy, mdy or ymd."),
    _of_the_file("decimal", "The decimal mark."),
    _of_the_file("year_column", "The column of years or seasons, if it is not recognised."),
    _of_the_file("week_column", "The column of weeks, likewise."),
    _of_the_file("month_column", "The column of months, likewise."),
    _of_the_file("day_column", "The column of days of the month, likewise."),
    _of_the_file("year", "That of the first row, if the dates have none."),
    _of_the_file("weeks", "'iso' weeks start on Monday, and 'cdc' weeks on Sunday."),
    _of_the_file("dated_by", "Each date is the 'start' or the 'end' of its week or month."),
    _of_the_file("time_column", "For a file without dates: the column of day or week numbers."),
    _of_the_file("time_unit", "What that column counts: day, week, fortnight or month."),
    *_TABLE,
]
_MATRIX = [
    _option("participants", str, "'rows' or 'columns': who has the contacts. Default: rows."),
    _option("labels_in", str, "none, first_row, first_column or both, if labels are numbers."),
    _option("decimal", str, "The decimal mark."),
    _option("where", list[str], "Keep these rows. Repeatable.", metavar="COLUMN=VALUE"),
    _option("participant_column", str, "In a long table: the group that has the contacts."),
    _option("contact_column", str, "In a long table: the group that is met."),
    _option("value_column", str, "In a long table: the contacts a day."),
    _option("absent", str, "In a long table: 'zero' if a pair without a row has no contacts."),
    _option("sheet", str, "A workbook's sheet."),
    _option("member", str, "The file in a zip, or the key of a matrix in JSON."),
]
_DATA = _of_the_file("data", "A case file, for the observations that have no values.", Path)
_OBSERVED = [
    _of_the_fit("by", "The column of the groups' labels. Each label is one observation.", str),
    _of_the_fit(
        "series",
        "What the values measure. Default: new infections. One for each column.",
        list[str],
    ),
    _of_the_fit(
        "difference",
        "The values are running totals, or are not. Default: worked out.",
        bool,
        "--difference/--no-difference",
    ),
    _of_the_fit("reporting", "The share that is reported. One for each column.", list[float]),
]
_REQUESTED = {
    "horizon": _of_the_fit(
        "horizon", "Days to forecast. Default: 28; none for a posterior.", float
    ),
    "samples": _of_the_fit("samples", "How many draws to make. Default: 4,000.", int),
    "origin_dates": _of_the_fit(
        "origin_dates",
        "A date to forecast from. Repeatable. Default: spread over the data.",
        list[str],
        "--origin",
    ),
    "likelihood": _of_the_fit(
        "likelihood", "negative_binomial, poisson, lognormal or least_squares.", str
    ),
    "seed": _of_the_fit("seed", "Makes the result repeatable.", int),
}
_HUB = [
    _option(name, kind, text, *flags, rich_help_panel="A forecast hub's table")
    for name, kind, text, *flags in (
        (
            "hubverse",
            bool,
            "Save .csv as the hubverse table, by default with 23 quantiles. Those below imply it.",
            "--hubverse",
        ),
        ("location", list[str], "The hub's code, such as 06. One, or one for each observation."),
        ("target", list[str], "The hub's name for what is forecast. Likewise."),
        ("reference_date", str, "The date of horizon 0. Default: the last observation's."),
    )
]
_DRAWS = _option(
    "draws", Path, "A saved posterior. A request without a scenario takes its scenario too."
)
_FILE = _argument("file", Path, "CSV, a workbook, JSON or Parquet, plain or in a zip or gzip.")


def _command(
    action: str,
    parameters: list[inspect.Parameter],
    common: list[inspect.Parameter] = _EVERYWHERE,
    **fixed: str,
) -> Callable[..., None]:
    def command(**given: Any) -> None:
        from lazaretto.service.cli import actions

        actions.perform(getattr(actions, action), fixed | given)

    command.__signature__ = inspect.Signature(parameters + common)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters + common}
    return command


def _parameters(operation: Operation) -> list[inspect.Parameter]:
    fields, text = operation.request.model_fields, "A JSON or YAML file, or - for standard input."
    if "model" in fields:
        return [_argument("request", str, f"A catalog id or an SBML file. Or: {text}"), *_SCENARIO]
    if "values" in fields:
        return [_argument("request", str | None, text, default=None), _DATA, *_QUERY]
    if "observations" in fields:
        text = f"A catalog id, SBML or a scenario's file, with --data. Or a whole request: {text}"
        own = [option for field, option in _REQUESTED.items() if field in fields]
        own += _HUB if operation.name in ("forecast", "posterior") else []
        return [_argument("request", str, text), *_SCENARIO, _DATA, *_QUERY, *_OBSERVED, *own]
    seed = [_option("seed", int, "Makes the result repeatable.")] if "seed" in fields else []
    own = [*(_SCENARIO if "scenario" in fields else []), *seed, *[_DRAWS] * ("draws" in fields)]
    return [_argument("request", str, text), *own]


def add_to(app: typer.Typer) -> None:
    model = _argument("model_id", str | None, "Show this model in full.", default=None)
    app.command("models", help="List the catalog.")(_command("show_models", [model]))
    for name, operation in OPERATIONS.items():
        command = _command("compute", _parameters(operation), name=name)
        app.command(name, help=f"{operation.summary}.")(command)
    app.command("inspect", help="List a case file's layout and columns.")(
        _command("inspect", [_FILE, *_TABLE])
    )
    app.command("series", help="Read a dated series from a case file.")(
        _command("series", [_FILE, *_QUERY])
    )
    app.command("contacts", help="Read a contact matrix from a file.")(
        _command("contacts", [_FILE, *_MATRIX])
    )
    sbml = _argument("file", Path, "SBML of level 2 or 3.")
    app.command("import", help="Read an SBML file as a scenario.")(
        _command("import_sbml", [sbml, *_ROLES])
    )
    output = _option("output", list[Path], "Save as .xml. Default: print it.", "--output", "-o")
    app.command("export", help="Write a scenario as SBML.")(
        _command("export_sbml", _parameters(OPERATIONS["simulate"]), [output, *_SERVER])
    )
