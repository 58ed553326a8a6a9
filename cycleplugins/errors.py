"""The errors that users are meant to see."""

import importlib
from types import ModuleType


class InputError(ValueError):
    """Bad input. The message names the cause and the place; the command line exits with 2."""


class ProofError(ValueError):
    """A proof does not hold for the problem. The command line exits with 1."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs {module.partition('.')[0]}, which comes with the '{extra}' extra: "
            f"run pip install '.[{extra}]' in the cycleplugins checkout ({error})"
        ) from error
