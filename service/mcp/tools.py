"""The tools, and the work of one call, which a worker does."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import orjson

from lazaretto.models.context import Context
from lazaretto.models.describe import describe_model, list_models
from lazaretto.models.errors import within
from lazaretto.models.operations import OPERATIONS, Operation
from lazaretto.models.validation import read_json, validate
from lazaretto.schemas.base import Name, Request, Result
from lazaretto.service.formats.media import JSON, Rendered
from lazaretto.service.mcp.answers import content_of
from lazaretto.service.presentation import examples_for
from lazaretto.service.workers.pool import Pace

INSTRUCTIONS = """Compartmental epidemic models. Time is in days and counts are in people.
Start with list_models and get_model, or write a model and check it with validate.
A scenario is the arguments of simulate, and most other tools take one as `scenario`.
Give it the user's `population`: the catalog's defaults describe other places.
A target names a number to vary or estimate: beta, initial.I, population, or an intervention's \
field such as lockdown.factor. A metric names a number to read: r0, growth_rate, total_infected, \
attack_rate, peak.<series>, peak_day.<series> or final.<series>. A series is a compartment, a \
derived value, new_<flow>, total_<flow> or r_effective.
An answer has warnings, a summary and a chart, and not every row. For the values on one day, end \
the run there and read the final ones. Pass warnings on to the user: an ALARM may make the whole \
result wrong.
To go on from a fit, send the scenario in its answer to another tool, with the `days` that you \
need. That gives true counts, where forecast gives reported ones. To carry the uncertainty too, \
send a posterior's scenario and draws to ensemble, compare or optimize."""


class NoArguments(Request):
    """It takes nothing."""


class ModelId(Request):
    """One model of the catalog."""

    id: Name
    """As `list_models` gives it, such as `seir`."""


class Tool(NamedTuple):
    summary: str
    request: type[Request]
    run: Callable[[Any, Context], Result]
    pace: Pace


def _get_model(request: ModelId, _: Context) -> Result:
    with within("/id"):
        return describe_model(request.id)


def _tool(operation: Operation) -> Tool:
    # Even a quick run is short work here, because it comes with a chart.
    pace = Pace.SHORT if operation.may_be_quick or operation.is_short else Pace.LONG
    return Tool(operation.summary, operation.request, operation.run, pace)


TOOLS = {
    "list_models": Tool("List the catalog", NoArguments, lambda *_: list_models(), Pace.BRIEF),
    "get_model": Tool(
        "Read a catalog model: its parameters, series, presets and notes",
        ModelId,
        _get_model,
        Pace.BRIEF,
    ),
    **{name: _tool(operation) for name, operation in OPERATIONS.items()},
}


def description(name: str) -> str:
    examples = examples_for(name).values() if name in OPERATIONS else ()
    lines = (
        f"Example. {each['summary']}: {json.dumps(each['value'], separators=(',', ':'))}"
        for each in examples
    )
    return "\n".join([f"{TOOLS[name].summary}.", *lines])


@dataclass(frozen=True)
class Call:
    """From a `tools/call` message to the content of its result."""

    tool: str

    def __call__(self, message: bytes, context: Context) -> Rendered:
        tool, arguments = TOOLS[self.tool], read_json(message)["params"].get("arguments")
        result = tool.run(validate(tool.request, arguments or {}), context)
        return Rendered(orjson.dumps(content_of(result)), JSON)


def without_arguments(body: bytes, _: Context) -> Rendered:
    """What the SDK needs of a message that is too large to parse on the event loop."""
    match message := read_json(body):
        case {"method": "tools/call", "params": {"arguments": dict()}}:
            message["params"]["arguments"] = {}
    return Rendered(json.dumps(message).encode(), JSON)
