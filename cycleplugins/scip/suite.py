"""The state that all our plugins in one model share."""

import contextlib
import importlib
import math
import warnings
import weakref
from collections.abc import Iterable

from pyscipopt import Model
from pyscipopt.scip import Constraint

from cycleplugins._common.clock import Deadline
from cycleplugins.bounds.bound import OPTIMALITY_GAP
from cycleplugins.bounds.workload import iteration_work
from cycleplugins.limits import Stop
from cycleplugins.run import Run, Stage, Tally
from cycleplugins.scip.callback import Plugin
from cycleplugins.scip.cutoff import Cutoff, check_objective
from cycleplugins.scip.cycle import HARMFUL_PIVOT, Cycle
from cycleplugins.scip.late_rows import LateRows
from cycleplugins.scip.model_reading import read_shares
from cycleplugins.scip.solutions import Solutions

NOT_COPYABLE = "SCIP cannot copy a cycle's constraint or plugins: call build_model for each model"
NOT_WRITABLE = "no file format holds a cycle's constraint: use export, or the fortet formulation"

# Rough microseconds. Effort is shared out by such counts, which repeat where a clock would not.
_NODE_WORK = 500.0
_LP_ITERATION_WORK = 50.0
_ROOT_ITERATIONS = 40
_MOST_EXPECTED_WORK = 5e5

_LATE_GROWTH = 1.25  # since the model was last read, which costs the warm starts

_suites: "weakref.WeakValueDictionary[int, Suite]" = weakref.WeakValueDictionary()


def plugin_class(key: str) -> type[Plugin]:
    return importlib.import_module(f"cycleplugins._native.plugins.{key}").PLUGIN


