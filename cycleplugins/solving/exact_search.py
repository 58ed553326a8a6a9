"""The stage that searches the tree, or the root of a shared one, in one SCIP model."""

import math
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

import numpy as np

from cycleplugins.formulations.builder import add_cycle, new_model
from cycleplugins.formulations.compact import PLUGINS, SCIP_PLUGINS, is_self_sufficient, tune_alone
from cycleplugins.limits import Stop
from cycleplugins.problem import Problem
from cycleplugins.proofs.journal import Journal
from cycleplugins.run import Run, Stage, new_tally
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.suite import Suite
from cycleplugins.solving.optimizing import optimize
from cycleplugins.solving.quick_root import suits_quick_root, try_root
from cycleplugins.solving.readout import Readout

if TYPE_CHECKING:
    from cycleplugins.proofs.writer import ProofWriter

# In multiples of the time to build: SCIP copies, sets up and frees a model without looking at
# the clock, and so do some steps of its presolving and its LP solver.
_LEAST_TOTAL = 3.0
_RESERVE = 1.0

_GRACE_SECONDS = 0.5


class OutOfTime(Exception):
    """The time limit leaves no room to finish building a model."""


def choose_pivot(problem: Problem) -> int:
    """Fixing a state of no weight would break no symmetry. The result is rotated back."""
    weights = problem.weights
    flows = abs(weights - weights.T).sum(axis=1)
    return int(np.argmax(flows + problem.alpha * (weights.sum(axis=1) - weights.diagonal())))


def search_tree(
    run: Run, formulation: str, proof: "ProofWriter | None", statistics: TextIO | None
) -> None:
    pivot, journal, start = choose_pivot(run.problem), Journal(), None
    shows_scip = statistics is not None or any(each.shows_scip for each in run.listeners)
    if proof is not None:
        proof.pivot, journal = pivot, proof.journal
    elif formulation == "compact" and suits_quick_root(run):
        start = try_root(run, pivot)
        if run.is_proven and not shows_scip:
            run.nodes += 1
            run.count({key: new_tally() for key in PLUGINS if getattr(run.settings, key, True)})
            return
    try:
        with own_model(run, formulation, pivot, journal, False) as cycle:
            cycle.start = start
            run.stop(solve_model(run, cycle, run.limits.node_limit))
            run.count(Suite.of(cycle.model).statistics_of(cycle))
            write_statistics(cycle, statistics)
    except OutOfTime:
        run.warnings.append("the time limit is too short to build this model")
        run.stop(Stop.TIME_LIMIT)


@contextmanager
def own_model(
    run: Run, formulation: str, pivot: int, journal: Journal, is_shared: bool
) -> Iterator[Cycle]:
    """A model that holds the run's problem and incumbent, and nothing else."""
    run.heed_signal()
    run.enter(Stage.EXACT)
    began = run.seconds
    built_by = began + (max(run.seconds_left, 0) + _GRACE_SECONDS) / _LEAST_TOTAL

    def check_clock() -> None:
        run.heed_signal()
        if run.seconds > built_by:
            raise OutOfTime

    is_lean = formulation == "compact" and is_self_sufficient(run.problem, run.settings)
    model = new_model(run.problem, formulation, SCIP_PLUGINS if is_lean else ())
    try:
        cycle = add_cycle(
            run.problem, formulation, pivot, model, run.settings, check_clock, journal
        )
        if formulation == "compact":
            overruled = tune_alone(cycle, is_shared or journal.is_proof)
            run.warnings += [
                f"{name} has no effect in a shared tree or a proof" for name in overruled
            ]
        (suite := Suite.of(model)).is_ours = True
        if run.seconds_left < math.inf:
            suite.reserve = max(_RESERVE * (run.seconds - began) - _GRACE_SECONDS, 0.0)
        if run.labels is not None:
            suite.solutions.add_start(cycle, run.labels)
        yield cycle
    finally:
        model.free()


def solve_model(run: Run, cycle: Cycle, node_limit: int | None) -> Stop | None:
    """Let the run follow SCIP, and return why SCIP stopped."""
    readout, known = Readout(run, cycle), run.bound
    try:
        optimize(run, cycle, node_limit, readout)
    except KeyboardInterrupt:
        run.bound = known  # SCIP's own was never checked
        raise
    return readout.finish(first_state_first=True)


def write_statistics(cycle: Cycle, stream: TextIO | None) -> None:
    """Comes last, as it makes SCIP forget why it stopped."""
    if stream is not None:
        with tempfile.TemporaryDirectory() as folder:
            cycle.model.writeStatistics(path := str(Path(folder, "statistics.txt")))
            stream.write(Path(path).read_text(errors="replace"))
