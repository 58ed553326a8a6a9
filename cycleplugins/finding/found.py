"""The answer of `find_cycle`."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cycleplugins._common.atomic import write_text
from cycleplugins.errors import InputError
from cycleplugins.problem import Problem
from cycleplugins.result import Result

if TYPE_CHECKING:
    from cycleplugins.finding.labeller import Labeller
    from cycleplugins.finding.view import View


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FoundCycle:
    """Whether there is a cycle, its clusters and its times, and how they were chosen.

    Where no cycle could be looked for, as in one column, ``verdict`` says why, the figures are
    ``None``, and every frame has the label -1.

    Attributes
    ----------
    verdict : str
        Whether there is a cycle, in a line.
    p_value : float or None
        The chance that a reversible process shows as much of a cycle, allowing for the choices
        made. A matrix has none.
    period : float or None
        The time for one net turn. None where the cycle cannot be told from noise.
    period_interval : (float, float) or None
        A 95% interval for the period. A matrix has none.
    dwell_times : numpy.ndarray, shape (m,)
        The mean stay in each cluster, in which flicker across a border does not count as leaving.
        It is NaN for a cluster that is never left.
    time_step, time_unit
        How long a frame lasts, and in what unit if the input names one. All times but ``lag`` are
        in that unit.
    frame_labels : list of numpy.ndarray
        For each run, the cluster of each frame in the order of time; -1 for a missing frame.
    columns : tuple of str
        The names of the measurements.
    cluster_means : numpy.ndarray, shape (m, len(columns))
        The mean of each measurement in each cluster; None for states.
    n_clusters, lag : int
        As chosen or given. The lag is in frames.
    problem : Problem
        The chain of the states at that lag.
    result : Result
        Its solve, with this ``p_value``.
    choices : dict
        For ``states``, ``lag`` and ``clusters``, what was chosen and why.
    notes, warnings : tuple of str
        What was assumed or noticed, such as a second cycle, and what calls for care.
    """

    verdict: str
    p_value: float | None = None
    period: float | None = None
    period_interval: tuple[float, float] | None = None
    dwell_times: np.ndarray | None = None
    time_step: float = 1.0
    time_unit: str | None = None
    frame_labels: list[np.ndarray] = field(default_factory=list)
    columns: tuple[str, ...] = ()
    cluster_means: np.ndarray | None = None
    n_clusters: int | None = None
    lag: int | None = None
    problem: Problem | None = None
    result: Result | None = None
    choices: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    _labeller: "Labeller | None" = None
    _view: "View | None" = None

    def predict(self, frames: Any) -> np.ndarray | list[np.ndarray]:
        """Label new frames, each by itself.

        Parameters
        ----------
        frames : run or list of runs
            Of the kind that the cycle was found in. An array has the same ``columns``, and those
            of a pandas frame go by their headings.

        Returns
        -------
        numpy.ndarray, or a list of them for a list of runs
            One cluster a row; -1 for a missing frame or an unknown state.
        """
        if self._labeller is None:
            raise InputError(f"there are no clusters to predict ({self.verdict})")
        return self._labeller(frames)

    def to_dict(self) -> dict[str, Any]:
        """Return the attributes and ``format_version`` as JSON values; NaN becomes None."""
        from cycleplugins.finding.storage import as_dict

        return as_dict(vars(self))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write JSON or, if ``path`` ends in ``.csv``, one row a frame with its run and cluster."""
        from cycleplugins.finding.report import as_csv

        if Path(path).suffix.lower() == ".csv":
            write_text(path, as_csv(vars(self)))
        else:
            write_text(path, json.dumps(self.to_dict()) + "\n")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "FoundCycle":
        """Read the JSON that `save` or ``cycleplugins find --json`` wrote."""
        from cycleplugins.finding.storage import read_fields

        return cls(**read_fields(path))

    def summary(self) -> str:
        """Return the text that ``cycleplugins find`` prints, followed by the warnings."""
        from cycleplugins.finding.report import as_text

        return "\n".join([as_text(vars(self)), *(f"warning: {text}" for text in self.warnings)])

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        if self.period is None:
            return f"<FoundCycle: {self.verdict}>"
        return f"<FoundCycle: {self.n_clusters} clusters, period {self.period:.4g}>"

    def _repr_html_(self) -> str:
        from cycleplugins.finding.report import as_html

        return as_html(vars(self))
