"""What surrounds ``Model.optimize``: limits, threads, Ctrl-C, the log and exceptions."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from typing import Any

from pyscipopt import Model

from cycleplugins._common.resources import blas_threads
from cycleplugins._native.plugins.lp_interrupt import interruptible_lp
from cycleplugins.bounds.bound import OPTIMALITY_GAP
from cycleplugins.bounds.workload import PANEL
from cycleplugins.errors import InputError
from cycleplugins.result import Result
from cycleplugins.scip.suite import Suite
from cycleplugins.solving.limits import Limits

_PROVABLE_SHARE = 0.92  # of the gap; the rest is for rounding certificates to integers


@contextmanager
def supervised(
    suite: Suite, limits: Limits, started: float, verbose: bool, report: Callable[[], object] | None
) -> Iterator[None]:
    """Run the block under the limits, put everything back, and raise what a callback raised."""
    model = suite.model
    # A wider gap is left to SCIP's own limit, which discards nothing, so that a solve can go on.
    suite.gap, suite.threads = min(limits.gap, OPTIMALITY_GAP), limits.usable_threads
    if any(cycle.journal is not None for cycle in suite.cycles):
        suite.gap *= _PROVABLE_SHARE
    suite.progress, suite.supervised, suite.interrupted = report, True, False
    suite.had_ctrl_c = False
    for cycle in suite.cycles:
        cycle.seed = limits.seed
    try:
        with ExitStack() as stack:
            # The relaxator splits its own work. Threads inside BLAS would only compete with it.
            is_large = any(cycle.n_states > PANEL for cycle in suite.cycles)
            stack.enter_context(blas_threads(1, with_scipy=is_large))
            if threading.current_thread() is threading.main_thread():
                stack.enter_context(_interrupt_on_ctrl_c(suite))
                stack.enter_context(_catch_lost_exceptions(suite))
            if verbose:
                stack.enter_context(_log_on_standard_error(model))
            stack.enter_context(_parameters(model, _scip_limits(suite, limits, started)))
            yield
    except Exception:
        suite.raise_error()  # SCIP's own error only says that some callback failed
        raise
    finally:
        suite.progress, suite.supervised, suite.interrupted = None, False, False
        suite.gap = OPTIMALITY_GAP
    suite.raise_error()


def check_on_interrupt(on_interrupt: str) -> None:
    if on_interrupt not in ("return", "raise"):
        raise InputError(f"on_interrupt must be 'return' or 'raise', not {on_interrupt!r}")


def after_ctrl_c(result: Result, on_interrupt: str) -> Result:
    if on_interrupt == "return":
        return result
    interrupt = KeyboardInterrupt()
    interrupt.result = result  # type: ignore[attr-defined]
    raise interrupt


def _scip_limits(suite: Suite, limits: Limits, started: float) -> dict[str, Any]:
    model = suite.model
    resumed = model.getStageName() != "PROBLEM"
    parameters: dict[str, Any] = {"misc/catchctrlc": False}
    if limits.seed and not resumed:
        parameters["randomization/randomseedshift"] = limits.seed
    if limits.time_limit is not None:
        left = max(limits.time_limit - suite.reserve - (time.monotonic() - started), 0.0)
        parameters["limits/time"] = min(left + (model.getSolvingTime() if resumed else 0), 1e20)
    if limits.node_limit is not None:
        done = model.getNTotalNodes() if resumed else 0
        parameters["limits/totalnodes"] = min(limits.node_limit + done, 2**62)
    # The cycle handler closes the default gap itself, so that SCIP's status reads "optimal".
    # SCIP's gap counts the constant of the diagonal, which must not decide what is optimal.
    has_constant = any(cycle.problem.alpha * cycle.problem._trace for cycle in suite.cycles)
    if limits.gap > OPTIMALITY_GAP or not ("cons_cycle" in suite.plugins or has_constant):
        parameters["limits/gap"] = max(0.95 * limits.gap, model.getParam("limits/gap"))
    return parameters


@contextmanager
def _parameters(model: Model, values: dict[str, Any]) -> Iterator[None]:
    before = {name: model.getParam(name) for name in values}
    model.setParams(values)
    try:
        yield
    finally:
        model.setParams(before)


@contextmanager
def _interrupt_on_ctrl_c(suite: Suite) -> Iterator[None]:
    """SCIP's own handler prints to standard output, and our callbacks could not see it."""
    if signal.getsignal(signal.SIGINT) in (signal.SIG_IGN, None):
        yield
        return

    def interrupt(*_: object) -> None:
        suite.had_ctrl_c = True
        suite.interrupt()

    previous = signal.signal(signal.SIGINT, interrupt)
    try:
        with interruptible_lp(suite.model):
            yield
    finally:
        signal.signal(signal.SIGINT, previous)


@contextmanager
def _catch_lost_exceptions(suite: Suite) -> Iterator[None]:
    """PySCIPOpt reports an exception in the caller's own plugin as unraisable."""
    previous = sys.unraisablehook

    def keep(unraisable: Any) -> None:
        if "pyscipopt" in f"{unraisable.object} {unraisable.err_msg}":
            suite.error = suite.error or unraisable.exc_value
            suite.interrupt()
        else:
            previous(unraisable)

    sys.unraisablehook = keep
    try:
        yield
    finally:
        sys.unraisablehook = previous


@contextmanager
def _log_on_standard_error(model: Model) -> Iterator[None]:
    model.redirectOutput()
    model.hideOutput(False)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        model.hideOutput()
