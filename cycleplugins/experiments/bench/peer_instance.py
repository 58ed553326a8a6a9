"""Write a ``.cyc`` file that SCIP's CycleClustering application reads correctly."""

from pathlib import Path

import numpy as np

from cycleplugins._common.atomic import write_text
from cycleplugins.errors import InputError
from cycleplugins.problem import Problem

# Its buffer has 10,000 bytes, with the newline and a zero. It takes any more for the next row.
LONGEST_LINE = 9998
# A tenth of the tolerance that the checks grant another solver.
_MOST_ROUNDING = 1e-7
_EXACT_DIGITS = 17


def write_peer_instance(problem: Problem, path: Path) -> float:
    """Round the rows that are too long, and return how far that can move an objective."""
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
