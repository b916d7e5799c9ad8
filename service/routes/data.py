"""The routes whose body is a file: of cases, or of contacts."""

from dataclasses import dataclass

from fastapi import FastAPI, Request, Response

from lazaretto.models.context import Context
from lazaretto.models.validation import validate
from lazaretto.schemas.contacts import ContactMatrix, ContactsQuery
from lazaretto.schemas.data import CaseSeries, Inspection, InspectQuery, SeriesQuery
from lazaretto.service.formats.media import JSON, Rendered, negotiate, offered, other_forms, render
from lazaretto.service.openapi import problems
from lazaretto.service.routes.operations import Handler, RawRoute
from lazaretto.service.routes.transport import Desk
from lazaretto.service.routes.uploads import documented, file_in, query_fields
from lazaretto.service.workers.pool import Order, Pace

_CASES = {
    "daily": {
        "summary": "Three days of made-up counts",
        "value": "date,cases\n2024-03-01,3\n2024-03-02,5\n2024-03-03,9\n",
    }
}
_CONTACTS = {
    "ages": {
        "summary": "Made-up contacts a day, with a row for the person who has them",
        "value": "participant,0-19,20-64,65+\n0-19,8,5,0.6\n20-64,2,9,0.9\n65+,0.8,3,2.5\n",
    }
}
_LIMIT, _ADVICE = "max_file_bytes", "Send a smaller file, or read it with the command line."


@dataclass(frozen=True)
class ReadFile:
    schema: type[InspectQuery]
    pairs: list[tuple[str, str]]
    content_type: str
    media_type: str

    def __call__(self, body: bytes, context: Context) -> Rendered:
        # Only a worker needs the readers, and they bring 60 MB of SciPy.
        from lazaretto.models.data.contacts.read import read_contacts
        from lazaretto.models.data.read import inspect_file, read_series

        query = validate(self.schema, query_fields(self.pairs))
        content = file_in(body, self.content_type)
        if isinstance(query, ContactsQuery):
            return render(read_contacts(content, query, context.limits), self.media_type)
        if not isinstance(query, SeriesQuery):
            return render(inspect_file(content, query, context.limits), JSON)
        return render(read_series(content, query, context.limits), self.media_type)


def _handler(schema: type[InspectQuery], offers: tuple[str, ...], desk: Desk) -> Handler:
    async def handle(request: Request) -> Response:
        with await desk.read(request, _LIMIT) as body:
            task = ReadFile(
                schema,
                request.query_params.multi_items(),
                request.headers.get("content-type", ""),
                negotiate(request.headers.get("accept", ""), offers),
            )
            order = desk.decoding(request, Order(task, Pace.SHORT, _ADVICE), _LIMIT)
            return await desk.answer(request, order, body)

    return handle


def add_data_routes(app: FastAPI, desk: Desk) -> None:
    for name, summary, schema, result, examples in (
        ("inspect", "List a case file's layout and columns", InspectQuery, Inspection, _CASES),
        ("series", "Read a dated series from a case file", SeriesQuery, CaseSeries, _CASES),
        ("contacts", "Read a contact matrix from a file", ContactsQuery, ContactMatrix, _CONTACTS),
    ):
        app.router.add_api_route(
            f"/v1/data/{name}",
            _handler(schema, offered(result), desk),
            methods=["POST"],
            route_class_override=RawRoute,
            name=f"data_{name}",
            operation_id=f"data_{name}",
            summary=summary,
            tags=["data"],
            response_model=result,
            responses={
                200: {"content": other_forms([result])},
                **problems(406, 408, 413, 415, 422, 503),
            },
            openapi_extra=documented(schema, examples),
        )
