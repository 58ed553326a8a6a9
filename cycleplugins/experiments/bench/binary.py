"""Call an external program that has SCIP's interactive shell, and write the files that it reads."""

import os
import shutil
from pathlib import Path
from typing import Any

import numpy as np

from cycleplugins._common.atomic import write_text
from cycleplugins.errors import InputError
from cycleplugins.experiments.bench.configurations import Configuration
from cycleplugins.experiments.bench.runs import StudyTask
from cycleplugins.problem import Problem

_SETTINGS_NAME = "run.set"
# The application's buffer has 10,000 bytes, newline and zero included. More starts the next row.
LONGEST_LINE = 9998
# A tenth of the tolerance that the checks grant another solver.
_MOST_ROUNDING = 1e-7
_EXACT_DIGITS = 17


def locate_binary(configuration: Configuration) -> Path:
    """Find a bare name on PATH, and a path from the folder of the TOML file."""
    name = os.path.expanduser(configuration.binary or "")
    is_path = os.sep in name
    found = shutil.which(os.path.join(configuration.folder, name) if is_path else name)
    if found is None:
        raise InputError(f"there is no program {name!r}{'' if is_path else ' on PATH'}")
    return Path(found).absolute()


def prepare_binary(task: StudyTask, scratch: Path, input_name: str) -> list[str]:
    """Write the run's settings and return its command. No text of the user's enters the shell."""
    configuration = task.configuration
    study_lines = [
        f"limits/time = {task.limits.seconds!r}",
        f"randomization/randomseedshift = {task.seed}",
    ]
    # First, because SCIP stops reading at a bad line; last, because the last value counts.
    lines = [
        *study_lines,
        f"limits/gap = {configuration.gap!r}",
        configuration.scip_file_text or "",
        *(f"{name} = {_scip_value(value)}" for name, value in configuration.settings.items()),
        *study_lines,
    ]
    (scratch / _SETTINGS_NAME).write_text("\n".join(lines) + "\n", encoding="utf-8")
    script = f"read {input_name} optimize display solution display statistics quit"
    return [str(locate_binary(configuration)), "-s", _SETTINGS_NAME, "-c", script]


def _scip_value(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    # SCIP wants its one-letter choices bare and its strings in quotes.
    is_bare = not isinstance(value, str) or (len(value) == 1 and value.isalnum())
    return str(value) if is_bare else f'"{value}"'


def write_peer_instance(problem: Problem, path: Path) -> float:
    """Write a ``.cyc`` file that SCIP's CycleClustering application reads correctly.

    Round the rows that are too long, and return how far that can move an objective.
    """
    lines = [f"# p {problem.n_states} {problem.n_clusters}"]
    rounding = 0.0
    for row in problem.dense_weights():
        line = _fitted(row.tolist())
        rounding += float(np.abs(np.array(line.split(), float) - row).sum())
        if len(line) > LONGEST_LINE or rounding > _MOST_ROUNDING:
            raise InputError(
                f"rows of {problem.n_states} weights do not fit the application's lines of "
                f"10,000 bytes, unless rounded by more than {_MOST_ROUNDING:g} in all"
            )
        lines.append(line)
    write_text(path, "\n".join(lines) + "\n")
    return rounding


def _fitted(row: list[float]) -> str:
    line = " ".join(repr(weight).removesuffix(".0") for weight in row)
    for digits in range(_EXACT_DIGITS, 0, -1):
        if len(line) <= LONGEST_LINE:
            break
        line = " ".join(_shortest(weight, digits) for weight in row)
    return line


def _shortest(weight: float, digits: int) -> str:
    """Return 0.000125 as 125e-6, and 0.125 as it is."""
    if not weight:
        return "0"
    mantissa, exponent = f"{weight:.{digits - 1}e}".split("e")
    figures = mantissa.replace(".", "").rstrip("0")
    return min(f"{weight:.{digits}g}", f"{figures}e{int(exponent) - len(figures) + 1}", key=len)
