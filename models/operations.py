"""Every operation, listed once. Routes, jobs and the command line all go through this list."""

import functools
import pkgutil
from dataclasses import dataclass

from models.context import Context
from schemas.base import Request, Result
from schemas.catalog import ModelDescription
from schemas.definition import ModelDefinition
from schemas.scenario import Scenario
from schemas.simulation import Simulation


@dataclass(frozen=True)
class Operation:
    """A function from a request to a result.

    Functions are named as `module:function`, so that a process loads only what it uses.
    """

    name: str
    summary: str
    request: type[Request]
    result: type[Result]
    function: str
    checker: str
    """Refuses what can be refused without doing the work."""
    may_be_quick: bool = False
    """Whether it honours `Context.quick`, and so may be tried on a thread."""

    def run(self, request: Request, context: Context) -> Result:
        result: Result = _resolved(self.function)(request, context)
        return result

    def check(self, request: Request, context: Context) -> None:
        _resolved(self.checker)(request, context)


_resolved = functools.cache(pkgutil.resolve_name)

_ALL = [
    Operation(
        "simulate",
        "Run a scenario",
        Scenario,
        Simulation,
        "models.simulation.simulate:simulate",
        "models.simulation.simulate:check_simulation",
        may_be_quick=True,
    ),
    Operation(
        "validate",
        "Check a model definition, and write out its equations",
        ModelDefinition,
        ModelDescription,
        "models.describe:validate_model",
        "models.describe:validate_model",
        may_be_quick=True,
    ),
]
OPERATIONS = {operation.name: operation for operation in _ALL}
