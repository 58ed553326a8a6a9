"""Solve for several numbers of clusters, and point out which are too many."""

import csv
import io
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, overload

import numpy as np

from cycleplugins import solving
from cycleplugins._common.atomic import write_text
from cycleplugins._common.text import aligned, html_table, number, percent
from cycleplugins.assessment.diagnosis import (
    NOISE,
    ONE_WAY_WARNING,
    REVERSIBLE_WARNING,
    is_noise,
    is_winding_warning,
    weak_steps,
)
from cycleplugins.errors import InputError
from cycleplugins.problem import Problem
from cycleplugins.result import Result

FORMAT_VERSION = 1
DEFAULT_TIME_LIMIT = 10.0
# Objectives within this share of each other count as equal, and the smaller m wins.
EQUAL_WITHIN = 0.01
# A cluster is negligible below this share of the average cluster's weight.
NEGLIGIBLE_SHARE = 0.01
# These faults say nothing about the number of clusters.
_NO_CYCLE = frozenset({REVERSIBLE_WARNING, ONE_WAY_WARNING})


def scan(
    problem: Problem,
    n_clusters: Iterable[int],
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    **options: Any,
) -> "Scan":
    """Solve a problem once for each number of clusters.

    Parameters
    ----------
    problem : Problem
        Its own number of clusters is not used.
    n_clusters : iterable of int
        Such as ``range(3, 9)``.
    time_limit : float or None
        Seconds for each solve.
    **options
        Passed on to `solve`.

    Returns
    -------
    Scan
        After Ctrl-C, of the solves so far.
    """
    for name in ("proof_file", "checkpoint"):
        if options.get(name) is not None:
            raise InputError(f"{name} belongs to one problem: use solve for each m")
    results = []
    try:
        for variant in variants(problem, n_clusters):
            # The command line's progress shows m. A caller's function has no argument for it.
            if hasattr(type(progress := options.get("progress")), "enter_solve"):
                progress.enter_solve(variant.n_clusters)  # type: ignore[union-attr]
            results.append(solving.solve(variant, time_limit=time_limit, **options))
            if results[-1].status == "interrupted":
                break
    except KeyboardInterrupt:
        if not results or options.get("on_interrupt") == "raise":
            raise
    return Scan(results)


def variants(problem: Problem, n_clusters: Iterable[int]) -> list[Problem]:
    """Return the problems in ascending order, so that all are checked before one is solved."""
    if not isinstance(n_clusters, Iterable):
        raise InputError(f"give several numbers of clusters, such as range(3, 9), not {n_clusters}")
    problems = {m: problem.replace(n_clusters=m) for m in n_clusters}
    if not problems:
        raise InputError("there is no number of clusters to try")
    return [problems[m] for m in sorted(problems)]


