"""What workers do for jobs."""

import hashlib
import json
from dataclasses import dataclass, replace
from pathlib import Path

import orjson

from lazaretto.models.context import Context
from lazaretto.models.errors import unknown, within
from lazaretto.models.operations import OPERATIONS
from lazaretto.models.validation import read_json, validate
from lazaretto.schemas.jobs import Submission
from lazaretto.service.formats.media import JSON, Rendered, render
from lazaretto.service.workers.executors import Journalled
from lazaretto.service.workers.tasks import Compute


@dataclass(frozen=True)
class Check:
    """Gives three lines: the operation, a fingerprint, and the request to keep."""

    body: bytes

    def __call__(self, context: Context) -> Rendered:
        submission = validate(Submission, read_json(self.body))
        if submission.operation not in OPERATIONS:
            raise unknown("operation", submission.operation, OPERATIONS, "/operation")
        operation, request = OPERATIONS[submission.operation], submission.request
        with within("/request"):
            operation.check(validate(operation.request, request), context)
        fingerprint = hashlib.sha256(json.dumps(vars(submission), sort_keys=True).encode())
        if "seed" in operation.request.model_fields:
            from lazaretto.models.studies.sampling import seed_or_new

            # Fixed now, so that every attempt does the same work.
            request = request | {"seed": seed_or_new(request.get("seed"))}
        lines = operation.name, fingerprint.hexdigest(), json.dumps(request)
        return Rendered("\n".join(lines).encode(), JSON)


@dataclass(frozen=True)
class Run:
    work: Compute
    journal: Path

    def __call__(self, context: Context) -> Rendered:
        with Journalled.at(self.journal, context.executor) as executor:
            return self.work(replace(context, executor=executor))


@dataclass(frozen=True)
class Convert:
    """From a stored result to another form."""

    operation: str
    result: bytes
    media_type: str

    def __call__(self, context: Context) -> Rendered:
        schema = OPERATIONS[self.operation].result
        return render(schema.model_validate(orjson.loads(self.result)), self.media_type)
