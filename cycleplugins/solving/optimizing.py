"""What surrounds ``Model.optimize``: limits, threads, signals, the log and exceptions."""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from cycleplugins._common.resources import blas_threads
from cycleplugins._native.plugins.scip_library import interruptible_lp, log_on_standard_error
from cycleplugins.bounds.workload import PANEL
from cycleplugins.run import Listener, Run
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.suite import Suite
from cycleplugins.search.local_search import quick_labels
from cycleplugins.solving.listeners import Log


def optimize(run: Run, cycle: Cycle, node_limit: int | None, follower: Listener) -> None:
    """Run SCIP under the limits, put everything back, and raise what a callback raised."""
    model, suite = cycle.model, Suite.of(cycle.model)
    parameters = _scip_limits(run, suite, node_limit)
    for each in suite.cycles:
        each.seed = run.limits.seed
    try:
        with ExitStack() as stack:
            stack.callback(setattr, suite, "run", None)
            stack.callback(setattr, run, "listeners", run.listeners)
            stack.callback(model.setParams, {name: model.getParam(name) for name in parameters})
            suite.run, run.listeners = run, [follower, *run.listeners]
            model.setParams(parameters)
            # The relaxator splits its own work. Threads inside BLAS would only compete with it.
            is_large = any(each.n_states > PANEL for each in suite.cycles)
            stack.enter_context(blas_threads(1, with_scipy=is_large))
            stack.enter_context(interruptible_lp(model, run.signals))
            if threading.current_thread() is threading.main_thread():
                stack.enter_context(_catch_lost_exceptions(suite))
            if any(isinstance(listener, Log) for listener in run.listeners):
                stack.enter_context(log_on_standard_error(model))
            model.optimize()
            # A solve that was stopped before its heuristics ran should still give a clustering.
            if model.getNSols() == 0 and model.getStageName() != "SOLVED":
                for each in suite.cycles:
                    if (labels := quick_labels(each.problem, each.settings)) is not None:
                        suite.solutions.offer(each, labels)
    except Exception:
        suite.raise_error()  # SCIP's own error only says that some callback failed
        raise
    suite.raise_error()


def _scip_limits(run: Run, suite: Suite, node_limit: int | None) -> dict[str, Any]:
    model, limits = suite.model, run.limits
    resumed = model.getStageName() != "PROBLEM"
    # SCIP's own handler of Ctrl-C prints to standard output, and our callbacks could not see it.
    parameters: dict[str, Any] = {"misc/catchctrlc": False}
    if limits.seed and not resumed:
        parameters["randomization/randomseedshift"] = limits.seed
    if limits.time_limit is not None:
        left = max(run.seconds_left - suite.reserve, 0.0) + resumed * model.getSolvingTime()
        parameters["limits/time"] = min(left, 1e20 if resumed else model.getParam("limits/time"))
    if node_limit is not None:
        done = model.getNTotalNodes() if resumed else 0
        parameters["limits/totalnodes"] = min(node_limit + done, 2**62)
    # The cycle handler closes the default gap itself, so that SCIP's status reads "optimal".
    # SCIP's gap counts the constant of the diagonal, which must not decide what is optimal.
    has_constant = any(cycle.problem.alpha * cycle.problem._trace for cycle in suite.cycles)
    has_handler = any(cycle.constraint is not None for cycle in suite.cycles)
    if run.is_loose or not (has_handler or has_constant):
        parameters["limits/gap"] = max(0.95 * limits.gap, model.getParam("limits/gap"))
    return parameters


@contextmanager
def _catch_lost_exceptions(suite: Suite) -> Iterator[None]:
    """PySCIPOpt reports an exception in the caller's own plugin as unraisable."""
    previous = sys.unraisablehook

    def keep(unraisable: Any) -> None:
        if "pyscipopt" in f"{unraisable.object} {unraisable.err_msg}":
            suite.fail(unraisable.exc_value)
        else:
            previous(unraisable)

    sys.unraisablehook = keep
    try:
        yield
    finally:
        sys.unraisablehook = previous
