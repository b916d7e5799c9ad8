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
from lazaretto.service.formats.hubverse.table import hub_query
from lazaretto.service.formats.media import HUBVERSE, JSON, Rendered, render
from lazaretto.service.jobs.journal import Journalled
from lazaretto.service.workers.identity import loaded_identity
from lazaretto.service.workers.tasks import Compute


@dataclass(frozen=True)
class Check:
    """Gives three lines: the operation, a fingerprint, and the request to keep."""

    def __call__(self, body: bytes, context: Context) -> Rendered:
        submission = validate(Submission, read_json(body))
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
    needs_cluster: bool = False
    """Then the cluster is tried first, so that waiting for it does not replay the journal."""

    def __call__(self, body: bytes, context: Context) -> Rendered:
        if self.needs_cluster and hasattr(context.executor, "check"):
            context.executor.check()
        author, most = f"{loaded_identity()} {context.limits}", context.limits.max_working_bytes
        with Journalled.at(self.journal, context.executor, author, most) as executor:
            return self.work(body, replace(context, executor=executor))


@dataclass(frozen=True)
class Convert:
    """From a stored result to another form."""

    operation: str
    media_type: str
    query: tuple[tuple[str, str], ...] = ()

    def __call__(self, result: bytes, context: Context) -> Rendered:
        schema = OPERATIONS[self.operation].result
        hub = hub_query(self.query) if self.media_type == HUBVERSE else None
        return render(schema.model_validate(orjson.loads(result)), self.media_type, hub)
