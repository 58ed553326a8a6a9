"""Writing a clustering as a SCIP ``.sol`` file. `formats.labels` reads one."""

import os

from numpy.typing import ArrayLike

from cycleplugins.atomic import write_text
from cycleplugins.problem import Problem
from cycleplugins.scip.units import choose_units
from cycleplugins.scoring import kept_labels, score


def write_sol(problem: Problem, labels: ArrayLike, path: str | os.PathLike[str]) -> None:
    """Write the variables of the compact formulation, in its units."""
    labels = kept_labels(problem, labels)
    scored, scale = score(problem, labels), choose_units(problem).scale
    lines = [f"objective value: {scale * scored.objective!r}"]
    lines += [f"x_{state}_{label} 1" for state, label in enumerate(labels)]
    for name, figures in (("f", scored.flows), ("g", scored.coherences)):
        lines += [f"{name}_{k} {scale * figure!r}" for k, figure in enumerate(figures.tolist())]
    write_text(path, "\n".join([*lines, f"value {scale * scored.objective!r}", ""]))