class Scan(Sequence[Result]):
    """The results of `scan`, by ascending number of clusters.

    Attributes
    ----------
    suggested : int or None
        The smallest number of clusters that comes within 1% of the best objective, among those
        with flow on every step and weight in every cluster. For trajectories, its p-value times
        the number of values tried must be below 0.05.
    too_large : dict of int to str
        The numbers of clusters that look too large, each with the reason.
    """

    def __init__(self, results: Iterable[Result]) -> None:
        self._results = tuple(sorted(results, key=lambda result: result.n_clusters))
        self._faults = {r.n_clusters: fault for r in self._results if (fault := _fault(r))}
        n_tried = sum(result.p_value is not None for result in self._results)
        self._noisy = {r.n_clusters for r in self._results if is_noise(r.p_value, n_tried)}
        self._faults |= dict.fromkeys(self._noisy, NOISE)
        sound = {
            result.n_clusters: result.objective
            for result in self._results
            if result.objective is not None and result.n_clusters not in self._faults
        }
        enough = (1 - EQUAL_WITHIN) * max(sound.values(), default=0.0)
        self.suggested = next((m for m in sound if sound[m] >= enough), None)
        self.too_large: dict[int, str] = {}
        for result in self._results:
            m = result.n_clusters
            if m not in self._noisy and (self.suggested is None or m > self.suggested):
                if m in self._faults and m > 3 and _NO_CYCLE.isdisjoint(result.warnings):
                    self.too_large[m] = self._faults[m]
                elif m in sound and self.suggested is not None:
                    proven = (result.bound or np.inf) * (1 - EQUAL_WITHIN) <= sound[self.suggested]
                    found = "" if proven else " found"
                    self.too_large[m] = f"no gain{found} over m = {self.suggested}"

    def __len__(self) -> int:
        return len(self._results)

    def __iter__(self) -> Iterator[Result]:
        return iter(self._results)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | Sequence[Result]:
        return self._results[index]

    def rows(self) -> list[dict[str, Any]]:
        """Return the table, one dict for each number of clusters; ``pandas.DataFrame`` takes it."""
        return [
            {
                "n_clusters": result.n_clusters,
                "status": result.status,
                "objective": result.objective,
                "net_flow": result.net_flow,
                "weakest_step": _smallest(result.flows),
                "smallest_size": _smallest(result.sizes),
                "smallest_weight": _smallest(result.cluster_weights),
                "gap": None if result.gap == np.inf else result.gap,
                "seconds": result.seconds,
                "remark": self._remark(result.n_clusters),
                **({} if result.p_value is None else _test_of(result)),
            }
            for result in self
        ]

    def to_dict(self) -> dict[str, Any]:
        """Return the table, the verdict and every result as JSON values."""
        return {
            "format_version": FORMAT_VERSION,
            "suggested": self.suggested,
            "too_large": list(self.too_large),
            "rows": self.rows(),
            "results": [result.to_dict() for result in self],
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write JSON or, if ``path`` ends in ``.csv``, the table."""
        if Path(path).suffix.lower() != ".csv":
            write_text(path, json.dumps(self.to_dict()) + "\n")
            return
        stream, rows = io.StringIO(), self.rows()
        writer = csv.DictWriter(
            stream, list(dict.fromkeys(key for row in rows for key in row)), lineterminator="\n"
        )
        writer.writeheader()
        writer.writerows(rows)
        write_text(path, stream.getvalue())

    def summary(self) -> str:
        """Return the table and the verdict as text."""
        return f"{aligned(self._cells())}\n\n{self._verdict()}{self._winding()}"

    __repr__ = summary

    def _repr_html_(self) -> str:
        return f"<div>{html_table(self._cells())}<p>{self._verdict()}{self._winding()}</p></div>"

    def _winding(self) -> str:
        wound = [str(r.n_clusters) for r in self if any(map(is_winding_warning, r.warnings))]
        if not wound:
            return ""
        return (
            f" But for m = {', '.join(wound)} the clustering winds round the chain's cycle, "
            "so try --lag auto."
        )

    def _remark(self, m: int) -> str:
        if m in self.too_large:
            return f"too large: {self.too_large[m]}"
        return "suggested" if m == self.suggested else self._faults.get(m, "")

    def _cells(self) -> list[list[str]]:
        cells = [
            [
                "m",
                "status",
                "objective",
                "net flow",
                "weakest step",
                "smallest cluster",
                "gap",
                "seconds",
                "",
            ]
        ]
        for row in self.rows():
            flows = (number(row[key], 6) for key in ("objective", "net_flow", "weakest_step"))
            size, weight = row["smallest_size"], number(row["smallest_weight"], 3)
            smallest = "-" if size is None else f"size {size}, weight {weight}"
            effort = (percent(row["gap"]), f"{row['seconds']:.2f}")
            cells.append(
                [str(row["n_clusters"]), row["status"], *flows, smallest, *effort, row["remark"]]
            )
        if any(result.p_value is not None for result in self):
            tests = ["p", *(number(result.p_value, 2) for result in self)]
            cells = [[*row[:4], test, *row[4:]] for row, test in zip(cells, tests, strict=True)]
        return cells

    def _verdict(self) -> str:
        if self.suggested is None and self._noisy:
            tried = f", allowing for the {len(self)} values tried" * (len(self) > 1)
            if len(self._noisy) == len(self):
                return f"No m is suggested: each cycle {NOISE}{tried}."
            return f"No m is suggested: each cycle has a fault or {NOISE}{tried}."
        if self.suggested is None:
            return "No m gave a cycle with flow on every step and weight in every cluster."
        verdict = f"The strongest cycle has m = {self.suggested}."
        if self.too_large:
            return f"{verdict} Too large: m = {', '.join(map(str, self.too_large))}."
        is_last = self.suggested == self._results[-1].n_clusters
        return verdict + " A larger m may be stronger still." * is_last


def _test_of(result: Result) -> dict[str, float | None]:
    return {"p_value": result.p_value, "held_out_net_flow": result.held_out_net_flow}


def _smallest(values: np.ndarray | None) -> float | None:
    return None if values is None else values.min().item()


def _fault(result: Result) -> str | None:
    """Say why a result is not a cycle of its full length."""
    if REVERSIBLE_WARNING in result.warnings:
        return "the chain is reversible"
    if ONE_WAY_WARNING in result.warnings:
        return "a one-way flow"
    if result.status == "infeasible":
        return "no feasible clustering"
    if result.flows is None or result.cluster_weights is None:
        return None
    if weak := len(weak_steps(result.flows)):
        return f"{weak} step{'s' * (weak > 1)} with almost no flow"
    if result.cluster_weights.min() < NEGLIGIBLE_SHARE / result.n_clusters:
        return "a cluster with almost no weight"
    return None
