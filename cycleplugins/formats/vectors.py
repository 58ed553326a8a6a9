"""Files with one number a state: a stationary distribution, or a clustering."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from cycleplugins._common.matrices import checked_names
from cycleplugins._common.text import spreadsheet_text
from cycleplugins.assessment.scoring import kept_labels, score
from cycleplugins.errors import InputError
from cycleplugins.formats.source import PathLike, decode, errors_naming, read_bytes
from cycleplugins.problem import Problem
from cycleplugins.result import Result
from cycleplugins.tables.cells import clean_name, is_missing, is_number, texts, to_number
from cycleplugins.tables.headings import TOTALS
from cycleplugins.tables.sheet import Sheet
from cycleplugins.tables.text import Table

_ASSIGNMENT = re.compile(r"^[ \t]*(?:t_)?x_(\d{1,9})_(\d{1,9})[ \t]+(\S+)", re.MULTILINE)


def read_vector(table: Table | Sheet) -> Any:
    """Return the numbers in one row or one column, as a dict if they have names."""
    if isinstance(table, Sheet):
        return _named([*texts(table.columns[0])] if table.columns[1:] else [], table.numbers(-1))
    is_wide = [sum(map(is_number, table.cells(row))) > 2 for row in range(len(table))[-3:]]
    if not is_wide[-1]:
        return read_vector(_find_column(table))
    if sum(is_wide) == 3:
        raise InputError("expected one row or one column of numbers, not a matrix")
    cells, header = table.cells(-1), table.cells(-2) if len(table) > 1 else []
    has_index = header[:1] == [""] or not (is_number(cells[0]) or is_missing(cells[0]))
    values = table.numbers([-1], range(has_index, len(cells)), len(cells))[0]
    return _named(header[-len(values) :] * (len(header) >= len(values)), values)


def _find_column(table: Table) -> Sheet:
    from cycleplugins.tables.columns import load_columns  # not worth its time to write a solution

    columns = range(min(table.width, 20))
    numeric = [column for column in columns if table.holds_numbers(column)] or [columns[-1]]
    label, column = next((at for at in columns if at not in numeric), numeric[0]), numeric[-1]
    body = range(max(1, len(table) - (table.cell(-1, 0).casefold() in TOTALS)))
    # pandas heads an unnamed series with an empty cell and a 0.
    data = (row for row in body if table.cell(row, label) and is_number(table.cell(row, column)))
    rows, sep = np.array(body[next(data, 0) :]), table.separator
    loaded = load_columns(table, rows, table.width, pads=sep is not None)
    kept = [loaded[at] for at in dict.fromkeys([label, column])]
    return Sheet([""] * len(kept), kept, lambda at, _: table.place(rows[at], column), True, sep)


def _named(cells: list[str], values: Any) -> Any:
    names = checked_names(map(clean_name, cells), len(cells))
    return dict(zip(names, values.tolist(), strict=True)) if names else values


def read_labels(path: PathLike, problem: Problem) -> np.ndarray:
    """Return the labels of the kept states."""
    with errors_naming(path):
        text = decode(read_bytes(path), None)
        if not text.lstrip().startswith("{"):
            if _ASSIGNMENT.search(text) or text.startswith(("solution", "objective")):
                return kept_labels(problem, _from_solution(text, problem.n_states))
            labels = read_vector(Table(text.rstrip().removeprefix("[").removesuffix("]")))
            return _in_order(labels, problem)
    result = Result.load(path)
    with errors_naming(path):
        if result.labels is None:
            raise InputError("this result holds no clustering")
        return _in_order(dict(zip(result.state_names, result.labels, strict=True)), problem)


def solution_text(
    problem: Problem, labels: np.ndarray, scale: float, constant: float, products: Iterable[str]
) -> str:
    """List the variables that are not 0. The figures are W's times ``scale``."""
    scored = score(problem, labels)
    lines = [f"objective value: {scale * (scored.objective + constant)!r}"]
    lines += [f"x_{state}_{label} 1" for state, label in enumerate(labels)]
    lines += [f"{name} 1" for name in products]
    for name, figures in (("f", scored.flows), ("g", scored.coherences)):
        lines += [f"{name}_{k} {scale * figure!r}" for k, figure in enumerate(figures.tolist())]
    return "\n".join([*lines, f"value {scale * scored.objective!r}", ""])


def _from_solution(text: str, n_states: int) -> np.ndarray:
    labels = np.full(n_states, -1)
    for state, cluster, value in _ASSIGNMENT.findall(text):
        if not is_number(value):
            raise InputError(f"x_{state}_{cluster} has the value {value!r}")
        if int(state) >= n_states:
            raise InputError(f"x_{state}_{cluster} is beyond the {n_states} states")
        if to_number(value) > 0.5:
            if labels[int(state)] >= 0:
                raise InputError(f"state {state} is in two clusters")
            labels[int(state)] = int(cluster)
    if labels.min() < 0:
        raise InputError(f"no variable x_{labels.argmin()}_<cluster> is 1")
    return labels


def _in_order(labels: np.ndarray | dict[str, float], problem: Problem) -> np.ndarray:
    """Match labels to states by name, or by position where they have no or other names."""
    if not isinstance(labels, dict):
        return kept_labels(problem, labels)
    spellings = problem.state_names, list(map(spreadsheet_text, problem.state_names))
    names = next(filter(set(labels).issuperset, spellings), labels)
    return kept_labels(problem, [labels[name] for name in names])
