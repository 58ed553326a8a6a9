"""The state of a shared tree, kept in step with its proof and its checkpoint."""

import dataclasses
import math
import time
from collections.abc import Callable

import numpy as np

from cycleplugins.bounds.bound import Bound
from cycleplugins.errors import InputError
from cycleplugins.proofs.writer import WHOLE_TREE, ProofWriter
from cycleplugins.result import Result
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.open_node import OpenNode
from cycleplugins.scip.suite import Suite
from cycleplugins.solving.model_run import ModelRun
from cycleplugins.solving.sharing.checkpoint import Checkpoint
from cycleplugins.solving.sharing.frontier import Frontier
from cycleplugins.solving.sharing.jobs import Report, take_stock
from cycleplugins.solving.state import SolveState

SAVE_SECONDS = 3.0
_SAVING_SHARE = 0.05  # of the time at most, for a tree of very many open nodes


class SharedTree:
    """Starts from the checkpoint, if it holds a search, and else from the root."""

    def __init__(
        self,
        state: SolveState,
        pivot: int,
        checkpoint: Checkpoint | None,
        proof: ProofWriter | None,
    ) -> None:
        self.state, self.pivot, self.proof = state, pivot, proof
        self.incumbent, problem = state.incumbent, state.problem
        self.frontier = Frontier(1e6 * state.settings.warm_start_megabytes)
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._next_save = time.monotonic() + SAVE_SECONDS / 3
        self._checkpoint = checkpoint
        try:
            if self._checkpoint is None or not self._resume(self._checkpoint):
                domains = np.ones((problem.n_states, problem.n_clusters), np.uint8)
                domains[pivot, 1:] = 0
                self.frontier.add([OpenNode(WHOLE_TREE, domains, math.inf)])
            if self._checkpoint is not None:
                self._checkpoint.tidy()
                self._checkpoint.save(self.frontier, self.pivot, self.incumbent.labels, 0.0)
        except BaseException:
            if self._checkpoint is not None:
                self._checkpoint.close()
            raise
        self.incumbent.tick, self.incumbent.nodes = self.save_if_due, self.frontier.n_solved
        state.statistics = self.frontier.statistics

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        self._save()
        if self._checkpoint is not None:
            self._checkpoint.close()

    def annotate(self, result: Result, workers: int) -> Result:
        return dataclasses.replace(
            result,
            notes=(*result.notes, *self.notes),
            warnings=(*result.warnings, *self.warnings),
            settings=result.settings | {"workers": workers},
        )

    def solve_root(self, run: ModelRun, cycle: Cycle) -> None:
        def tick() -> None:
            self.save_if_due(Suite.of(cycle.model).solutions.incumbent(cycle))

        state = self.state
        limits = dataclasses.replace(state.limits, node_limit=int(state.limits.node_limit != 0))
        run.optimize(limits, self.incumbent.started, state.verbose, state.progress, tick)

    def settle_root(self, cycle: Cycle, result: Result) -> None:
        incumbent, given = self.incumbent, self.frontier.take(1, -math.inf)
        self.settle(given, take_stock(cycle, {1: given[0]}, incumbent.started, result.nodes))
        incumbent.history = list(result.history)
        if result.bound is not None:
            incumbent.bound = Bound(result.bound)

    def settle(self, given: list[OpenNode], report: Report) -> None:
        if report.labels is not None:
            self.incumbent.offer(report.labels)
        parts = self.frontier.settle(given, report)
        self.incumbent.nodes = self.frontier.n_solved
        if self.proof is not None:
            self.proof.add(parts, report.certificates)
            if self._checkpoint is not None:
                self._attempt(self._checkpoint.add_evidence, parts, report.certificates)

    def save_if_due(self, labels: np.ndarray | None = None) -> None:
        """``labels`` are a running model's best, which the incumbent has yet to hear of."""
        if (began := time.monotonic()) >= self._next_save:
            self._save(labels)
            took = time.monotonic() - began
            self._next_save = began + max(SAVE_SECONDS, took / _SAVING_SHARE)

    def _resume(self, checkpoint: Checkpoint) -> bool:
        if (saved := checkpoint.load(self.frontier)) is None:
            return False
        self.pivot, labels = saved
        if labels is not None:
            self.incumbent.offer(labels)
        if self.proof is not None:
            for parts, certificates in checkpoint.evidence():
                self.proof.add(parts, certificates)
        self.notes.append(
            f"resumed from a checkpoint, after {checkpoint.earlier_seconds:.1f} s and "
            f"{self.frontier.n_solved} nodes"
        )
        return True

    def _save(self, labels: np.ndarray | None = None) -> None:
        if self._checkpoint is not None:
            labels = self.incumbent.labels if labels is None else labels
            state = self.frontier, self.pivot, labels, self.incumbent.seconds
            self._attempt(self._checkpoint.save, *state)

    def _attempt(self, write: Callable[..., None], *arguments: object) -> None:
        """A full disk ends the saving, and not the search. The last checkpoint stays whole."""
        try:
            write(*arguments)
        except InputError as error:
            assert self._checkpoint is not None
            self.warnings.append(f"the checkpoint is no longer kept up: {error}")
            self._checkpoint.close()
            self._checkpoint = None
