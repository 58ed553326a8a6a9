"""Writing a clustering as a SCIP ``.sol`` file. `formats.labels` reads one."""

import os
from collections.abc import Iterable

from numpy.typing import ArrayLike

from cycleplugins._common.atomic import write_text
from cycleplugins.assessment.scoring import kept_labels, score
from cycleplugins.problem import Problem


def write_sol(
    problem: Problem,
    labels: ArrayLike,
    path: str | os.PathLike[str],
    scale: float,
    constant: float,
    products: Iterable[str],
) -> None:
    """Write the variables that are not 0. The figures are W's times ``scale``."""
    labels = kept_labels(problem, labels)
    scored = score(problem, labels)
    lines = [f"objective value: {scale * (scored.objective + constant)!r}"]
    lines += [f"x_{state}_{label} 1" for state, label in enumerate(labels)]
    lines += [f"{name} 1" for name in products]
    for name, figures in (("f", scored.flows), ("g", scored.coherences)):
        lines += [f"{name}_{k} {scale * figure!r}" for k, figure in enumerate(figures.tolist())]
    write_text(path, "\n".join([*lines, f"value {scale * scored.objective!r}", ""]))
