"""/v1/models/import and /v1/models/export. Only workers load libSBML."""

from dataclasses import dataclass
from importlib import resources

from fastapi import FastAPI, Request, Response

from lazaretto.models.context import Context
from lazaretto.models.validation import read_json, validate
from lazaretto.schemas.sbml import SBML, ImportedModel, ImportQuery
from lazaretto.schemas.scenario import Scenario
from lazaretto.service.formats.media import JSON, Rendered, negotiate, render
from lazaretto.service.openapi import problems
from lazaretto.service.routes.operations import RawRoute, documented_as
from lazaretto.service.routes.transport import Desk
from lazaretto.service.routes.uploads import documented, file_in, query_fields
from lazaretto.service.workers.pool import Order, Pace

_LIMIT, _ADVICE = "max_sbml_bytes", "Make it smaller, or use the command line."
_XML = "text/xml"
"""Client generators know no SBML, and would drop the answer."""
_LOCKDOWN = {"kind": "scale", "parameter": "beta", "factor": 0.4, "start_day": 30, "end_day": 90}
_SCENARIOS = {
    "lockdown": {
        "summary": "SEIR with a lockdown",
        "value": {"model": "seir", "interventions": [_LOCKDOWN]},
    }
}


@dataclass(frozen=True)
class Import:
    pairs: list[tuple[str, str]]
    content_type: str

    def __call__(self, body: bytes, context: Context) -> Rendered:
        from lazaretto.models.sbml.reading.importing import import_sbml

        query = validate(ImportQuery, query_fields(self.pairs))
        return render(import_sbml(file_in(body, self.content_type), query, context), JSON)


@dataclass(frozen=True)
class Export:
    media: str

    def __call__(self, body: bytes, context: Context) -> Rendered:
        from lazaretto.models.sbml.writing.exporting import export_sbml

        document = export_sbml(validate(Scenario, read_json(body)), context)
        return Rendered(document.encode(), self.media)


def add_sbml_routes(app: FastAPI, desk: Desk) -> None:
    async def read(request: Request) -> Response:
        with await desk.read(request, _LIMIT) as body:
            negotiate(request.headers.get("accept", ""), (JSON,))
            task = Import(
                request.query_params.multi_items(), request.headers.get("content-type", "")
            )
            order = desk.decoding(request, Order(task, Pace.SHORT, _ADVICE), _LIMIT)
            return await desk.answer(request, order, body)

    async def write(request: Request) -> Response:
        # There is one form, and many clients ask for JSON whatever the route.
        accepted = request.headers.get("accept", "")
        media = _XML if _XML in accepted and SBML not in accepted else SBML
        with await desk.read(request) as body:
            order = desk.decoding(request, Order(Export(media), Pace.SHORT, _ADVICE))
            return await desk.answer(request, order, body)

    example = (resources.files("lazaretto.service.presentation") / "imported_model.xml").read_text()
    app.router.add_api_route(
        "/v1/models/import",
        read,
        methods=["POST"],
        route_class_override=RawRoute,
        operation_id="import_model",
        summary="Read an SBML file of level 2 or 3 as a scenario",
        tags=["models"],
        response_model=ImportedModel,
        responses=problems(406, 408, 413, 415, 422, 503),
        openapi_extra=documented(
            ImportQuery, {"sis": {"summary": "An SIS model", "value": example}}
        ),
    )
    app.router.add_api_route(
        "/v1/models/export",
        documented_as(write, Scenario, _SCENARIOS),
        methods=["POST"],
        route_class_override=RawRoute,
        operation_id="export_model",
        summary="Write a scenario as SBML of level 3",
        tags=["models"],
        response_class=Response,
        responses={
            200: {"content": {each: {"schema": {"type": "string"}} for each in (SBML, _XML)}},
            **problems(408, 413, 415, 422, 503),
        },
    )
