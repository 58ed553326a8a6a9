"""Read a clustering back, as a start solution."""

import re

import numpy as np

from cycleplugins._common.text import spreadsheet_text
from cycleplugins.assessment.scoring import kept_labels
from cycleplugins.errors import InputError
from cycleplugins.formats.decoding import decode
from cycleplugins.formats.source import PathLike, errors_naming, read_bytes
from cycleplugins.formats.vectors import read_vector
from cycleplugins.problem import Problem
from cycleplugins.result import Result
from cycleplugins.tables.text import Table

_ASSIGNMENT = re.compile(r"^[ \t]*(?:t_)?x_(\d{1,9})_(\d{1,9})[ \t]+(\S+)", re.MULTILINE)


def read_labels(path: PathLike, problem: Problem) -> np.ndarray:
    """Return the labels of the kept states from a result, a SCIP solution or a list of labels."""
    with errors_naming(path):
        text = decode(read_bytes(path), None)
        if not text.lstrip().startswith("{"):
            is_solution = _ASSIGNMENT.search(text) or text.startswith(("solution", "objective"))
            labels = _from_solution(text, problem) if is_solution else _from_list(text, problem)
            return kept_labels(problem, labels)
    result = Result.load(path)
    with errors_naming(path):
        if result.labels is None:
            raise InputError("this result holds no clustering")
        by_name = dict(zip(result.state_names, result.labels.tolist(), strict=True))
        return kept_labels(problem, _in_order(by_name, problem))


def _from_solution(text: str, problem: Problem) -> np.ndarray:
    labels = np.full(problem.n_states, -1)
    for state, cluster, value in _ASSIGNMENT.findall(text):
        try:
            is_set = float(value) > 0.5
        except ValueError:
            raise InputError(f"x_{state}_{cluster} has the value {value!r}") from None
        if int(state) >= problem.n_states:
            raise InputError(f"x_{state}_{cluster} is beyond the {problem.n_states} states")
        if is_set and labels[int(state)] >= 0:
            raise InputError(f"state {state} is in two clusters")
        if is_set:
            labels[int(state)] = int(cluster)
    if labels.min() < 0:
        raise InputError(f"no variable x_{labels.argmin()}_<cluster> is 1")
    return labels


def _from_list(text: str, problem: Problem) -> list[float]:
    labels = read_vector(Table(text.rstrip().removeprefix("[").removesuffix("]")))
    return _in_order(labels, problem) if isinstance(labels, dict) else labels


def _in_order(labels: dict[str, float], problem: Problem) -> list[float]:
    """Match labels to states by name, or by position where the names differ."""
    for names in (problem.state_names, [spreadsheet_text(name) for name in problem.state_names]):
        if all(name in labels for name in names):
            return [labels[name] for name in names]
    return list(labels.values())
