"""Short ways to state requests and expectations."""

import numpy as np
import pytest

from lazaretto.models.context import Context
from lazaretto.models.errors import Refusal
from lazaretto.models.operations import OPERATIONS
from lazaretto.models.validation import validate


def run(operation, **request):
    return OPERATIONS[operation].run(validate(OPERATIONS[operation].request, request), Context())


def simulate(model, **fields):
    return run("simulate", model=model, **fields)


def analyze(model, **fields):
    return run("analyze", model=model, **fields)


def refusal_of(function, *args, **fields):
    with pytest.raises(Refusal) as raised:
        function(*args, **fields)
    return raised.value


def codes(result):
    return {warning.code for warning in result.warnings}


def assert_exact(got, want, tolerance=1e-6):
    """The promise: within 1e-6, relative or in people."""
    error = np.abs(np.asarray(got) - want) / np.maximum(1, np.abs(want))
    assert error.max() <= tolerance


def flow(source, target, rate, **fields):
    return {"source": source, "target": target, "rate": rate, **fields}


def sir(infection="beta * S * I / N", recovery="gamma * I", **fields):
    return {
        "compartments": ["S", "I", "R"],
        "infected": ["I"],
        "parameters": {"beta": 0.3, "gamma": 0.1} | fields.pop("parameters", {}),
        "flows": [
            flow("S", "I", infection, name="infections", infection=True),
            flow("I", "R", recovery),
            *fields.pop("flows", []),
        ],
        "population": 1e6,
        "initial": {"I": 10},
        **fields,
    }


def single(rate, **fields):
    """The equation X' = rate, from X = 1."""
    return {"compartments": ["X"], "flows": [flow(None, "X", rate)], "population": 1, **fields}


def scale(factor, parameter="beta", **fields):
    return {"kind": "scale", "parameter": parameter, "factor": factor, **fields}


def infection(source, target, rate):
    return flow(source, target, rate, name="infections", infection=True)


def model_of(compartments, infected, flows, **fields):
    names = {"compartments": compartments.split(), "infected": infected.split()}
    return {**names, "flows": flows, "population": 1e6, **fields}


def message_of(result, code):
    return next(warning.message for warning in result.warnings if warning.code == code)
