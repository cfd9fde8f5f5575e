"""Describe the public surface of the installed stlab, and say where it breaks a promise that a release made.

To pin a new release, run this on it:  python tests/release/surface.py tests/release/COMMIT/surface.json
"""

import argparse
import dataclasses
import importlib
import inspect
import json
import re
import sys
from pathlib import Path

from stlab import PUBLIC_MODULES, datasets
from stlab.cli import build_parser

SPECIAL_METHODS = ("__add__", "__call__", "__getitem__", "__iter__", "__len__")
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
OPEN_ENDED = ("VAR_POSITIONAL", "VAR_KEYWORD")


def describe_parameters(function):
    """One line per parameter: "name KIND", followed by " = default" if it has one."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # a built-in constructor, as the errors have
        return []
    lines = []
    for parameter in parameters:
        if parameter.name.startswith("_"):
            continue
        line = f"{parameter.name} {parameter.kind.name}"
        if parameter.default is not parameter.empty:
            line += " = " + re.sub(r" at 0x\w+", "", repr(parameter.default))
        lines.append(line)
    return lines


def is_ours(thing):
    return thing.__module__.startswith("stlab")


def member_names(cls):
    """The public methods, properties, fields and constants that stlab's own classes give to `cls`."""
    names = set()
    for owner in filter(is_ours, cls.__mro__):
        names.update(vars(owner))
    if dataclasses.is_dataclass(cls):
        names.update(field.name for field in dataclasses.fields(cls))
    return sorted(name for name in names if not name.startswith("_") or name in SPECIAL_METHODS)


def describe_thing(path, thing, names):
    """Add `thing`, and all that is public within it, to `names`."""
    if inspect.ismodule(thing):
        names[path] = {}
        for name in thing.__all__:
            describe_thing(f"{path}.{name}", getattr(thing, name), names)
    elif inspect.isclass(thing):
        bases = [base.__name__ for base in thing.__mro__[1:-1] if not base.__name__.startswith("_")]
        promised_bases = bases if issubclass(thing, Exception) else [base for base in bases if base == "Module"]
        names[path] = {"parameters": describe_parameters(thing), "bases": promised_bases}
        for name in member_names(thing):
            member = getattr(thing, name, None)
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            names[f"{path}.{name}"] = {"parameters": describe_parameters(member)} if is_method else {}
    elif callable(thing):
        names[path] = {"parameters": describe_parameters(thing)}
    else:
        names[path] = {}


def describe_commands():
    """Every command's arguments: whether each is required, how many values it takes, and its choices."""
    parser = build_parser()
    (subcommands,) = (action for action in parser._actions if isinstance(action, argparse._SubParsersAction))
    parsers = {"stlab": parser} | {f"stlab {name}": each for name, each in subcommands.choices.items()}
    arguments = {}
    for command, each in parsers.items():
        positionals = [action for action in each._actions if not action.option_strings]
        for action in each._actions:
            for spelling in action.option_strings or [f"argument {positionals.index(action) + 1}"]:
                arguments[f"{command}: {spelling}"] = {
                    "required": action.required,
                    "nargs": action.nargs,
                    "default": repr(action.default),
                    "choices": sorted(action.choices or ()),
                }
    return arguments


def describe():
    names = {}
    for module in PUBLIC_MODULES:
        describe_thing(module, importlib.import_module(module), names)
    return {"names": names, "commands": describe_commands(), "data sets": sorted(datasets.CATALOG)}


def parse_parameters(lines):
    """name: (kind, default or None)"""
    parameters = {}
    for line in lines:
        name, kind, default = re.fullmatch(r"(?s)(\w+) (\w+)(?: = (.*))?", line).groups()
        parameters[name] = (kind, default)
    return parameters


def broken_calls(released_lines, current_lines):
    """Why some call that fitted the released parameters would now fail, or mean something else."""
    released = parse_parameters(released_lines)
    current = parse_parameters(current_lines)
    current_kinds = [kind for kind, _ in current.values()]
    for position, (name, (kind, default)) in enumerate(released.items()):
        if kind in OPEN_ENDED:
            if kind not in current_kinds:
                yield f"no longer takes *{name}"
        elif name not in current:
            yield f"lost its parameter {name}"
        elif kind in BY_POSITION and (list(current).index(name) != position or current[name][0] not in BY_POSITION):
            yield f"no longer takes {name} in position {position}"
        elif kind != "POSITIONAL_ONLY" and current[name][0] == "POSITIONAL_ONLY":
            yield f"no longer takes {name} by name"
        elif default is not None and current[name][1] != default:
            yield f"changed the default of {name} from {default} to {current[name][1]}"
    for name, (kind, default) in current.items():
        if name not in released and default is None and kind not in OPEN_ENDED:
            yield f"now requires {name}"


def broken_names(released, current):
    for path, promised in released.items():
        if path not in current:
            yield f"{path} is gone"
        elif "parameters" in promised and "parameters" not in current[path]:
            yield f"{path} can no longer be called"
        elif "parameters" in promised:
            for problem in broken_calls(promised["parameters"], current[path]["parameters"]):
                yield f"{path} {problem}"
            for base in set(promised.get("bases", ())) - set(current[path].get("bases", ())):
                yield f"{path} is no longer a {base}"


def broken_commands(released, current):
    for argument, promised in released.items():
        if argument not in current:
            yield f"{argument} is gone"
            continue
        now = current[argument]
        if (now["nargs"], now["default"]) != (promised["nargs"], promised["default"]):
            yield f"{argument} changed its default or its number of values"
        if now["choices"] and not (promised["choices"] and set(promised["choices"]) <= set(now["choices"])):
            yield f"{argument} lost some of its choices"
    released_commands = {argument.partition(":")[0] for argument in released}
    for argument, now in current.items():
        was_required = released.get(argument, {}).get("required", False)
        if now["required"] and not was_required and argument.partition(":")[0] in released_commands:
            yield f"{argument} is now required"


def broken_promises(released, current):
    """Everything in `released` that `current` no longer offers. Additions are free."""
    lost_data = [f"the data set {name} is gone" for name in released["data sets"] if name not in current["data sets"]]
    return [
        *broken_names(released["names"], current["names"]),
        *broken_commands(released["commands"], current["commands"]),
        *lost_data,
    ]


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps(describe(), indent=1) + "\n", encoding="utf-8")
