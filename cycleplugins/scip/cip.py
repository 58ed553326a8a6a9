"""A cycle's constraint as one line of a ``.cip`` file: a version, a checksum and a JSON object."""

import dataclasses
import json
import os
import re
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from pyscipopt import Model, Variable

from cycleplugins._common import size_limits
from cycleplugins._common.matrices import is_sparse
from cycleplugins._common.text import shown
from cycleplugins._common.validation import non_negative_number, whole_number
from cycleplugins.bounds.workload import MAX_MODEL_STATES
from cycleplugins.constraints import Constraints
from cycleplugins.errors import InputError
from cycleplugins.problem import Problem
from cycleplugins.scip.copying import Outline, adopt
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.suite import Suite
from cycleplugins.scip.support import LOSSY_FORMAT
from cycleplugins.scip.units import choose_units
from cycleplugins.settings import Settings

FORMAT_VERSION = 1

_VERSION = re.compile(rb"version (\d{1,9}) ")
_CHECKSUM = re.compile(rb"crc32 ([0-9a-f]{8}) ")


class CipFiles:
    """One model's reading and writing. `include_plugins` sets ``equip`` and ``settings``."""

    settings = Settings()

    def __init__(self, suite: Suite) -> None:
        self._suite, self._path = suite, "the file"
        self.equip: Callable[[Suite, Cycle], None] | None = None  # includes a cycle's plugins
        self.failure: str | None = None  # of the last reading, since SCIP's error names no cause
        self.is_printing = False

    def text(self, cycle: Cycle, variables: Sequence[Variable]) -> str:
        return to_text(Outline.of(cycle), variables, self._suite.model)

    def check_format(self) -> None:
        """For a format other than ``.cip``."""
        if not self.is_printing and self._suite.has_constraints():
            raise InputError(LOSSY_FORMAT)

    def parse(self, name: str, text: bytes) -> Cycle:
        suite = self._suite
        try:
            if self.equip is None:
                raise InputError("it can only be read after include_plugins(model)")
            outline, variables = from_text(text, suite.model)
            suite.check_problem()
            if not suite.solutions.own_variables.isdisjoint(map(Variable.ptr, variables)):
                raise InputError("it names variables of another cycle")
            cycle = adopt(suite, outline, variables, self.settings)
            try:
                self.equip(suite, cycle)
            except BaseException:
                suite.forget(cycle)
                raise
        except InputError as error:
            self.failure = f"{self._path}, constraint {shown(name)}: {error}"
            raise InputError(self.failure) from None
        return cycle

    @contextmanager
    def reading(self, path: bytes) -> Iterator[Callable[[], None]]:
        """Surrounds SCIP's reader, which holds a line of any length. Yields a call for failure."""
        self._path, self.failure = os.fsdecode(path), None
        try:
            size_limits.check_file_size(os.path.getsize(path) if os.path.isfile(path) else 0)
        except InputError as error:
            self.failure = f"{self._path}: {error}"
            raise InputError(self.failure) from None
        yield self._note_failure

    def _note_failure(self) -> None:
        unknown = f"{self._path} is missing, damaged or cut short: SCIP has printed the place"
        self.failure = self.failure or unknown


def to_text(outline: Outline, variables: Sequence[Variable], model: Model) -> str:
    """``variables`` are x, the figures and y, and ``model`` is theirs."""
    problem, names = outline.problem, [variable.name for variable in variables]
    check_distinct(names, model.getVars(transformed=not variables[0].isOriginal()))
    record = {
        "states": problem.n_states,
        "clusters": problem.n_clusters,
        "alpha": problem.alpha,
        "allow_backflow": problem.allow_backflow,
        "constraints": dataclasses.asdict(problem.constraints),
        "scale": choose_units(problem).scale,
        "prefix": outline.prefix,
        "pivot": outline.pivot,
        "pairs": None if outline.pairs is None else outline.pairs.tolist(),
        "variables": names,
        "name": problem.name,
        "input_state_names": problem.input_state_names,
        "kept_states": problem.kept_states.tolist(),
        "coordinates": None if problem.coordinates is None else problem.coordinates.tolist(),
        "dropped_weight": problem.dropped_weight,
        "notes": problem.notes,
        "warnings": problem.warnings,
        "weights": _stored_weights(problem),
    }
    # A semicolon would end the constraint for SCIP.
    body = json.dumps(record, separators=(",", ":")).replace(";", "\\u003b")
    return f"version {FORMAT_VERSION} crc32 {zlib.crc32(body.encode()):08x} {body}"


