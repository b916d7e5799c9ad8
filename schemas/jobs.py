"""Work that outlives a connection."""

import datetime
from typing import Any, Literal

from pydantic import Field

from lazaretto.schemas.base import Request, Result
from lazaretto.schemas.problem import Problem

JobStatus = Literal["accepted", "running", "successful", "failed", "dismissed"]


class Submission(Request):
    """An operation's name, and the request that its direct route takes."""

    operation: str
    request: dict[str, Any]


class Job(Result):
    """The state of a job."""

    id: str
    operation: str
    status: JobStatus
    progress: float = Field(ge=0, le=1)
    created: datetime.datetime
    started: datetime.datetime | None
    finished: datetime.datetime | None
    expires: datetime.datetime | None
    """When the job and its result will be deleted."""
    error: Problem | None
    """Why it failed."""


class JobList(Result):
    """A page of jobs, newest first."""

    jobs: list[Job]
    next: str | None
    """Give this as `cursor` for the next page."""
