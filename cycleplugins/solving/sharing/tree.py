"""The stage that searches a tree in jobs, kept in step with its proof and its checkpoint."""

import contextlib
import math
from collections.abc import Callable
from typing import TextIO

import numpy as np

from cycleplugins.bounds.bound import Bound
from cycleplugins.bounds.pairs import pair_bound
from cycleplugins.errors import InputError
from cycleplugins.limits import Stop
from cycleplugins.proofs.journal import Journal
from cycleplugins.proofs.recorder import Recorder
from cycleplugins.proofs.writer import WHOLE_TREE, ProofWriter
from cycleplugins.run import Listener, Run, Stage
from cycleplugins.scip.tree import OpenNode
from cycleplugins.solving.exact_search import choose_pivot, own_model, solve_model, write_statistics
from cycleplugins.solving.options import SolveOptions
from cycleplugins.solving.sharing.checkpoint import Checkpoint
from cycleplugins.solving.sharing.coordinator import Coordinator
from cycleplugins.solving.sharing.frontier import Frontier
from cycleplugins.solving.sharing.jobs import Report, take_stock
from cycleplugins.solving.sharing.pools import open_pool

SAVE_SECONDS = 0.25
_NEAR_STATES = 3.0  # what the gap of a leaf's parent is worth at most, as a rule
_SAVING_SHARE = 0.05  # of the time at most, for a tree of very many open nodes


class SharedTree(Listener):
    """Starts from the checkpoint, if it holds a search, and else from the root."""

    def __init__(
        self,
        run: Run,
        options: SolveOptions,
        proof: ProofWriter | None,
        stack: contextlib.ExitStack,
    ) -> None:
        self._run, self._proof, self._pivot = run, proof, choose_pivot(run.problem)
        self._pool = stack.enter_context(open_pool(options.executor, options.workers))
        # Without a good incumbent, those would be the nodes that a better one discards.
        closes_leaves = options.checkpoint is not None and run.settings.heur_rounding
        near = closes_leaves * _NEAR_STATES / run.problem.n_states
        self.frontier = Frontier(1e6 * run.settings.warm_start_megabytes, near)
        self._checkpoint, self.due = None, SAVE_SECONDS
        if options.checkpoint is not None:
            # The run's problem may lack the caller's diagonal, which tells problems apart too.
            self._checkpoint = Checkpoint(options.checkpoint, run.given, proof is not None)
            stack.callback(self._checkpoint.close)
        if self._checkpoint is None or not self._resume(self._checkpoint):
            domains = np.ones((run.problem.n_states, run.problem.n_clusters), np.uint8)
            domains[self._pivot, 1:] = 0
            self.frontier.add([OpenNode(WHOLE_TREE, domains, math.inf)])
        run.nodes, run.statistics = self.frontier.n_solved, self.frontier.statistics
        if proof is not None:
            proof.pivot = self._pivot
        if self._checkpoint is not None:
            self._checkpoint.tidy()
            self._checkpoint.save(self.frontier, self._pivot, run.labels, 0.0)

    def search(self, statistics: TextIO | None) -> None:
        run, limit, earlier_nodes = self._run, self._run.limits.node_limit, self._run.nodes
        if len(self.frontier) and not self.frontier.has_branched:
            reason = self._solve_root(int(limit != 0), statistics)
            run.stop(None if reason is Stop.NODE_LIMIT else reason)
        if run.stop_reason is None:
            run.enter(Stage.SHARED)
            run.tighten(Bound(pair_bound(run.problem)))
            nodes_left = math.inf if limit is None else limit - (run.nodes - earlier_nodes)
            coordinator = Coordinator(run, self.frontier, self._pool, self._settle)
            coordinator.search(self._pivot, self._proof is not None, nodes_left)

    def on_progress(self, run: Run) -> None:
        began = run.seconds
        self._save()
        self.due = began + max(SAVE_SECONDS, (run.seconds - began) / _SAVING_SHARE)

    def on_end(self, run: Run) -> None:
        self._save()

    def _solve_root(self, node_limit: int, statistics: TextIO | None) -> Stop | None:
        journal = Journal() if self._proof is None else Recorder(self._proof.grid)
        with own_model(self._run, "compact", self._pivot, journal, True) as cycle:
            reason = solve_model(self._run, cycle, node_limit)
            given, n_solved = self.frontier.take(1, -math.inf), cycle.model.getNTotalNodes()
            self._settle(given, take_stock(cycle, {1: given[0]}, self._run.seconds, n_solved))
            write_statistics(cycle, statistics)
        return reason

    def _settle(self, given: list[OpenNode], report: Report) -> None:
        run = self._run
        run.offer(report.labels)  # first: no checkpoint may lack the labels that closed a node
        parts = self.frontier.settle(given, report)
        run.nodes = self.frontier.n_solved
        run.count(report.statistics | {"jobs": {"calls": 1, "seconds": report.seconds}})
        if self._proof is not None:
            self._proof.add(parts, report.certificates)
            self._write(lambda checkpoint: checkpoint.add_evidence(parts, report.certificates))

    def _resume(self, checkpoint: Checkpoint) -> bool:
        if (saved := checkpoint.load(self.frontier)) is None:
            return False
        self._pivot, labels = saved
        self._run.offer(labels)
        if self._proof is not None:
            for parts, certificates in checkpoint.evidence():
                self._proof.add(parts, certificates)
        self._run.notes.append(
            f"resumed from a checkpoint, after {checkpoint.earlier_seconds:.1f} s and "
            f"{self.frontier.n_solved} nodes"
        )
        return True

    def _save(self) -> None:
        state = self.frontier, self._pivot, self._run.labels, self._run.seconds
        self._write(lambda checkpoint: checkpoint.save(*state))

    def _write(self, write: Callable[[Checkpoint], None]) -> None:
        """A full disk ends the saving, and not the search. The last checkpoint stays whole."""
        try:
            if self._checkpoint is not None:
                write(self._checkpoint)
        except InputError as error:
            self._run.warnings.append(f"the checkpoint is no longer kept up: {error}")
            self._checkpoint = None
