"""A found cycle as JSON, and back."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from cycleplugins._common.matrices import is_sparse
from cycleplugins.constraints import Constraints
from cycleplugins.errors import InputError
from cycleplugins.finding.cells import Cells
from cycleplugins.finding.columns import Scaling
from cycleplugins.finding.labeller import Labeller
from cycleplugins.finding.view import View
from cycleplugins.problem import Problem
from cycleplugins.result import Result

FORMAT, FORMAT_VERSION = "found cycle", 1
_SIMPLE = ("verdict", "p_value", "period", "time_step", "time_unit", "n_clusters", "lag", "choices")
_TEXTS = ("columns", "notes", "warnings")
_FIGURES = ("dwell_times", "cluster_means")
_OF_A_PROBLEM = ("n_clusters", "alpha", "allow_backflow", "state_names", "coordinates", "name")
_ABOUT_ITS_INPUT = ("input_state_names", "notes", "warnings")


def as_dict(found: Mapping[str, Any]) -> dict[str, Any]:
    problem, result, labeller, view = map(found.get, ("problem", "result", "_labeller", "_view"))
    fields = {name: found[name] for name in (*_SIMPLE, "period_interval", *_FIGURES, *_TEXTS)}
    fields |= {
        "result": result and result.to_dict(),
        "problem": problem and _problem_fields(problem),
        "labeller": labeller and asdict(labeller),
        "view": view and view._replace(points=_rounded(view.points))._asdict(),
        "frame_labels": found["frame_labels"],
    }
    return {"format": FORMAT, "format_version": FORMAT_VERSION, **_plain(fields)}


def read_fields(path: str | os.PathLike[str]) -> dict[str, Any]:
    try:
        stored = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON: {error}") from error
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise InputError(f"{path} is not a found cycle, as find writes it")
    if stored.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {stored.get('format_version')!r}, and this version of "
            f"cycleplugins reads {FORMAT_VERSION}"
        )
    try:
        return _fields(stored)
    except (KeyError, IndexError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{path} is not a complete found cycle: {error}") from error


def _fields(stored: dict[str, Any]) -> dict[str, Any]:
    fields = {name: stored[name] for name in _SIMPLE}
    fields |= {name: tuple(stored[name]) for name in _TEXTS}
    fields |= {name: _floats(stored[name]) for name in _FIGURES}
    if (interval := stored["period_interval"]) is not None:
        fields["period_interval"] = float(interval[0]), float(interval[1])
    if (view := stored["view"]) is not None:
        points, labels = np.array(view["points"], float), np.array(view["labels"], int)
        fields["_view"] = View(points, labels, tuple(view["axes"]), _floats(view["weights"]))
    return fields | {
        "frame_labels": [np.array(run, np.int64) for run in stored["frame_labels"]],
        "result": stored["result"] and Result._from_dict(stored["result"]),
        "problem": stored["problem"] and _problem(stored["problem"]),
        "_labeller": stored["labeller"] and _labeller(stored["labeller"]),
    }


def _problem_fields(problem: Problem) -> dict[str, Any]:
    weights = problem.weights
    if is_sparse(weights):
        weights = {name: getattr(weights, name) for name in ("data", "indices", "indptr")}
    names = (*_OF_A_PROBLEM, *_ABOUT_ITS_INPUT, "kept_states", "dropped_weight")
    fields = {name: getattr(problem, name) for name in names}
    return fields | {"constraints": vars(problem.constraints), "weights": weights}


def _problem(stored: dict[str, Any]) -> Problem:
    weights = stored["weights"]
    if isinstance(weights, dict):
        from scipy.sparse import csr_array

        shape = (len(stored["state_names"]),) * 2
        weights = csr_array((weights["data"], weights["indices"], weights["indptr"]), shape=shape)
        weights.check_format(full_check=True)
    keywords = {name: stored[name] for name in _OF_A_PROBLEM}
    return Problem(weights, constraints=Constraints(**stored["constraints"]), **keywords)._with(
        kept_states=np.array(stored["kept_states"], int),
        dropped_weight=stored["dropped_weight"],
        **{name: tuple(stored[name]) for name in _ABOUT_ITS_INPUT},
    )


def _labeller(stored: dict[str, Any]) -> Labeller:
    labels, names = np.array(stored["labels"], np.int64), tuple(stored["names"])
    if stored["cells"] is None:
        if len(labels) != len(names):
            raise ValueError("its states and their labels differ in number")
        return Labeller(labels, names)
    figures = {name: np.array(values, float) for name, values in stored["scaling"].items()}
    scaling = Scaling(figures.pop("used").astype(int), **figures)
    cells = Cells(**{name: np.array(values, float) for name, values in stored["cells"].items()})
    if len(labels) != len(cells.centres):
        raise ValueError("its states and their labels differ in number")
    cells.states(*scaling.scores(np.zeros((1, len(names)))))  # fails unless the shapes fit
    return Labeller(labels, names, scaling, cells)


def _floats(values: Any) -> np.ndarray | None:
    return None if values is None else np.array(values, float)


def _rounded(points: np.ndarray) -> np.ndarray:
    """To what a plot can show."""
    digits = [4 - int(np.log10(np.ptp(column) or 1)) for column in points.T]
    return np.column_stack([column.round(n) for column, n in zip(points.T, digits, strict=True)])


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist() if np.isfinite(value).all() else _plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
