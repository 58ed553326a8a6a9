"""Setting SCIP's parameters, with errors where SCIP itself would only warn."""

import dataclasses
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pyscipopt import SCIP_PARAMEMPHASIS, SCIP_PARAMSETTING, Model

from cycleplugins._common.validation import whole_number
from cycleplugins.errors import InputError
from cycleplugins.scip.suite import Suite
from cycleplugins.scip.support import has_parameter
from cycleplugins.settings import PLUGIN_SWITCHES, Settings, parse_number, truth_value, unknown_name

# "emphasis: feasibility" and "emphasis: heuristics off" become the parameters "all/emphasis" and
# "heuristics/emphasis".
_EMPHASIS = "/emphasis"
_EMPHASIS_LINE = re.compile(r"emphasis\s*:\s*(?:(\S+)\s+)?(\S+)")
_EMPHASES = "default counter cpsolver easycip feasibility hardlp optimality numerics benchmark"
_SETTINGS = "default aggressive fast off"
_SETTERS: dict[str, tuple[Any, Any, str]] = {
    "all": (Model.setEmphasis, SCIP_PARAMEMPHASIS, _EMPHASES),
    "heuristics": (Model.setHeuristics, SCIP_PARAMSETTING, _SETTINGS),
    "presolving": (Model.setPresolve, SCIP_PARAMSETTING, _SETTINGS),
    "separating": (Model.setSeparating, SCIP_PARAMSETTING, _SETTINGS),
}


def apply_parameters(model: Model | None, settings: Settings) -> None:
    """Set the parameters, or with no model just check them."""
    if settings.scip_file is not None:
        for place, name, value in _read_set_file(settings.scip_file):
            try:
                _set_parameter(model, name, value)
            except InputError as error:
                raise InputError(f"{place}: {error}") from None
    for name, value in settings.scip.items():
        _set_parameter(model, name, value)


def with_file_read(settings: Settings) -> Settings:
    """For another machine, which may not have the file."""
    if settings.scip_file is None:
        return settings
    lines = _read_set_file(settings.scip_file)
    values = {name: value for _, name, value in lines} | dict(settings.scip)
    return dataclasses.replace(settings, scip=values, scip_file=None)


def _read_set_file(path: str | os.PathLike[str]) -> Iterator[tuple[str, str, str]]:
    try:
        lines = Path(path).read_text(encoding="utf-8-sig").splitlines()
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot read the settings file {path}: {error}") from None
    for number, line in enumerate(lines, 1):
        name, equals, value = (part.strip() for part in line.partition("="))
        if not (name or equals) or name.startswith("#"):
            continue
        if emphasis := _EMPHASIS_LINE.fullmatch(line.partition("#")[0].strip()):
            yield f"{path}, line {number}", f"{emphasis[1] or 'all'}{_EMPHASIS}", emphasis[2]
            continue
        if value.startswith('"'):
            value = value[1:].partition('"')[0]
        else:
            value = re.sub(r"\s+fix$", "", value.partition("#")[0].strip())
        if not equals:
            raise InputError(f"{path}, line {number}: expected NAME = VALUE, not {line!r}")
        yield f"{path}, line {number}", name, value


def _set_emphasis(model: Model | None, part: str, value: Any) -> None:
    if part not in _SETTERS:
        raise unknown_name("emphasis", part, _SETTERS)
    setter, codes, names = _SETTERS[part]
    if value not in names.split():
        raise unknown_name("emphasis", value, names.split())
    if model is not None:
        setter(model, getattr(codes, value.upper()))


def _set_parameter(model: Model | None, name: str, value: Any) -> None:
    if name.endswith(_EMPHASIS):
        return _set_emphasis(model, name.removesuffix(_EMPHASIS), value)
    if model is not None and has_parameter(model, name):
        _set_value(model, name, value)
        return
    # The parameter of a plugin that is off is no mistake: check it on a model with them all.
    complete = Model()
    try:
        Suite.of(complete).include(["cons_cycle", *PLUGIN_SWITCHES])
        if not has_parameter(complete, name):
            raise unknown_name("SCIP parameter", name, complete.getParams())
        _set_value(complete, name, value)
    finally:
        complete.free()


def _set_value(model: Model, name: str, value: Any) -> None:
    current = model.getParam(name)
    if isinstance(current, bool):
        value = truth_value(value, name)
    elif isinstance(current, int):
        value = whole_number(parse_number(value), name)
    try:
        model.setParam(name, value)
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"SCIP does not accept {value!r} for {name}") from None
