"""Named solver configurations and the TOML file that holds them."""

import dataclasses
import difflib
import math
import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cycleplugins._common.validation import non_negative_number, whole_number
from cycleplugins.errors import InputError
from cycleplugins.experiments.files import read_text
from cycleplugins.problem import check_n_clusters

_COMMON_KEYS = ("solver", "formulation", "gap", "allow_backflow", "n_clusters", "settings")
_KEYS_OF_SOLVER = {
    "cycleplugins": (*_COMMON_KEYS, "threads", "heuristic", "scip_file", "proof", "workers"),
    "binary": (*_COMMON_KEYS, "binary", "scip_file"),
    "highs": (*_COMMON_KEYS, "threads"),
    "toulbar2": ("solver", "allow_backflow", "n_clusters", "settings"),
}
_KEY_TYPES = {
    "solver": (str, "a string"),
    "formulation": (str, "a string"),
    "binary": (str, "a string"),
    "scip_file": (str, "a string"),
    "heuristic": (bool, "true or false"),
    "proof": (bool, "true or false"),
    "allow_backflow": (bool, "true or false"),
    "settings": (dict, "a table"),
}
_DEFAULT_FORMULATION = {"cycleplugins": "compact", "highs": "fortet"}
# A name becomes a folder's name.
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.+-]{0,63}")


@dataclass(frozen=True, kw_only=True)
class Configuration:
    """One way to solve an instance. It holds its ``.set`` file's text, so it can travel."""

    name: str
    solver: str = "cycleplugins"
    formulation: str | None = "compact"
    threads: int = 1
    gap: float = 1e-6
    heuristic: bool = False
    allow_backflow: bool = False
    n_clusters: int | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    scip_file_text: str | None = None
    binary: str | None = None
    proof: bool = False
    workers: int | None = None
    folder: str = "."

    def definition(self) -> dict[str, Any]:
        """Return what records store and compare. Moving the TOML file changes nothing."""
        stored = dataclasses.asdict(self)
        del stored["folder"]
        # Records from before these keys existed must still match.
        if not self.proof:
            del stored["proof"]
        if self.workers in (None, 1):
            del stored["workers"]
        return stored

    @property
    def can_prove(self) -> bool:
        return self.solver == "cycleplugins" and self.formulation == "compact"

    @property
    def needs_export(self) -> bool:
        return self.solver != "cycleplugins" and self.formulation is not None


def read_configurations(path: Path) -> list[Configuration]:
    """Read a TOML file with one table a configuration."""
    try:
        tables = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from error
    if not tables:
        raise InputError(f"{path} holds no configuration; a line '[default]' is the smallest one")
    configurations = []
    for name, table in tables.items():
        try:
            configurations.append(_from_table(name, table, path.absolute().parent))
        except InputError as error:
            raise InputError(f"{path}, configuration {name!r}: {error}") from error
    return configurations


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """Return the end of an error message: the nearest name, or else all of them."""
    names = list(known)
    nearest = difflib.get_close_matches(wrong, names, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(names)}"


def _from_table(name: str, table: Any, folder: Path) -> Configuration:
    if not isinstance(table, dict):
        raise InputError("every key belongs in a table, under a line such as '[default]'")
    if not _NAME.fullmatch(name):
        raise InputError("a name is up to 64 letters, digits and _.+-, and starts with no sign")
    for key, (kind, wording) in _KEY_TYPES.items():
        if key in table and not isinstance(table[key], kind):
            raise InputError(f"{key} must be {wording}, not {table[key]!r}")
    solver = table.get("solver", "binary" if "binary" in table else "cycleplugins")
    _check_keys(table, solver)
    formulation = table.get("formulation", _DEFAULT_FORMULATION.get(solver))
    scip_file = table.get("scip_file")
    workers = whole_number(table["workers"], "workers", minimum=1) if "workers" in table else None
    configuration = Configuration(
        name=name,
        solver=solver,
        formulation=formulation,
        threads=whole_number(table.get("threads", 1), "threads", minimum=1),
        gap=non_negative_number(table.get("gap", Configuration.gap), "gap"),
        heuristic=table.get("heuristic", False),
        # A binary that reads the .cyc file brings its own model, and SCIP's has no f_k >= 0.
        allow_backflow=table.get("allow_backflow", solver == "binary" and formulation is None),
        n_clusters=check_n_clusters(table["n_clusters"]) if "n_clusters" in table else None,
        settings=_checked_settings(table.get("settings", {})),
        scip_file_text=None if scip_file is None else read_text(folder / scip_file),
        binary=table.get("binary"),
        proof=table.get("proof", False),
        workers=workers,
        folder=str(folder),
    )
    if configuration.proof and not configuration.can_prove:
        raise InputError(f"proof needs the formulation 'compact', not {formulation!r}")
    return configuration


def _check_keys(table: dict[str, Any], solver: str) -> None:
    if solver not in _KEYS_OF_SOLVER:
        raise InputError(f"unknown solver {solver!r}; {suggestion(solver, _KEYS_OF_SOLVER)}")
    if solver == "binary" and not table.get("binary"):
        raise InputError("binary must name the program to run")
    for key in table:
        if key in _KEYS_OF_SOLVER[solver]:
            continue
        if any(key in keys for keys in _KEYS_OF_SOLVER.values()):
            raise InputError(f"{key} does not apply to the solver {solver!r}")
        raise InputError(
            f"unknown key {key!r} (a solver's own options go in the table 'settings'); "
            + suggestion(key, _KEYS_OF_SOLVER[solver])
        )


def _checked_settings(settings: dict[str, Any]) -> dict[str, Any]:
    for key, value in settings.items():
        is_finite = isinstance(value, int | float) and math.isfinite(value)
        is_line = isinstance(value, str) and value.isprintable()
        if not (is_finite or is_line) or not re.fullmatch(r"[\w/.+-]+", key):
            raise InputError(
                f"the setting {key!r} must be a plain name with true, false, a finite number "
                f"or one line of text, not {value!r}"
            )
    return settings
