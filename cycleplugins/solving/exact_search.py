"""The stage that searches the tree: in one SCIP model, or in jobs once its root has branched."""

import dataclasses
import functools
import math
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from pyscipopt import Model

from cycleplugins.bounds.bound import Bound
from cycleplugins.bounds.pairs import pair_bound
from cycleplugins.result import Result
from cycleplugins.scip.suite import Suite
from cycleplugins.settings import Settings
from cycleplugins.solving.deadlines import build_in_time
from cycleplugins.solving.incumbent import announce
from cycleplugins.solving.model_run import ModelRun
from cycleplugins.solving.optimality import needs_second_opinion, settled_bound, with_second_opinion
from cycleplugins.solving.state import STALLED, SolveState

if TYPE_CHECKING:
    from cycleplugins.proofs.journal import Journal
    from cycleplugins.proofs.writer import ProofWriter
    from cycleplugins.solving.sharing.options import Sharing


class ExactSearch:
    """Making one opens the checkpoint, whose clustering serves the earlier stages too."""

    def __init__(
        self, state: SolveState, proof: "ProofWriter | None", sharing: "Sharing | None"
    ) -> None:
        self._state, self._proof, self._sharing = state, proof, sharing
        self.tree = None if sharing is None else sharing.open_tree(state, self._pivot, proof)
        if self.tree is not None:
            self._pivot = self.tree.pivot
        if proof is not None:
            proof.pivot = self._pivot

    @functools.cached_property
    def _pivot(self) -> int:
        """Fixing a state of no weight would break no symmetry. The result is rotated back."""
        weights, alpha = self._state.problem.weights, self._state.problem.alpha
        flows = abs(weights - weights.T).sum(axis=1)
        return int(np.argmax(flows + alpha * (weights.sum(axis=1) - weights.diagonal())))

    @property
    def is_past_the_root(self) -> bool:
        return self.tree is not None and self.tree.frontier.has_branched

    def run(self, is_searched: bool) -> Result:
        if self.is_past_the_root:
            return self._search_in_jobs(0)
        state = self._state
        result = self._solve_model(state.formulation, is_searched)
        if self.tree is None:
            return self._confirm(result) if needs_second_opinion(result) else result
        if result.status != "node_limit" or state.limits.node_limit in (0, 1):
            return state.result(result.status)
        return (
            state.result("interrupted") if state.had_ctrl_c else self._search_in_jobs(result.nodes)
        )

    def _solve_model(self, formulation: str, is_searched: bool) -> Result:
        state, tree, journal = self._state, self.tree, self._journal()
        incumbent, limits, settings = state.incumbent, state.limits, state.settings
        seconds = math.inf if limits.time_limit is None else limits.time_limit
        deadline, is_shared = incumbent.started + seconds, tree is not None
        cycle = build_in_time(
            state.problem, formulation, self._pivot, settings, deadline, journal, is_shared
        )
        cycle.searched, suite = is_searched, Suite.of(cycle.model)
        if journal is not None:
            cycle.plugins.discard("relax_low_rank")
        has_limit = limits.time_limit is not None or limits.node_limit is not None
        suite.may_give_up = not (has_limit or settings.scip or settings.scip_file)
        run = ModelRun(cycle, formulation)
        try:
            if incumbent.labels is not None:
                run.add_start(incumbent.labels)
            if tree is not None:
                tree.solve_root(run, cycle)
            else:
                run.optimize(limits, incumbent.started, state.verbose, state.progress)
            result = run.result(first_state_first=True, earlier=incumbent)
            if tree is not None:
                tree.settle_root(cycle, result)
            elif self._proof is not None and journal is not None:
                self._proof.add_whole(journal)
            if state.statistics_file is not None:  # last, as it makes SCIP forget why it stopped
                state.statistics_file.write(_statistics_table(cycle.model))
        finally:
            cycle.model.free()
        state.had_ctrl_c = suite.had_ctrl_c
        if (
            suite.gave_up
            and not state.had_ctrl_c
            and result.status in ("interrupted", "node_limit")
        ):
            state.notes.append(STALLED)
            return dataclasses.replace(result, status="heuristic", notes=(*result.notes, STALLED))
        return result

    def _confirm(self, first: Result) -> Result:
        """Settle with certified bounds what an LP has claimed."""
        state = self._state
        if first.labels is not None:
            state.incumbent.offer(first.labels[state.problem.kept_states])
        state.incumbent.history = list(first.history)
        state.settings, state.statistics_file = Settings(), None
        return with_second_opinion(state.problem, first, self._solve_model("compact", False))

    def _journal(self) -> "Journal | None":
        if (proof := self._proof) is None:
            return None
        from cycleplugins.proofs.journal import Journal, Notebook

        return Journal(proof.grid, proof.store) if self.tree is None else Notebook(proof.grid)

    def _search_in_jobs(self, n_solved: int) -> Result:
        assert self._sharing is not None and self.tree is not None
        state, problem, incumbent = self._state, self._state.problem, self._state.incumbent
        announce(state.progress, "exact search")
        incumbent.tighten(Bound(pair_bound(problem)))
        status = self._sharing.search(self.tree, n_solved)
        if state.statistics_file is not None:
            state.statistics_file.write(self.tree.frontier.statistics_table())
        if incumbent.labels is None:
            return state.result("infeasible" if status == "exhausted" else status)
        incumbent.bound = Bound(settled_bound(problem, incumbent.value, incumbent.bound.value))
        if state.is_proven:
            return state.result("optimal")
        return state.result("gap_limit" if status == "exhausted" else status)


def _statistics_table(model: Model) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "statistics.txt")
        model.writeStatistics(str(path))
        return path.read_text(errors="replace")
