"""The commands, settings, codes and Python names of whichever Lazaretto is installed.

A release's interpreter runs this file, so it imports only what Lazaretto itself needs.
"""

import ast
import functools
import importlib
import importlib.metadata
import inspect
import json
import re
from pathlib import Path

import typer

import lazaretto

(_COMMAND,) = importlib.metadata.entry_points(group="console_scripts", name="lazaretto")
# The ways in which the source states a code.
_CALLS = {"Refusal", "warn", "doubt", "_notice"}
_TABLES = {"STATUSES", "_MESSAGES", "_DOUBTS"}


def inner(name):
    """The first release had `models`, `schemas` and `service` at the top level."""
    return importlib.import_module(_COMMAND.module.removesuffix("service.cli") + name)


@functools.cache
def _source():
    folders = [Path(inner(name).__file__).parent for name in ("models", "schemas", "service")]
    files = [file for folder in folders for file in folder.rglob("*.py")]
    return [ast.parse(file.read_bytes()) for file in files]


def _strings(trees):
    nodes = (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return {node.value for node in nodes if isinstance(node.value, str)}


def literals():
    return _strings(_source())


def codes():
    places = []
    for node in (node for tree in _source() for node in ast.walk(tree)):
        match node:
            case ast.keyword(arg="code", value=code):
                places.append(code)
            case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name), args=[code, *_]):
                places += [code] if name in _CALLS else []
            case ast.Assign(targets=[ast.Name(id=name)], value=ast.Dict(keys=keys)):
                places += keys if name in _TABLES else []
    return sorted(code for code in _strings(places) if re.fullmatch("[a-z0-9_]+", code))


def settings():
    """Each variable, with a schema of the values that it takes."""
    model = inner("service.settings").Settings
    prefix, fields = model.model_config["env_prefix"], model.model_json_schema()["properties"]
    read_directly = [text for text in literals() if re.fullmatch("LAZARETTO_[A-Z_]+", text)]
    found = {prefix + name.upper(): schema for name, schema in fields.items()}
    return dict(sorted(({name: {} for name in read_directly} | found).items()))


def _usage(command):
    options = [each for each in command.params if each.param_type_name == "option"]
    arguments = [each for each in command.params if each not in options]
    return {
        "arguments": [each.required for each in arguments],
        "flags": {
            flag: {
                "takes_value": not option.is_flag,
                "repeats": option.multiple,
                "required": option.required,
                "variable": option.envvar,
            }
            for option in options
            for flag in [*option.opts, *option.secondary_opts]
        },
    }


def commands():
    """For each command, whether each argument is required, and its flags."""
    main = typer.main.get_command(_COMMAND.load())
    named = {f"lazaretto {name}": command for name, command in main.commands.items()}
    return {name: _usage(command) for name, command in ({"lazaretto": main} | named).items()}


def arguments(function):
    return [
        {"name": each.name, "kind": each.kind.name, "optional": each.default is not each.empty}
        for each in inspect.signature(function).parameters.values()
    ]


def python_names():
    return {name: arguments(getattr(lazaretto, name)) for name in lazaretto.__all__}


if __name__ == "__main__":
    parts = {"commands": commands, "settings": settings, "codes": codes, "python": python_names}
    print(json.dumps({name: find() for name, find in parts.items()}))
