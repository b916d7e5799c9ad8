"""A release's commands, settings, codes and Python names are still there."""

import pytest

from tests.promises import surface
from tests.promises.openapi import Schemas, without_prose
from tests.promises.records import RELEASES, recorded

BY_POSITION = {"POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"}


@pytest.fixture(params=RELEASES)
def offered(request):
    return recorded(request.param, "surface")


def required(flags):
    return {flag for flag, usage in flags.items() if usage["required"]}


def test_commands_take_the_same_arguments_and_flags(offered):
    today = surface.commands()
    assert offered["commands"].keys() - today.keys() == set()
    for name, then in offered["commands"].items():
        now = today[name]
        assert len(now["arguments"]) >= len(then["arguments"]), name
        assert sum(now["arguments"]) <= sum(then["arguments"]), name
        assert then["flags"].keys() - now["flags"].keys() == set(), name
        assert required(now["flags"]) <= required(then["flags"]), name
        for flag, before in then["flags"].items():
            after = now["flags"][flag]
            assert after["takes_value"] == before["takes_value"], (name, flag)
            assert after["repeats"] >= before["repeats"], (name, flag)
            assert before["variable"] in (None, after["variable"]), (name, flag)


def test_settings_take_the_same_values(offered):
    today = without_prose(surface.settings())
    assert offered["settings"].keys() - today.keys() == set()
    for name, then in offered["settings"].items():
        # A default is ours to tune, and a variable that was read directly has no schema.
        then.pop("default", None)
        assert list(Schemas().breaks(then, today[name] if then else {}, name, sent=True)) == []


def test_error_and_warning_codes_are_still_in_the_source(offered):
    assert {"invalid_request", "not_over"} <= set(offered["codes"])
    assert set(offered["codes"]) - surface.literals() == set()


def call_breaks(then, now):
    """The arguments with which a call that fitted one signature may not fit the other."""
    heirs = []
    for place, old in enumerate(then):
        kinds = {old["kind"]} if "VAR" in old["kind"] else {old["kind"], "POSITIONAL_OR_KEYWORD"}
        fitting = [
            new
            for new in (now[place : place + 1] if old["kind"] in BY_POSITION else now)
            if new["kind"] in kinds
            and new["optional"] >= old["optional"]
            and (new["name"] == old["name"] or old["kind"].startswith(("VAR", "POSITIONAL_ONLY")))
        ]
        heirs += fitting
        if not fitting:
            yield old["name"]
    for new in now:
        if not (new in heirs or new["optional"] or "VAR" in new["kind"]):
            yield new["name"]


def test_python_names_take_the_same_arguments(offered):
    today = surface.python_names()
    assert offered["python"].keys() - today.keys() == set()
    for name, then in offered["python"].items():
        assert list(call_breaks(then, today[name])) == [], name


@pytest.mark.parametrize(
    ("function", "broken"),
    [
        (lambda renamed, /, b=1, new=2, *, c=3, **rest: None, set()),
        (lambda a, b=1, c=3, **more: None, set()),
        (lambda a, /, renamed=1, *, c=3, **more: None, {"b"}),
        (lambda a, /, new=2, b=1, *, c=3, **more: None, {"b"}),
        (lambda a, /, b, *, c=3, **more: None, {"b"}),
        (lambda a, /, b=1, *, c=3, new, **more: None, {"new"}),
        (lambda a, /, b=1: None, {"c", "more"}),
    ],
)
def test_a_changed_signature_is_judged(function, broken):
    then = surface.arguments(lambda a, /, b=1, *, c=3, **more: None)
    assert set(call_breaks(then, surface.arguments(function))) == broken
