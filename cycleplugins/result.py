"""The outcome of a solve."""

import dataclasses
import functools
import json
import math
import os
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cycleplugins._common.atomic import write_text
from cycleplugins._common.text import number, percent
from cycleplugins._version import __version__
from cycleplugins.assessment.diagnosis import cycle_warnings
from cycleplugins.assessment.scoring import Score, kept_labels, score
from cycleplugins.assessment.summary import as_csv, as_html, as_text
from cycleplugins.errors import InputError
from cycleplugins.problem import Problem

FORMAT_VERSION = 1
STATUSES = (
    "optimal",
    "gap_limit",
    "time_limit",
    "node_limit",
    "memory_limit",
    "solution_limit",
    "interrupted",
    "infeasible",
    "heuristic",
)
_SCORED = [item.name for item in dataclasses.fields(Score) if item.name != "feasible"]
# What a result lacks that an earlier release stored.
_ADDED_FIELDS = dict.fromkeys(("dropped_weight", "p_value", "held_out_net_flow", "stopped_by"))
_ARRAY_TYPES = {
    "labels": np.int64,
    "sizes": np.int64,
    "flows": np.float64,
    "coherences": np.float64,
    "cluster_weights": np.float64,
    "projected": np.float64,
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """A clustering, its figures, and how far it is proven.

    Where no clustering was found, ``labels`` and everything computed from them are ``None``.

    Attributes
    ----------
    status : str
        ``optimal`` (a certified gap of at most 1e-6), ``gap_limit``, ``time_limit``,
        ``node_limit``, ``memory_limit``, ``solution_limit``, ``interrupted``, ``infeasible``, or
        ``heuristic``: no exact search ran, or it stalled at its root, or SCIP's tolerances cannot
        support its proof.
    stopped_by : str or None
        None for a finished solve; else ``time_limit``, ``gap_limit``, ``node_limit``,
        ``memory_limit``, ``solution_limit``, ``stall`` or ``interrupt``, at any size.
    objective : float
        ``net_flow + alpha * coherence``.
    objective_without_diagonal : float
        The objective less the constant ``alpha * trace(W)``.
    bound : float or None
        No clustering has a larger objective.
    gap : float or None
        ``(bound - objective) / abs(objective)``.
    net_flow, coherence : float
        The sums of ``flows`` and of ``coherences``.
    p_value, held_out_net_flow : float or None
        For trajectories: the chance that a reversible process shows as much of a cycle, and the
        net flow on frames that a clustering has not seen. ``notes`` says why there is no test.
    labels : numpy.ndarray of int
        Each input state's cluster, from 0 and in cycle order; -1 for a dropped state.
    flows : numpy.ndarray, shape (m,)
        The net flow from each cluster to the next.
    coherences : numpy.ndarray, shape (m,)
        The weight that stays within each cluster.
    projected : numpy.ndarray, shape (m, m)
        ``X.T @ W @ X`` for the indicator matrix ``X`` of the labels.
    sizes, cluster_weights : numpy.ndarray, shape (m,)
        Each cluster's number of states and share of the stationary weight.
    state_names : tuple of str
        The names that go with ``labels``.
    dropped_weight : float or None
        The share of the counts, or else of the states, that was dropped from the input.
    name, n_clusters, alpha, allow_backflow, constraints
        As in the problem; the constraints as a dict that counts states as ``labels`` does.
    nodes, seconds
        The branch-and-bound nodes and the wall-clock time of the solve.
    statistics : dict
        For each plugin its ``calls``, ``seconds``, ``cuts``, ``reductions`` and ``solutions``.
    history : tuple of (seconds, objective or None, bound or None)
        The two bounds over time.
    notes, warnings : tuple of str
        What was assumed about the input and the bound, and what calls for care.
    settings, versions : dict
        The options and the library versions of the solve.
    """

    status: str
    stopped_by: str | None = None
    objective: float | None = None
    objective_without_diagonal: float | None = None
    bound: float | None = None
    gap: float | None = None
    net_flow: float | None = None
    coherence: float | None = None
    p_value: float | None = None
    held_out_net_flow: float | None = None
    labels: np.ndarray | None = None
    flows: np.ndarray | None = None
    coherences: np.ndarray | None = None
    projected: np.ndarray | None = None
    sizes: np.ndarray | None = None
    cluster_weights: np.ndarray | None = None
    state_names: tuple[str, ...]
    dropped_weight: float | None = None
    name: str | None = None
    n_clusters: int
    alpha: float
    allow_backflow: bool = False
    constraints: dict[str, Any] = field(default_factory=dict)
    nodes: int
    seconds: float
    statistics: dict[str, dict[str, float]] = field(default_factory=dict)
    history: tuple[tuple[float, float | None, float | None], ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)

    @classmethod
    def from_labels(
        cls,
        problem: Problem,
        labels: ArrayLike | None,
        *,
        status: str,
        bound: float | None,
        nodes: int,
        seconds: float,
        gap: float | None = None,
        statistics: Mapping[str, Mapping[str, float]] | None = None,
        history: Iterable[tuple[float, float | None, float | None]] = (),
        settings: Mapping[str, Any] | None = None,
        warnings: Iterable[str] = (),
        notes: Iterable[str] = (),
    ) -> "Result":
        """Score ``labels`` and wrap them up with what a solver reports.

        The arguments are the attributes of the same names. ``gap`` follows from ``bound``
        unless it is given, and the problem's own warnings and notes come first.
        """
        if status not in STATUSES:
            raise ValueError(f"unknown status {status!r}")
        bound = finite(bound)
        figures: dict[str, Any] = {}
        if labels is not None:
            labels = kept_labels(problem, labels)
            scored = score(problem, labels)
            figures = {name: getattr(scored, name) for name in _SCORED}
            figures["labels"] = np.full(len(problem.input_state_names), -1)
            figures["labels"][problem.kept_states] = labels
            if gap is None and bound is not None:
                gap = relative_gap(scored.objective, bound)
        found = cycle_warnings(
            problem, None if labels is None else np.asarray(labels), figures.get("flows")
        )
        return cls(
            status=status,
            bound=bound,
            gap=None if gap is None else float(gap),
            state_names=problem.input_state_names,
            dropped_weight=problem.dropped_weight,
            name=problem.name,
            n_clusters=problem.n_clusters,
            alpha=problem.alpha,
            allow_backflow=problem.allow_backflow,
            constraints=_stored_constraints(problem),
            nodes=int(nodes),
            seconds=float(seconds),
            statistics={name: dict(counts) for name, counts in (statistics or {}).items()},
            history=tuple((float(at), finite(low), finite(high)) for at, low, high in history),
            notes=(*problem.notes, *notes),
            warnings=tuple(dict.fromkeys((*problem.warnings, *warnings, *found))),
            settings=dict(settings or {}),
            versions=library_versions(),
            **figures,
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the attributes and ``format_version`` as JSON values; infinity becomes None."""
        values = {item.name: getattr(self, item.name) for item in dataclasses.fields(self)}
        return {"format_version": FORMAT_VERSION, **_plain(values)}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write JSON or, if ``path`` ends in ``.csv``, one row a state with its cluster."""
        if Path(path).suffix.lower() == ".csv":
            write_text(path, as_csv(vars(self)))
        else:
            write_text(path, json.dumps(self.to_dict()) + "\n")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Result":
        """Read the JSON that `save` or ``cycleplugins solve --json`` wrote."""
        try:
            stored = json.loads(Path(path).read_bytes())
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from error
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path} is not a JSON result: {error}") from error
        if not isinstance(stored, dict) or "format_version" not in stored:
            raise InputError(f"{path} is not a result: it has no format_version")
        if stored["format_version"] != FORMAT_VERSION:
            raise InputError(
                f"{path} has format_version {stored['format_version']!r}, and this version of "
                f"cycleplugins reads {FORMAT_VERSION}"
            )
        try:
            return cls._from_dict(stored)
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise InputError(f"{path} is not a complete result: {error}") from error

    @classmethod
    def _from_dict(cls, stored: dict[str, Any]) -> "Result":
        stored = _ADDED_FIELDS | stored
        values = {item.name: stored[item.name] for item in dataclasses.fields(cls)}
        if values["status"] not in STATUSES:
            raise ValueError(f"unknown status {values['status']!r}")
        for name in ("state_names", "notes", "warnings"):
            values[name] = tuple(values[name])
        values["history"] = tuple((at, low, high) for at, low, high in values["history"])
        if values["labels"] is not None:
            m = values["n_clusters"]
            shapes = {"labels": (len(values["state_names"]),), "projected": (m, m)}
            for name, dtype in _ARRAY_TYPES.items():
                values[name] = np.array(values[name], dtype=dtype)
                if values[name].shape != shapes.get(name, (m,)):
                    raise ValueError(f"{name} has the wrong length")
            if values["gap"] is None and values["bound"] is not None:
                values["gap"] = relative_gap(values["objective"], values["bound"])
        return cls(**values)

    def summary(self) -> str:
        """Return the text that ``cycleplugins solve`` prints, followed by the warnings."""
        return "\n".join([as_text(vars(self)), *(f"warning: {text}" for text in self.warnings)])

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(_ADDED_FIELDS | state)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self.to_dict() == other.to_dict()

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return (
            f"<Result {self.status}: {self.n_clusters} clusters, "
            f"objective {number(self.objective)}, gap {percent(self.gap)}>"
        )

    def _repr_html_(self) -> str:
        return as_html(vars(self))


def relative_gap(objective: float, bound: float) -> float:
    if bound <= objective:
        return 0.0
    return (bound - objective) / abs(objective) if objective else math.inf


def finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, np.generic):
        return _plain(value.item())
    if isinstance(value, float):
        return finite(value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _stored_constraints(problem: Problem) -> dict[str, Any]:
    stored = dict(vars(problem.constraints))
    for name in ("must_link", "cannot_link"):
        stored[name] = [problem.kept_states[list(pair)].tolist() for pair in stored[name]]
    return stored


def library_versions() -> dict[str, str]:
    """Return the versions of the libraries in use; looking up others would slow start-up."""
    versions = {"cycleplugins": __version__, "python": sys.version.split()[0]}
    for name in ("numpy", "scipy", "pyscipopt"):
        if name in sys.modules:
            versions[name] = sys.modules[name].__version__
    if "pyscipopt" in sys.modules:
        versions["scip"] = _scip_version()
    return versions


@functools.cache
def _scip_version() -> str:
    from pyscipopt import Model

    model = Model(defaultPlugins=False)
    return f"{model.getMajorVersion()}.{model.getMinorVersion()}.{model.getTechVersion()}"
