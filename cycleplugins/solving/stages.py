"""The stages of a solve: search, the low-rank bound, and the exact search if it fits."""

import dataclasses
import functools
import math
import tempfile
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TextIO

import numpy as np
from pyscipopt import Model

from cycleplugins._common.clock import Deadline
from cycleplugins._common.matrices import is_sparse
from cycleplugins._common.resources import blas_threads
from cycleplugins.bounds.bound import CHANCE_OF_FAILING, OPTIMALITY_GAP, Bound
from cycleplugins.bounds.pairs import pair_bound
from cycleplugins.bounds.workload import MAX_MODEL_STATES, PANEL, is_small, obstacle_to_tree
from cycleplugins.markov.sample import Sample
from cycleplugins.problem import Problem
from cycleplugins.result import Result
from cycleplugins.scip.callback import new_tally
from cycleplugins.scip.parameters import apply_parameters
from cycleplugins.scip.suite import Suite
from cycleplugins.search.local_search import quick_labels
from cycleplugins.search.thorough import ThoroughSearch
from cycleplugins.settings import Settings
from cycleplugins.solving.deadlines import OutOfTime, build_in_time
from cycleplugins.solving.incumbent import Incumbent, Progress, announce
from cycleplugins.solving.limits import Limits
from cycleplugins.solving.model_run import ModelRun
from cycleplugins.solving.optimality import (
    is_proven,
    needs_second_opinion,
    settled_bound,
    with_second_opinion,
)

if TYPE_CHECKING:
    from cycleplugins.proofs.journal import Journal
    from cycleplugins.proofs.writer import ProofWriter
    from cycleplugins.solving.sharing.options import Sharing
    from cycleplugins.solving.sharing.tree import SharedTree
    from cycleplugins.solving.significance import Significance

_SIGNIFICANCE_SHARE = 0.2  # of the time limit at most
_FIRST_SEARCH_SHARE = 0.6  # of the time limit, if a bound is to follow
_SEARCH_WORK = 0.1  # beside the low-rank bound's, and as much as that once it has stalled
_SEARCH_ALONE_WORK = 1e6
_ROUNDINGS = 2
_QUICKLY_BOUNDED_STATES = 5_000  # of a sparse chain; past this a bound outlasts the search

_NOTHING_FOUND = (
    "the heuristics found no feasible clustering, which does not prove that there is none"
)
_STALLED = "the solve ended by itself, as its bound had stalled far from a proof"
_PROBABILISTIC = (
    "the bound has a probabilistic certificate, whose chance of failing is at most "
    f"{CHANCE_OF_FAILING:g}"
)


class Displays(NamedTuple):
    verbose: bool
    progress: Progress | None
    statistics_file: TextIO | None


