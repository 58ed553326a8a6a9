"""What a caller has asked for: workers, an executor, a checkpoint."""

import math
import os
from typing import Any

from cycleplugins.errors import InputError
from cycleplugins.problem import Problem
from cycleplugins.proofs.writer import ProofWriter
from cycleplugins.scip.parameters import with_file_read
from cycleplugins.settings import Settings
from cycleplugins.solving.sharing.checkpoint import Checkpoint
from cycleplugins.solving.sharing.coordinator import Coordinator
from cycleplugins.solving.sharing.pools import Workers, adapt
from cycleplugins.solving.sharing.tree import SharedTree
from cycleplugins.solving.state import SolveState

MAX_WORKERS = 1024
_LIMITS_OF_A_JOB = (
    "limits/memory",
    "limits/maxsol",
    "limits/maxorigsol",
    "limits/autorestartnodes",
)


class Sharing:
    def __init__(
        self,
        problem: Problem,
        formulation: str,
        settings: Settings,
        workers: int,
        executor: Any,
        folder: str | os.PathLike[str] | None,
    ) -> None:
        if formulation != "compact":
            raise InputError(
                f"workers and checkpoints need the compact formulation, not {formulation}"
            )
        if workers > MAX_WORKERS and executor is None:
            raise InputError(f"{workers} workers exceed the limit of {MAX_WORKERS}")
        for name in with_file_read(settings).scip:
            if name.startswith("limits/") and name not in _LIMITS_OF_A_JOB:
                raise InputError(
                    f"SCIP's {name} would apply to each job, and not to the search: with workers "
                    "or a checkpoint, use the time limit, the node limit and the gap of solve"
                )
        self._problem, self._folder = problem, folder
        self._own = Workers(workers) if workers > 1 and executor is None else None
        self._pool = (self._own, lambda: workers) if executor is None else adapt(executor, workers)

    def open_tree(self, state: SolveState, pivot: int, proof: ProofWriter | None) -> SharedTree:
        if self._folder is None:
            return SharedTree(state, pivot, None, proof)
        # The state's problem may lack the caller's diagonal, which tells problems apart too.
        return SharedTree(state, pivot, Checkpoint(self._folder, self._problem, bool(proof)), proof)

    def search(self, tree: SharedTree, n_solved: int) -> str:
        """See `Coordinator.run`. This solve has spent ``n_solved`` of its node limit."""
        limit = tree.state.limits.node_limit
        try:
            return Coordinator(tree, *self._pool).run(
                math.inf if limit is None else limit - n_solved
            )
        finally:
            if self._own is not None:
                self._own.shutdown()
