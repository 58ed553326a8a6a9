"""The public interface as plain data. Run this file to record a release."""

import argparse
import dataclasses
import importlib
import inspect
import json

from cycleplugins.cli.main import COMMANDS, build_parser

MODULES = ("cycleplugins", "cycleplugins.generators", "cycleplugins.plots")


def parameters(function):
    return [
        {
            "name": parameter.name,
            "kind": parameter.kind.name,
            "default": None if parameter.default is parameter.empty else repr(parameter.default),
        }
        for parameter in inspect.signature(function).parameters.values()
    ]


def public_names():
    """Each dotted name with its parameters, or with None if it cannot be called."""
    names = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            is_error = inspect.isclass(value) and issubclass(value, Exception)
            names[path] = parameters(value) if callable(value) and not is_error else None
            if inspect.isclass(value):
                names |= {f"{path}.{member}": found for member, found in members(value).items()}
    return names


def members(cls):
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    found = dict.fromkeys([*inspect.get_annotations(cls), *(field.name for field in fields)])
    for name in vars(cls):
        member = getattr(cls, name)
        found[name] = parameters(member) if name[0] != "_" and inspect.isroutine(member) else None
    return {name: value for name, value in found.items() if name[0] != "_"}


def flags():
    """Each command's flags and positional arguments."""
    found = {}
    for command in COMMANDS:
        actions = build_parser(command)._actions
        (commands,) = (item for item in actions if isinstance(item, argparse._SubParsersAction))
        for action in commands.choices[command]._actions:
            for flag in action.option_strings or [action.dest]:
                found[f"{command} {flag}"] = {
                    "action": type(action).__name__,
                    "nargs": action.nargs,
                    "type": getattr(action.type, "__name__", None),
                    "default": repr(action.default),
                    "required": action.required,
                    "choices": action.choices and list(action.choices),
                }
    return found


if __name__ == "__main__":
    for title, table in (("names", public_names()), ("flags", flags())):
        for name, value in table.items():
            print(json.dumps([title, name, value]))