@dataclasses.dataclass
class Stages:
    """One solve. Each stage starts from the incumbent and the bound that the last one left."""

    problem: Problem
    formulation: str
    heuristic: bool
    limits: Limits
    settings: Settings
    displays: Displays
    proof: "ProofWriter | None"
    sharing: "Sharing | None"
    sample: Sample | None  # to test the cycle on

    def __post_init__(self) -> None:
        self.verbose, self.progress, self.statistics_file = self.displays
        self._incumbent = Incumbent(self.problem, self.progress)
        self._deadline = Deadline(self.limits.time_limit, self._has_reached_gap)
        self._warnings: list[str] = []
        self._notes: list[str] = []
        self._statistics: dict[str, dict[str, float]] = {}
        self._tree: SharedTree | None = None
        self._significance: Significance | None = None
        self.had_ctrl_c = False

    @functools.cached_property
    def _pivot(self) -> int:
        """Fixing a state of no weight would break no symmetry. The result is rotated back."""
        weights, alpha = self.problem.weights, self.problem.alpha
        flows = abs(weights - weights.T).sum(axis=1)
        return int(np.argmax(flows + alpha * (weights.sum(axis=1) - weights.diagonal())))

    def run(self, start: np.ndarray | None) -> Result:
        if self.sharing is not None:
            self._tree = self.sharing.open_tree(
                self.problem, self.settings, self._incumbent, self._pivot, self.proof
            )
            self._pivot, self._statistics = self._tree.pivot, self._tree.frontier.statistics
        if self.proof is not None:
            self.proof.pivot = self._pivot
        try:
            result = self._run(start)
        finally:
            if self._tree is not None:
                self._tree.close()
        if (test := self._significance) is None:
            return result
        return dataclasses.replace(
            result, **test._replace(notes=result.notes + test.notes)._asdict()
        )

    def _run(self, start: np.ndarray | None) -> Result:
        problem, is_compact, obstacle = self.problem, self.formulation == "compact", None
        if is_compact and not self.heuristic:
            obstacle = obstacle_to_tree(problem, self.limits.time_limit)
        if start is not None:
            self._incumbent.offer(start)
        try:
            if self.sample is not None:
                self._test_significance(self.sample)
            if self._tree is not None and self._tree.frontier.has_branched and not self.heuristic:
                return self._search_in_jobs(self._tree, 0)
            if self.heuristic or obstacle:
                return self._solve_without_model(obstacle)
            is_searched = is_compact and self.settings.heur_tabu and not is_small(problem)
            if is_searched:
                with self._linear_algebra():
                    self._search(_FIRST_SEARCH_SHARE)
            result = self._solve_model(self.formulation, is_searched)
            return self._confirm(result) if needs_second_opinion(result) else result
        except OutOfTime:
            self._warnings.append("the time limit is too short to build this model")
            return self._result("time_limit")
        except KeyboardInterrupt:
            self.had_ctrl_c = True
            return self._result("interrupted")

    def _test_significance(self, sample: Sample) -> None:
        from cycleplugins.solving.significance import assess

        announce(self.progress, "significance")
        deadline = self._deadline.share(_SIGNIFICANCE_SHARE)
        self._significance = assess(self.problem, sample, self.limits.seed, deadline)

    def _confirm(self, first: Result) -> Result:
        """Settle with certified bounds what an LP has claimed."""
        if first.labels is not None:
            self._incumbent.offer(first.labels[self.problem.kept_states])
        self._incumbent.history, self.settings = list(first.history), Settings()
        self.statistics_file = None
        return with_second_opinion(first, self._solve_model("compact", False))

    def _solve_without_model(self, obstacle: str | None) -> Result:
        apply_parameters(None, self.settings)
        is_quick = self.problem.n_states <= _QUICKLY_BOUNDED_STATES
        is_quick = is_quick or not is_sparse(self.problem.weights)
        is_bounded = self.settings.relax_low_rank and (is_quick or not self.heuristic)
        with self._linear_algebra():
            search = self._search(_FIRST_SEARCH_SHARE if is_bounded else 1.0)
            if is_bounded and not self._deadline.passed():
                try:
                    self._bound_by_low_rank(search)
                except MemoryError:
                    self._warnings.append("the low-rank bound ran out of memory")
            self._use_up_the_time(search)
        best, bound = self._incumbent.value, self._incumbent.bound
        if bound.is_certain and is_proven(self.problem, best, bound.value) and not self.heuristic:
            return self._result("optimal")
        if obstacle:
            self._warnings.append(f"{obstacle}: the heuristics ran alone, with their own bound")
        if self._incumbent.labels is None:
            self._warnings.append(_NOTHING_FOUND)
        return self._result("heuristic")

    def _search(self, share: float) -> ThoroughSearch:
        announce(self.progress, "search")
        search = ThoroughSearch(self.problem, self.limits.seed, self._incumbent.offer)
        search.begin(self._incumbent.labels, self._deadline)
        self._incumbent.tighten(Bound(pair_bound(self.problem)))
        search.explore(self._deadline.share(share))
        return search

    def _bound_by_low_rank(self, search: ThoroughSearch) -> None:
        """Bound and search in turns. Heuristic mode takes only the first, quick bound."""
        from cycleplugins.bounds.low_rank import LowRankBound  # which small solves never load

        incumbent, deadline = self._incumbent, self._deadline
        tally = self._statistics["relax_low_rank"] = new_tally()
        announce(self.progress, "low-rank bound")
        low_rank = LowRankBound(
            self.problem,
            incumbent.labels,
            self.limits.seed,
            self.limits.usable_threads,
            self.settings.sdp_triangles,
        )
        while low_rank.has_time(deadline):
            announce(self.progress, "low-rank bound")
            began, work = incumbent.seconds, low_rank.work
            incumbent.tighten(low_rank.advance(incumbent.value, deadline))
            tally["calls"] += 1
            tally["cuts"] += low_rank.n_cuts
            tally["seconds"] += incumbent.seconds - began
            if self.heuristic:
                return
            announce(self.progress, "search")
            roundings = (view.argmax(1).astype(np.int32) for view in low_rank.views(_ROUNDINGS))
            share = 1.0 if low_rank.has_stalled else _SEARCH_WORK
            search.improve(roundings, share * (low_rank.work - work), deadline.share(0.5))
            if low_rank.is_futile and self.limits.time_limit is None and not deadline.passed():
                self._notes.append(_STALLED)
                return

    def _use_up_the_time(self, search: ThoroughSearch) -> None:
        announce(self.progress, "search")
        while not self.heuristic and 0 < self._deadline.remaining() < math.inf:
            work = min(_SEARCH_ALONE_WORK, 2e5 * self._deadline.remaining())
            search.improve([], work, self._deadline)

    def _solve_model(self, formulation: str, is_searched: bool) -> Result:
        """Search the whole tree in one model, or only its root if the tree is shared."""
        problem, incumbent, limits, tree = self.problem, self._incumbent, self.limits, self._tree
        deadline = incumbent.started + (
            math.inf if limits.time_limit is None else limits.time_limit
        )
        journal = self._journal()
        cycle = build_in_time(
            problem, formulation, self._pivot, self.settings, deadline, journal, bool(tree)
        )
        cycle.searched, suite = is_searched, Suite.of(cycle.model)
        if journal is not None:
            cycle.plugins.discard("relax_low_rank")
        has_limit = limits.time_limit is not None or limits.node_limit is not None
        suite.may_give_up = not (has_limit or self.settings.scip or self.settings.scip_file)
        run = ModelRun(cycle, formulation)
        try:
            if incumbent.labels is not None:
                run.add_start(incumbent.labels)
            if tree is not None:
                tree.solve_root(run, cycle, limits, self.verbose, self.progress)
            else:
                run.optimize(limits, incumbent.started, self.verbose, self.progress)
            result = run.result(first_state_first=True, earlier=incumbent)
            if tree is not None:
                tree.settle_root(cycle, result)
            elif self.proof is not None and journal is not None:
                self.proof.add_whole(journal)
            if self.statistics_file is not None:  # last, as it makes SCIP forget why it stopped
                self.statistics_file.write(_statistics_table(cycle.model))
        finally:
            cycle.model.free()
        self.had_ctrl_c = suite.had_ctrl_c
        if suite.gave_up and not self.had_ctrl_c and result.status in ("interrupted", "node_limit"):
            self._notes.append(_STALLED)
            result = dataclasses.replace(
                result, status="heuristic", notes=(*result.notes, _STALLED)
            )
        if tree is None:
            return result
        if result.status == "node_limit" and limits.node_limit not in (0, 1):
            if self.had_ctrl_c:
                return self._result("interrupted")
            return self._search_in_jobs(tree, result.nodes)
        return self._result(result.status)

    def _journal(self) -> "Journal | None":
        if self.proof is None:
            return None
        from cycleplugins.proofs.journal import Journal, Notebook

        return (
            Notebook(self.proof.grid) if self._tree else Journal(self.proof.grid, self.proof.store)
        )

    def _search_in_jobs(self, tree: "SharedTree", n_solved: int) -> Result:
        assert self.sharing is not None
        incumbent = self._incumbent
        announce(self.progress, "exact search")
        incumbent.tighten(Bound(pair_bound(self.problem)))
        status = self.sharing.search(tree, self.settings, self.limits, n_solved)
        self.had_ctrl_c = status == "interrupted" and not tree.has_failed
        if self.statistics_file is not None:
            self.statistics_file.write(tree.frontier.statistics_table())
        if incumbent.labels is None:
            return self._result("infeasible" if status == "exhausted" else status)
        incumbent.bound = Bound(settled_bound(self.problem, incumbent.value, incumbent.bound.value))
        if is_proven(self.problem, incumbent.value, incumbent.bound.value):
            status = "optimal"
        return self._result("gap_limit" if status == "exhausted" else status)

    def _result(self, status: str) -> Result:
        """The result of a solve that no single model ended."""
        incumbent, tree = self._incumbent, self._tree
        if tree is not None:
            tree.close()
            self._notes, self._warnings = tree.notes + self._notes, tree.warnings + self._warnings
        if incumbent.bound.value == math.inf:  # it was stopped before any search
            is_quick = self.problem.n_states <= MAX_MODEL_STATES
            if is_quick and (labels := quick_labels(self.problem, self.settings)) is not None:
                incumbent.offer(labels)
            incumbent.tighten(Bound(pair_bound(self.problem)))
        bound = max(incumbent.bound.value, incumbent.value)  # the score has round-off
        incumbent.history.append((incumbent.seconds, incumbent.value, bound))
        record: dict[str, Any] = {"formulation": self.formulation}
        if self.heuristic or status == "heuristic":
            record = {"heuristic": True}
        if self.sharing is not None:
            record |= self.sharing.record()
        return Result.from_labels(
            self.problem,
            incumbent.labels,
            status=status,
            bound=None if status == "infeasible" else bound,
            nodes=0 if tree is None else tree.frontier.n_solved,
            seconds=incumbent.seconds,
            statistics=self._statistics,
            history=incumbent.history,
            settings=record | self.limits.as_dict() | self.settings._changes(),
            warnings=self._warnings,
            notes=[*self._notes, *([] if incumbent.bound.is_certain else [_PROBABILISTIC])],
        )

    def _has_reached_gap(self) -> bool:
        self._incumbent.report()
        gap, incumbent = 1e-8 if self.heuristic else max(self.limits.gap, 1e-8), self._incumbent
        is_final = gap > OPTIMALITY_GAP or is_proven(
            self.problem, incumbent.value, incumbent.bound.value
        )
        return incumbent.gap <= gap and is_final

    def _linear_algebra(self) -> AbstractContextManager[object]:
        return blas_threads(self.limits.usable_threads, with_scipy=self.problem.n_states > PANEL)


def _statistics_table(model: Model) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "statistics.txt")
        model.writeStatistics(str(path))
        return path.read_text(errors="replace")