def from_text(text: bytes, model: Model) -> tuple[Outline, list[Variable]]:
    """The outline, and the model's variables that it names."""
    size_limits.check_file_size(len(text))
    if not (version := _VERSION.match(text)):
        raise InputError("it is damaged: it does not begin with a format version")
    if int(version[1]) != FORMAT_VERSION:
        raise InputError(
            f"it has format version {int(version[1])}, and this release of cycleplugins reads "
            f"version {FORMAT_VERSION}"
        )
    checksum = _CHECKSUM.match(text, version.end())
    if not checksum or zlib.crc32(body := text[checksum.end() :]) != int(checksum[1], 16):
        raise InputError("it is damaged or was edited: its checksum does not match")
    try:
        record = json.loads(body)
        outline = _outline(record)
        return outline, _variables(record["variables"], outline, model)
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"it is damaged: it lacks the field {error}") from None
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"it is damaged: {error}") from None


def _stored_weights(problem: Problem) -> Any:
    if not is_sparse(problem.weights):
        return problem.weights.tolist()
    entries = problem.weights.tocoo()
    parts = {"rows": entries.row, "columns": entries.col, "values": entries.data}
    return {key: part.tolist() for key, part in parts.items()}


def _outline(record: dict[str, Any]) -> Outline:
    problem = _problem(record)
    n, pivot, pairs = problem.n_states, record["pivot"], record["pairs"]
    if choose_units(problem).scale != record["scale"]:
        raise ValueError("its scale does not belong to its weights")
    if pivot is not None:
        pivot = int(_indices([pivot], n, "the pivot")[0])
    if pairs is not None:
        pairs = _indices(pairs, n, "a pair").reshape(-1, 2)
        is_repeated = len(np.unique(pairs, axis=0)) < len(pairs)
        if is_repeated or (pairs[:, 0] >= pairs[:, 1]).any() or (pairs == pivot).any():
            raise ValueError("its pairs must be distinct, ascending and without the pivot")
    return Outline(problem, str(record["prefix"]), pivot, pairs)


def _problem(record: dict[str, Any]) -> Problem:
    n = whole_number(record["states"], "the number of states", 3)
    if n > MAX_MODEL_STATES:
        raise InputError(f"its {n:,} states exceed a model's limit of {MAX_MODEL_STATES:,}")
    weights = record["weights"]
    if isinstance(weights, dict):
        from scipy.sparse import csr_array

        places = [_indices(weights[key], n, "an entry of W") for key in ("rows", "columns")]
        weights = csr_array((np.array(weights["values"], float), places), shape=(n, n))
    elif (weights := np.array(weights, float)).shape != (n, n):
        raise ValueError(f"its weights are not {n} by {n}")
    names = tuple(map(str, record["input_state_names"]))
    kept, dropped = _indices(record["kept_states"], len(names), "a state"), record["dropped_weight"]
    problem = Problem(
        weights,
        record["clusters"],
        record["alpha"],
        record["allow_backflow"],
        state_names=[names[state] for state in kept.tolist()],
        coordinates=record["coordinates"],
        constraints=Constraints(**record["constraints"]),
        name=record["name"],
    )
    return problem._with(
        input_state_names=names,
        kept_states=kept,
        dropped_weight=None if dropped is None else non_negative_number(dropped, "dropped_weight"),
        notes=tuple(map(str, record["notes"])),
        warnings=tuple(map(str, record["warnings"])),
    )


def _indices(values: Any, size: int, what: str) -> np.ndarray:
    indices = np.array(values)
    if indices.size and (indices.dtype.kind != "i" or indices.min() < 0 or indices.max() >= size):
        raise ValueError(f"{what} is not numbered from 0 to {size - 1}")
    return indices.astype(np.int64)


def _variables(names: list[str], outline: Outline, model: Model) -> list[Variable]:
    if len(names) != outline.n_variables or len(set(names)) != len(names):
        raise ValueError(f"it must name {outline.n_variables:,} distinct variables")
    check_distinct(names, variables := model.getVars())
    by_name = {variable.name: variable for variable in variables}
    for name in names:
        if name not in by_name:
            raise InputError(f"it names the variable {shown(str(name))}, which the file lacks")
    return [by_name[name] for name in names]


def check_distinct(names: Sequence[str], variables: Sequence[Variable]) -> None:
    counts = Counter(variable.name for variable in variables)
    for name in names:
        if counts[name] > 1:
            raise InputError(
                f"two variables are named {shown(name)}, and a file knows them by name alone: "
                "rename yours, or write with genericnames=True"
            )
