"""/v1/jobs."""

import asyncio
import functools
import operator
from typing import Annotated, Any, Literal

from fastapi import FastAPI, Path, Query, Request, Response
from pydantic import Field, RootModel, create_model

from lazaretto.models.errors import Refusal
from lazaretto.models.operations import OPERATIONS
from lazaretto.schemas import base
from lazaretto.schemas.jobs import Job, JobList, JobStatus
from lazaretto.service.formats.media import JSON, Rendered, negotiate, offered, other_forms, render
from lazaretto.service.jobs.runner import Jobs
from lazaretto.service.jobs.store import NewJob
from lazaretto.service.jobs.tasks import Check, Convert
from lazaretto.service.openapi import problems
from lazaretto.service.presentation import examples_for
from lazaretto.service.routes.operations import RawRoute, documented_as
from lazaretto.service.routes.transport import disconnection, read_body, respond
from lazaretto.service.settings import Settings
from lazaretto.service.workers.pool import Workers

JobId = Annotated[str, Path(description="From the reply that accepted the job.")]

_LONGEST_KEY = 255
_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "required": False,
    "description": "Sending the same key and request again returns the first job.",
    "schema": {"type": "string", "maxLength": _LONGEST_KEY},
}


class Paging(base.Request):
    status: JobStatus | None = None
    limit: int = Field(default=50, ge=1, le=500)
    cursor: str | None = Field(default=None, pattern="^[0-9]{1,18}$")


def _submission_schema() -> type:
    """For the OpenAPI schema alone: one tagged alternative for each operation."""
    literal: Any = Literal
    kinds = [
        create_model(
            f"{name.title()}Job",
            __base__=base.Request,
            operation=(literal[name], ...),
            request=(operation.request, ...),
        )
        for name, operation in OPERATIONS.items()
    ]
    union: Any = functools.reduce(operator.or_, kinds)
    return create_model(
        "JobRequest", __base__=RootModel, root=(union, Field(discriminator="operation"))
    )


def _owner(request: Request) -> str | None:
    owner: str | None = request.scope["state"]["owner"]
    return owner


def _without_a_result(job: Job) -> Refusal:
    if job.status == "dismissed":
        return Refusal("job_dismissed", "", "This job was dismissed, so it has no result.")
    if job.error:
        first, *more = [(fault.pointer, fault.detail) for fault in job.error.errors]
        return Refusal(job.error.code, *first, *more)
    return Refusal(
        "job_not_finished", "", f"This job is {job.status}. Ask again when it has ended."
    )


def add_job_routes(app: FastAPI, settings: Settings, workers: Workers, jobs: Jobs) -> None:
    _add_submission(app, settings, workers, jobs)
    _add_result(app, workers, jobs)
    about_one: dict[str, Any] = {
        "tags": ["jobs"],
        "response_model": Job,
        "responses": problems(404, 422, 503),
    }

    @app.get(
        "/v1/jobs",
        operation_id="list_jobs",
        summary="List jobs, newest first",
        tags=["jobs"],
        response_model=JobList,
        responses=problems(422, 503),
    )
    def list_jobs(request: Request, paging: Annotated[Paging, Query()]) -> Response:
        page = jobs.store.page(_owner(request), paging.status, paging.cursor, paging.limit)
        return respond(render(page, JSON))

    @app.get(
        "/v1/jobs/{job_id}", operation_id="get_job", summary="See how far a job is", **about_one
    )
    def get_job(request: Request, job_id: JobId) -> Response:
        return respond(render(jobs.store.get(job_id, _owner(request)), JSON))

    @app.delete(
        "/v1/jobs/{job_id}",
        operation_id="dismiss_job",
        summary="Stop a job, and delete its result",
        **about_one,
    )
    def dismiss_job(request: Request, job_id: JobId) -> Response:
        return respond(render(jobs.store.dismiss(job_id, _owner(request)), JSON))


def _add_submission(app: FastAPI, settings: Settings, workers: Workers, jobs: Jobs) -> None:
    async def submit(request: Request) -> Response:
        body, key = (
            await read_body(request, settings.max_body_bytes),
            request.headers.get("idempotency-key"),
        )
        if key and len(key) > _LONGEST_KEY:
            detail = f"An Idempotency-Key has at most {_LONGEST_KEY} characters."
            raise Refusal("invalid_request", "", detail)
        checked = await workers.run(Check(body), False, functools.partial(disconnection, request))
        operation, fingerprint, kept = checked.body.split(b"\n", 2)
        new = NewJob(_owner(request), key or None, fingerprint.decode())
        job = await asyncio.to_thread(jobs.store.add, new, operation.decode(), kept)
        jobs.wake()
        response = respond(render(job, JSON))
        response.status_code, response.headers["Location"] = 202, f"/v1/jobs/{job.id}"
        return response

    example = next(iter(examples_for("ensemble").values()))
    submitted = example | {"value": {"operation": "ensemble", "request": example["value"]}}
    location = {
        "Location": {"description": "Where to ask about the job.", "schema": {"type": "string"}}
    }
    app.router.add_api_route(
        "/v1/jobs",
        documented_as(submit, _submission_schema(), {"ensemble": submitted}),
        methods=["POST"],
        route_class_override=RawRoute,
        operation_id="submit_job",
        summary="Run an operation in the background",
        tags=["jobs"],
        status_code=202,
        response_model=Job,
        responses={202: {"headers": location}, **problems(413, 422, 503)},
        openapi_extra={"parameters": [_KEY]},
    )


def _add_result(app: FastAPI, workers: Workers, jobs: Jobs) -> None:
    results = [operation.result for operation in OPERATIONS.values()]

    @app.get(
        "/v1/jobs/{job_id}/result",
        operation_id="get_job_result",
        summary="Read what the direct route would have returned",
        tags=["jobs"],
        response_model=functools.reduce(operator.or_, results),
        responses={200: {"content": other_forms(results)}, **problems(404, 406, 409, 422, 503)},
    )
    async def get_result(request: Request, job_id: JobId) -> Response:
        job, result = await asyncio.to_thread(jobs.store.result, job_id, _owner(request))
        if job.status != "successful":
            raise _without_a_result(job)
        media_type = negotiate(
            request.headers.get("accept", ""), offered(OPERATIONS[job.operation].result)
        )
        if media_type == JSON:
            return respond(Rendered(result, JSON))
        task = Convert(job.operation, result, media_type)
        return respond(await workers.run(task, False, functools.partial(disconnection, request)))
