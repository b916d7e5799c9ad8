"""A client of a release's OpenAPI schema still works."""

import copy

import pytest

from tests.promises.openapi import breaks
from tests.promises.records import RELEASES, recorded

GONE = object()
NUMBER, TEXT, NULL = ({"type": kind} for kind in ("number", "string", "null"))


def ref(name):
    return {"$ref": f"#/components/schemas/{name}"}


def closed(required, **fields):
    return {
        "type": "object",
        "properties": fields,
        "required": required,
        "additionalProperties": False,
    }


LIMIT = {"name": "limit", "in": "query", "required": False, "schema": {"default": 50, **NUMBER}}
PLACES = {
    "Scenario": closed(
        ["model"],
        model=TEXT,
        title=TEXT,
        days={"anyOf": [NUMBER | {"minimum": 0}, NULL]},
        runs={"type": "integer", "ge": 1, "le": 100},
        method=TEXT | {"enum": ["local", "sobol"]},
        parameters={"type": "object", "additionalProperties": NUMBER},
        measures={"type": "array", "items": {"oneOf": [ref("Scale"), ref("Set")]}},
        baseline=ref("Scenario"),
    ),
    "Scale": closed(["kind"], kind=TEXT | {"const": "scale"}, factor=NUMBER),
    "Set": closed(["kind"], kind=TEXT | {"const": "set"}),
    "Run": {
        "type": "object",
        "properties": {
            "scenario": ref("Scenario"),
            "r0": {"anyOf": [NUMBER, NULL]},
            "status": TEXT | {"enum": ["stable", "unstable"]},
        },
        "required": ["scenario", "r0"],
    },
    "Spare": TEXT,
    "post": {
        "operationId": "run",
        "parameters": [LIMIT],
        "requestBody": {"content": {"json": {"schema": ref("Scenario")}}},
        "responses": {
            "200": {
                "content": {"json": {"schema": ref("Run")}, "csv": {"schema": TEXT}},
                "headers": {"Location": {"schema": TEXT}},
            },
            "422": {},
        },
    },
}


def document(place="", value=None):
    """A small schema, with one change. `.` stands for /properties/."""
    places = holder = copy.deepcopy(PLACES)
    if place:
        *steps, last = place.replace(".", "/properties/").split("/")
        for step in steps:
            holder = holder[step]
        if value is GONE:
            del holder[last]
        else:
            holder[last] = value
    methods = {"post": places.pop("post")} if "post" in places else {}
    return {"paths": {"/run": methods}, "components": {"schemas": places}}


@pytest.mark.parametrize("release", RELEASES)
def test_nothing_that_a_release_offered_has_gone_or_narrowed(client, release):
    assert breaks(recorded(release, "openapi"), client.get("/openapi.json").json()) == []


def test_a_lost_route_is_a_break():
    assert breaks(document(), document() | {"paths": {}}) == ["/run is gone"]


@pytest.mark.parametrize(
    ("place", "value", "told"),
    [
        ("post", GONE, "/run post is gone"),
        ("post/operationId", "go", "operationId is now go"),
        ("post/parameters", [], "query limit is gone"),
        ("post/parameters", [LIMIT | {"required": True}], "query limit is now required"),
        ("post/parameters", [LIMIT, LIMIT | {"name": "n", "required": True}], "n is now required"),
        ("post/parameters", [LIMIT | {"schema": {"default": 5, **NUMBER}}], "default is now 5"),
        ("post/requestBody/required", True, "body is now required"),
        ("post/requestBody/content/json", GONE, "body json is gone"),
        ("post/responses/422", GONE, "422 is gone"),
        ("post/responses/200/content/csv", GONE, "200 csv is gone"),
        ("post/responses/200/headers", GONE, "Location is gone"),
        ("Spare", GONE, "component Spare is gone"),
        ("Scenario.title", GONE, "Scenario.title is gone"),
        ("Scenario/required", ["model", "days"], "Scenario.days is now required"),
        ("Scenario.days", NUMBER, "'null' is gone"),
        ("Scenario.days", {"type": ["integer", "null"]}, "'number' is gone"),
        ("Scenario.days", {"anyOf": [NUMBER | {"exclusiveMinimum": 0}, NULL]}, "lowest value"),
        ("Scenario.runs/le", 99, "highest value is tighter"),
        ("Scenario.model", TEXT | {"maxLength": 9}, "maxLength is tighter"),
        ("Scenario.model", TEXT | {"pattern": "^s"}, "pattern is now"),
        ("Scenario.model", TEXT | {"enum": ["sir"]}, "'string' is gone"),
        ("Scenario.method/enum", ["local"], "'sobol' is gone"),
        ("Scenario.parameters/additionalProperties", TEXT, "'number' is gone"),
        ("Scenario.parameters/additionalProperties", False, "'number' is gone"),
        ("Scenario.parameters/propertyNames", {"minLength": 2}, "minLength is tighter"),
        ("Scenario.measures/minItems", 1, "minItems is tighter"),
        ("Scenario.measures/items", ref("Scale"), "'set' is gone"),
        ("Scale.factor", GONE, "Scale.factor is gone"),
        ("Run.r0", GONE, "Run.r0 is gone"),
        ("Run.r0", TEXT, "'number' is gone"),
        ("Run/required", ["scenario"], "Run.r0 may now be left out"),
        ("Run.status/enum", ["stable"], "'unstable' is gone"),
    ],
)
def test_a_break_is_found(place, value, told):
    assert told in "\n".join(breaks(document(), document(place, value)))


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("post/parameters", [LIMIT, LIMIT | {"name": "cursor"}]),
        ("post/responses/503", {}),
        ("Scenario/description", "Reworded."),
        ("Scenario/required", []),
        ("Scenario.step", NUMBER),
        ("Scenario.days", {"anyOf": [TEXT, NUMBER, NULL]}),
        ("Scenario.runs", NUMBER | {"minimum": 1, "maximum": 1000}),
        ("Scenario.method", TEXT),
        ("Scenario.method/enum", ["local", "prcc", "sobol"]),
        ("Scenario.parameters/additionalProperties", {"anyOf": [NUMBER, TEXT]}),
        ("Scenario.measures/items", {"oneOf": [ref("Spare"), ref("Set"), ref("Scale")]}),
        ("Run.r0", NUMBER | {"minimum": 0}),
        ("Run/required", ["scenario", "r0", "status"]),
    ],
)
def test_an_addition_or_a_widening_is_no_break(place, value):
    assert breaks(document(), document(place, value)) == []