class Suite:
    """A model's cycles, the plugins included for them, and the run that they serve."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.cycles: list[Cycle] = []
        self.plugins: dict[str, Plugin] = {}
        self.statistics: dict[str, Tally] = {}
        self.solutions = Solutions(model, self.cycles)
        self.run: Run | None = None  # unless the caller has called optimize() itself
        self.reserve = 0.0  # seconds to stop early, for a model that is slow to stop and free
        self.is_ours = False  # a model that no caller gets to see, so there is nothing to read
        self.is_printing = False
        self.error: BaseException | None = None
        self.history: list[tuple[float, float, float]] = []
        self.cutoff: Cutoff | None = None
        self._late_rows: LateRows | None = None

    @classmethod
    def of(cls, model: Model) -> "Suite":
        """The model's suite, made on first use. Its plugins keep it alive."""
        suite = _suites.get(id(model))
        if suite is None or suite.model is not model:
            suite = _suites[id(model)] = cls(model)
            suite.include(["event_progress"])
        return suite

    def include(self, keys: Iterable[str]) -> None:
        """Include the plugins that the model lacks."""
        for key in keys:
            if key not in self.plugins:
                self.plugins[key] = plugin_class(key)(self)
                self.plugins[key].include_in(self.model)

    @property
    def is_freed(self) -> bool:
        return getattr(self.plugins["event_progress"], "model", None) is None

    @property
    def gap(self) -> float:
        """A wider one is left to SCIP's limit, which discards nothing, so a solve can go on."""
        gap = OPTIMALITY_GAP if self.run is None else min(self.run.limits.gap, OPTIMALITY_GAP)
        return gap * min((cycle.journal.gap_share for cycle in self.cycles), default=1.0)

    @property
    def threads(self) -> int:
        return 1 if self.run is None else self.run.limits.usable_threads

    @property
    def is_stopped(self) -> bool:
        return self.run is not None and self.run.stop_reason is not None

    def statistics_of(self, cycle: Cycle) -> dict[str, Tally]:
        tallies = {key: tally for key, tally in self.statistics.items() if key in cycle.plugins}
        if "relax_sdp" in tallies and (cycle.share.n_rows or cycle.share.n_unused):
            dropped = min(cycle.lifting.n_dropped, cycle.share.n_rows)
            rows = {
                "rows": cycle.share.n_rows - dropped,
                "unused_rows": cycle.share.n_unused + dropped,
            }
            tallies["relax_sdp"] = tallies["relax_sdp"] | rows
        return tallies

    def enter(self, stage: Stage) -> None:
        if self.run is not None:
            self.run.enter(stage)

    def awaits_low_rank(self, cycle: Cycle) -> bool:
        """The dense relaxation comes after it."""
        return cycle in getattr(self.plugins.get("relax_low_rank"), "running", ())

    def forget_cycles(self) -> None:
        """Follow SCIP when it replaces the model's problem."""
        self.cycles.clear()
        self.solutions = Solutions(self.model, self.cycles)

    def check_problem(self) -> None:
        """Forget the cycles if another problem was read. Their variables are freed by now."""
        names = {variable.ptr(): variable.name for variable in self.model.getVars()}
        if any(names.get(cycle.value.ptr()) != f"{cycle.prefix}value" for cycle in self.cycles):
            self.forget_cycles()

    def start_solve(self) -> None:
        """Reset the records, once the problem is transformed."""
        self.cutoff, self.error, self.history = None, None, []
        self.check_problem()
        # It never ends on a variable that may not be aggregated. A bare model may lack it.
        with contextlib.suppress(KeyError):
            self.model.setParam("presolving/boundshift/maxrounds", 0)
        for tally in self.statistics.values():
            tally.update(dict.fromkeys(tally, 0))
        self._late_rows, self._n_late = None if self.is_ours else LateRows(self.model), 0
        self._read_model([])
        if self.run is None and any(cycle.is_pivot_harmful for cycle in self.cycles):
            warnings.warn(HARMFUL_PIVOT, stacklevel=1)  # as nobody may ask for a `Result`
        self.reset_search()

    def start_search(self) -> None:
        """Prepare for branch and bound, which starts after presolving and after each restart."""
        self.cutoff = Cutoff(self.model, self.cycles, self.gap, self.discarded())
        self.reset_search()
        self._n_constraints = -1
        if self._late_rows is not None:
            self._late_rows.begin()
        for cycle in self.cycles:
            check_objective(cycle)

    def take_late_rows(self) -> bool:
        """Read the model anew if the caller's callbacks have added a good number of rows."""
        if self._late_rows is None or self._n_constraints == self.model.getNConss():
            return False
        self._n_constraints, late = self.model.getNConss(), self._late_rows.find()
        if len(late) <= _LATE_GROWTH * self._n_late:
            return False
        self._n_late = len(late)
        self._read_model(late)
        self.cutoff = Cutoff(self.model, self.cycles, self.gap, self.discarded())
        return True

    def _read_model(self, late: list[Constraint]) -> None:
        if self._late_rows is not None:
            has_rows = self.model.getNConss(transformed=False) != self.solutions.own_constraints
            constraints = self.model.getConss(transformed=False) if has_rows else []
            read_shares(self.model, self.cycles, constraints + late, self._late_rows.originals)
        for cycle in self.cycles:
            cycle.transform()
        self.solutions.begin(self._late_rows)

    def reset_search(self) -> None:
        if self._late_rows is not None:
            self._late_rows.end()
        for cycle in self.cycles:
            cycle.begin()
        for plugin in self.plugins.values():
            plugin.begin()

    def discarded(self) -> float:
        return self.cutoff.discarded if self.cutoff else -math.inf

    def fail(self, error: BaseException) -> None:
        """Stop the solve on an exception in a callback."""
        self.error = self.error or error
        if self.run is None:
            raise error  # makes SCIP fail, so that a bare optimize() raises too
        self.run.stop(Stop.INTERRUPT)
        self._interrupt()

    def raise_error(self) -> None:
        if self.error is not None:
            raise self.error

    def _interrupt(self) -> None:
        # SCIP refuses the call while it changes stage. `must_stop` repeats it.
        if self.model.getStageName() in ("PRESOLVING", "SOLVING"):
            self.model.interruptSolve()

    def seconds_left(self) -> float:
        return float(self.model.getParam("limits/time")) - self.model.getSolvingTime()

    def must_stop(self, reserve: float = 0.0) -> bool:
        """For long callbacks, in which SCIP sees neither the clock nor Ctrl-C."""
        if self.run is not None and not self.is_stopped:
            self.run.report()
        if self.is_stopped:
            self._interrupt()
        return self.is_stopped or self.seconds_left() <= reserve

    def deadline(self) -> Deadline:
        return Deadline(self.seconds_left(), self.must_stop)

    def work(self, cycle: Cycle) -> float:
        """The effort that the exact search has spent, or is sure to spend."""
        expected = 0.0
        if "relax_sdp" in cycle.plugins:
            expected = _ROOT_ITERATIONS * iteration_work(cycle.n_states, cycle.n_clusters)
        return (
            max(cycle.relaxation_work, min(expected, _MOST_EXPECTED_WORK))
            + _NODE_WORK * self.model.getNNodes()
            + _LP_ITERATION_WORK * self.model.getNLPIterations()
        )

    def record_bounds(self) -> None:
        """Extend the history of SCIP's primal and dual bounds."""
        model, history = self.model, self.history
        entry = (model.getSolvingTime(), model.getPrimalbound(), model.getDualbound())
        if history and history[-1][1:] == entry[1:]:
            return
        # A long search moves the dual bound at every node: keep about one point in 1% of the time.
        if len(history) > 100 and entry[1] == history[-2][1] and entry[0] < 1.01 * history[-2][0]:
            history.pop()
        history.append(entry)
