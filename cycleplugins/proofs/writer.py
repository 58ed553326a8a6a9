"""The proof file: certificates as they come, then the tree and the claim."""

import contextlib
import math
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from cycleplugins._common.archives import add_arrays, new_archive
from cycleplugins._common.atomic import atomic_path, check_writable
from cycleplugins._native.kernels.facets import whole_facets
from cycleplugins.assessment.scoring import score
from cycleplugins.bounds.bound import OPTIMALITY_GAP
from cycleplugins.bounds.pairs import pair_bound
from cycleplugins.bounds.workload import MAX_RELAXED_CLUSTERS
from cycleplugins.errors import InputError
from cycleplugins.problem import Problem
from cycleplugins.proofs import NOT_WRITTEN, checker
from cycleplugins.proofs.evidence import Arrays, Grid
from cycleplugins.proofs.recorder import ELSEWHERE, Recorder, Step
from cycleplugins.result import relative_gap
from cycleplugins.run import Listener, Run

WHOLE_TREE = 0  # the name of the part that starts at the root
# A W that is computed from counts or rates may differ in its last digits on another machine.
_CLAIM_MARGIN = 1e-11


def task_of(problem: Problem) -> checker.Task:
    rules, n = problem.constraints, problem.n_states
    return checker.Task(
        n_states=n,
        n_clusters=problem.n_clusters,
        alpha=problem.alpha,
        allow_backflow=problem.allow_backflow,
        min_size=min(rules.min_size, n),
        max_size=min(rules.max_size or n, n),
        min_weight=rules.min_weight,
        max_weight=1.0 if rules.max_weight is None else rules.max_weight,
        must_link=[list(link) for link in rules.must_link],
        cannot_link=[list(link) for link in rules.cannot_link],
    )


def check_size(problem: Problem) -> None:
    if problem.n_states > checker.MAX_STATES:
        raise InputError(
            f"a proof takes at most {checker.MAX_STATES:,} states, not {problem.n_states:,}: "
            "the low-rank bound of a larger chain cannot be written as one"
        )


class ProofWriter(Listener):
    """The tree is that of ``journal``, or comes in named parts. A missing one becomes a leaf."""

    def __init__(self, problem: Problem, path: str | os.PathLike[str]) -> None:
        check_size(problem)
        if Path(path).suffix.lower() != ".npz":
            raise InputError(f"cannot write the proof {path}: the name must end in .npz")
        check_writable(path)
        self.grid, self.pivot = Grid.of(problem), 0
        self.journal = Recorder(self.grid, self.store)
        self._parts: dict[int, list[Step]] = {}
        self._problem, self._path, self._n_certificates = problem, path, 0
        self._failure: OSError | None = None
        # A file without a name, so that a killed solve leaves nothing behind.
        self._spool = tempfile.TemporaryFile(dir=Path(os.path.realpath(path)).parent)  # noqa: SIM115
        self._archive = new_archive(self._spool)

    def add(self, parts: dict[int, list[Step]], certificates: list[Arrays]) -> None:
        self._parts |= parts
        for certificate in certificates:
            self.store(certificate)

    def on_end(self, run: Run) -> None:
        """Write the file, and warn of what it leaves unproven."""
        self._parts.setdefault(WHOLE_TREE, self.journal.steps(1))  # SCIP's number of the root
        try:
            bound = self._write(run.labels, run.constant)
        except InputError as error:  # the clustering is still worth having
            run.warnings.append(f"{NOT_WRITTEN}: {error}")
            return
        claimed = run.constant + (run.value if run.status() == "optimal" else run.bound.value)
        if relative_gap(claimed, bound) > OPTIMALITY_GAP or bound > claimed == -math.inf:
            cause = "the rest is lost in rounding to integers"
            if not run.nodes:
                cause = "no exact search ran, and a low-rank bound cannot be written as a proof"
            run.warnings.append(f"the proof shows only the weaker bound {bound:.9g}: {cause}")

    def store(self, certificate: Arrays) -> int:
        number, self._n_certificates = self._n_certificates, self._n_certificates + 1
        self._add({f"{name}_{number}": array for name, array in certificate.items()})
        return number

    def _write(self, labels: np.ndarray | None, constant: float) -> float:
        """Returns the proven bound, or -inf if infeasible. The steps' bounds lack ``constant``."""
        problem, steps = self._problem, list(self._tree())
        objective = -math.inf if labels is None else score(problem, labels).objective
        bound = self._claim(steps, objective, constant and constant + self.grid.allowance)
        m, task = problem.n_clusters, task_of(problem)._asdict()
        for name in ("must_link", "cannot_link"):
            task[name] = np.array(task[name], np.int64).reshape(-1, 2)
        self._add(
            {
                "format_version": checker.FORMAT_VERSION,
                **task,
                "labels": np.array([] if labels is None else labels, np.int64),
                "objective": objective - _CLAIM_MARGIN * abs(objective) - self._scoring_error(),
                "bound": bound,
                "grid": self.grid.exponent,
                "pivot": self.pivot,
                "functions": whole_facets(m)[0]
                if m <= MAX_RELAXED_CLUSTERS
                else np.zeros((0, m), np.int64),
                "steps": np.array([step[:3] for step in steps], np.int64),
            }
        )
        with atomic_path(self._path) as scratch, scratch.open("wb") as stream:
            if self._failure is not None:
                raise self._failure
            self._archive.close()
            self._spool.seek(0)
            shutil.copyfileobj(self._spool, stream, 2**22)
        return bound

    def close(self) -> None:
        for opened in (self._archive, self._spool):
            with contextlib.suppress(OSError, ValueError):
                opened.close()

    def _add(self, members: dict[str, Any]) -> None:
        """A full disk is reported at the end, so that it does not cost the clustering too."""
        try:
            if self._failure is None:
                add_arrays(self._archive, members)
        except OSError as error:
            self._failure = error

    def _tree(self) -> Iterator[Step]:
        waiting = [Step(ELSEWHERE, WHOLE_TREE)]
        while waiting:
            if (step := waiting.pop()).kind == ELSEWHERE:
                waiting += reversed(self._parts.get(step.first, [Step(checker.LEAF)]))
            else:
                yield step

    def _claim(self, steps: list[Step], objective: float, constant: float) -> float:
        """The least bound that the steps support."""
        problem, claim = self._problem, objective + self._scoring_error()
        ceilings = [pair_bound(problem) + self.grid.allowance]
        for step in steps:
            if step.kind == checker.SPLIT:
                ceilings.append(ceilings[-1])
                continue
            claim = max(claim, min(step.lost + constant, ceilings[-1]))
            ceilings[-1] = min(ceilings[-1], step.bound + constant)
            if step.kind == checker.LEAF:
                claim = max(claim, ceilings.pop())
        least = -float(abs(problem.weights - problem.weights.T).sum()) / 2
        if not problem.allow_backflow:
            least = max(least, -problem.n_clusters * problem.flow_tolerance)
        if objective == -math.inf and claim < least - 2 * self.grid.allowance:
            return -math.inf
        return claim + _CLAIM_MARGIN * abs(claim)

    def _scoring_error(self) -> float:
        return 1e-14 * self._problem._off_diagonal + self.grid.allowance
