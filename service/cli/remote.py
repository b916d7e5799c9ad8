"""A command's work, done by a server."""

import contextlib
import time
from collections.abc import Callable
from typing import Any, TypeVar
from urllib.parse import quote

import httpx
from pydantic import ValidationError

from lazaretto.models.errors import Refusal
from lazaretto.models.operations import Operation
from lazaretto.schemas.base import Result
from lazaretto.schemas.catalog import CatalogModel, ModelList
from lazaretto.schemas.contacts import ContactMatrix
from lazaretto.schemas.data import CaseSeries, Inspection
from lazaretto.schemas.jobs import Job
from lazaretto.schemas.problem import Problem
from lazaretto.schemas.sbml import ImportedModel
from lazaretto.service.cli.backends import Progress, Query

R = TypeVar("R", bound=Result)
T = TypeVar("T")

_POLL_SECONDS = 0.2


class Remote:
    """Long operations go as jobs, which have progress and no short time limit."""

    def __init__(self, url: str, api_key: str | None) -> None:
        self._url = url if "://" in url else f"http://{url}"
        self._headers = {b"X-API-Key": api_key.encode()} if api_key else {}
        self._client = httpx.Client(timeout=httpx.Timeout(600, connect=10))

    def _ask(self, schema: type[R], method: str, path: str, **options: Any) -> R:
        return self._read(
            lambda reply: schema.model_validate(reply.json()), method, path, **options
        )

    def _read(
        self, read: Callable[[httpx.Response], T], method: str, path: str, **options: Any
    ) -> T:
        try:
            address = self._url.rstrip("/") + path
            reply = self._client.request(method, address, headers=self._headers, **options)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise Refusal("unreachable", "", f"Cannot reach {self._url}: {error}.") from None
        try:
            if reply.is_success:
                return read(reply)
            problem = Problem.model_validate(reply.json())
        except (ValidationError, ValueError):
            detail = f"{self._url} answered {reply.status_code}, and not as Lazaretto does."
            raise Refusal("unreachable", "", detail) from None
        first, *more = [(e.pointer.removeprefix("/request"), e.detail) for e in problem.errors]
        raise Refusal(problem.code, *first, *more)

    def compute(self, operation: Operation, request: bytes, progress: Progress) -> Result:
        if operation.may_be_quick:
            return self._ask(operation.result, "POST", operation.path, content=request)
        body = b'{"operation": "%s", "request": %s}' % (operation.name.encode(), request)
        job = self._ask(Job, "POST", "/v1/jobs", content=body)
        path = f"/v1/jobs/{job.id}"
        try:
            while job.finished is None:
                time.sleep(_POLL_SECONDS)
                job = self._ask(Job, "GET", path)
                progress(job.progress)
        except KeyboardInterrupt:
            with contextlib.suppress(Refusal):
                self._ask(Job, "DELETE", path)
            raise
        except Refusal as refusal:
            raise Refusal(refusal.code, "", f"{refusal} The job may still be at {path}.") from None
        return self._ask(operation.result, "GET", f"{path}/result")

    def models(self, model_id: str | None) -> Result:
        if model_id is None:
            return self._ask(ModelList, "GET", "/v1/models")
        return self._ask(CatalogModel, "GET", f"/v1/models/{quote(model_id, safe='')}")

    def inspect(self, content: bytes, query: Query) -> Inspection:
        return self._ask(Inspection, "POST", "/v1/data/inspect", content=content, params=query)

    def series(self, content: bytes, query: Query) -> CaseSeries:
        return self._ask(CaseSeries, "POST", "/v1/data/series", content=content, params=query)

    def contacts(self, content: bytes, query: Query) -> ContactMatrix:
        return self._ask(ContactMatrix, "POST", "/v1/data/contacts", content=content, params=query)

    def import_sbml(self, content: bytes, query: Query) -> ImportedModel:
        query = {field: names or "" for field, names in query.items() if names is not None}
        return self._ask(ImportedModel, "POST", "/v1/models/import", content=content, params=query)

    def export_sbml(self, scenario: bytes) -> bytes:
        return self._read(
            lambda reply: reply.content, "POST", "/v1/models/export", content=scenario
        )
