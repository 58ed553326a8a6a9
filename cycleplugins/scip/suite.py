"""The state that all our plugins in one model share."""

import contextlib
import importlib
import math
import warnings
import weakref
from collections.abc import Iterable, Sequence
from functools import cache
from typing import ClassVar

from pyscipopt import Model, Variable
from pyscipopt.scip import Constraint

from cycleplugins._common.clock import Deadline
from cycleplugins._native.plugins import scip_hooks
from cycleplugins.bounds.bound import OPTIMALITY_GAP
from cycleplugins.bounds.workload import iteration_work
from cycleplugins.errors import InputError
from cycleplugins.limits import Stop
from cycleplugins.run import Run, Stage, Tally
from cycleplugins.scip import support
from cycleplugins.scip.callback import Plugin
from cycleplugins.scip.cutoff import Cutoff, check_objective
from cycleplugins.scip.cycle import HARMFUL_PIVOT, Cycle
from cycleplugins.scip.late_rows import LateRows
from cycleplugins.scip.model_reading import read_shares
from cycleplugins.scip.solutions import Solutions

# Rough microseconds. Effort is shared out by such counts, which repeat where a clock would not.
_NODE_WORK = 500.0
_LP_ITERATION_WORK = 50.0
_ROOT_ITERATIONS = 40
_MOST_EXPECTED_WORK = 5e5

_LATE_GROWTH = 1.25  # since the model was last read, which costs the warm starts

_suites: "weakref.WeakValueDictionary[int, Suite]" = weakref.WeakValueDictionary()


@cache
def plugin_class(key: str) -> type[Plugin]:
    return importlib.import_module(f"cycleplugins._native.plugins.{key}").PLUGIN


class Suite:
    """A model's cycles, the plugins included for them, and the run that they serve.

    The suite of a copy has a `Model` of its own, which does not own SCIP's instance.
    """

    copies: ClassVar[dict[int, "Suite"]] = {}  # by the instance's address, until SCIP frees it

    def __init__(self, model: Model) -> None:
        self.model = model
        self.cycles: list[Cycle] = []
        self.known: list[Cycle] = []  # also those whose deleted constraint may be added again
        self.source: weakref.ref[Suite] | None = None  # of a copy
        self.concurrent: list[Suite] | None = None  # the copies that solve side by side
        self.is_concurrent = False  # whether it is one of them
        self.is_transformed = False  # until then, the caller may change the problem
        self.refusal: str | None = None  # of the transformed problem
        self._freed: set[str] = set()
        self.plugins: dict[str, Plugin] = {}
        self.statistics: dict[str, Tally] = {}
        self.solutions = Solutions(model, self.cycles)
        self.run: Run | None = None  # unless the caller has called optimize() itself
        self.reserve = 0.0  # seconds to stop early, for a model that is slow to stop and free
        self.is_ours = False  # a model that no caller gets to see, so there is nothing to read
        self.error: BaseException | None = None
        self.history: list[tuple[float, float, float]] = []
        self.cutoff: Cutoff | None = None
        self._late_rows: LateRows | None = None

    @classmethod
    def find(cls, model: Model) -> "Suite | None":
        suite = _suites.get(id(model))
        # A model's hash is the address of its instance.
        return suite if suite is not None and suite.model is model else cls.copies.get(hash(model))

    @classmethod
    def of(cls, model: Model) -> "Suite":
        """The model's suite, made on first use. Its plugins keep it alive."""
        if (suite := cls.find(model)) is None:
            suite = _suites[id(model)] = cls(model)
            suite.include(["event_progress"])
        return suite

    def copy_to(self, target: Model) -> None:
        """Include the plugins in a copy that SCIP is making."""
        copy = self.copies[hash(target)] = Suite.of(target)
        scip_hooks.keep(copy)
        copy.source = weakref.ref(self)
        copy.include(key for key in self.plugins if key != "cons_exact")
        for key, plugin in copy.plugins.items():
            plugin.inherit(self.plugins[key])

    def note_freed(self, key: str) -> None:
        """A copy lasts until SCIP has freed the last of its plugins."""
        self._freed.add(key)
        if self.source is not None and self._freed == self.plugins.keys():
            del self.copies[hash(self.model)]
            self.model.free()
            scip_hooks.let_go(self)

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
        if self.run is not None:
            return self.run.stop_reason is not None
        source = self.source() if self.source else None  # whose heuristic may be waiting for us
        return self.error is not None or (source is not None and source.is_stopped)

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

    def add(self, cycle: Cycle, variables: Sequence[Variable], n_constraints: int) -> None:
        """Take in a cycle, with the variables and the number of constraints that are its own."""
        cycle.identities = [(v.ptr(), v.getIndex(), v.name) for v in variables]
        self.known.append(cycle)
        self.cycles.append(cycle)
        self.solutions.own_variables |= set(map(Variable.ptr, variables))
        self.solutions.own_constraints += n_constraints

    def forget(self, cycle: Cycle) -> None:
        """For a cycle that cannot come back. `check_problem` does the rest."""
        self.known = [each for each in self.known if each is not cycle]

    def check_problem(self) -> None:
        """Follow the caller, who may have deleted a cycle or read another problem."""
        standing = support.standing(self.model, self.known)
        self.known = [c for c in self.known if c in standing or c.constraint is not None]
        if standing != self.cycles or not standing:
            support.drop_stale_wrappers(self.model)
        if standing != self.cycles:
            self.cycles[:] = standing
            self.solutions = Solutions(self.model, self.cycles)
            self.solutions.own_variables = {each[0] for c in standing for each in c.identities}

    def has_constraints(self) -> bool:
        """Whether the model is incomplete without our plugins."""
        self.check_problem()
        return any(cycle.constraint is not None for cycle in self.cycles)

    def refuse(self, reason: str) -> None:
        """Fail the solve at its next event, where an error now would leave SCIP in disorder."""
        self.refusal, self.error = reason, self.error or InputError(reason)

    def check_support(self) -> None:
        """Refuse a solve whose answer could be wrong."""
        if self.model.getStageName() == "PROBLEM":
            self.check_problem()
            for cycle in self.cycles:
                support.check_variables(self.model, cycle)
        if reason := self.refusal or support.refusal(self.model, self.cycles):
            raise InputError(reason)

    def start_solve(self) -> None:
        """Reset the records, once the problem is transformed."""
        self.cutoff, self.error, self.history = None, None, []
        if not self.is_ours:
            self.check_problem()
        self.refusal = support.refusal(self.model, self.cycles)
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

    def end_presolving(self) -> None:
        if self._late_rows is not None:
            self._late_rows.begin()

    def start_search(self) -> None:
        """Prepare for branch and bound, which starts after presolving and after each restart."""
        self.cutoff = Cutoff(self.model, self.cycles, self.gap, self.discarded())
        self.reset_search()
        self._n_constraints = -1
        self.end_presolving()  # for a model without our constraint, which would have said so
        for cycle in self.cycles:
            check_objective(cycle)

    def end_search(self) -> None:
        if self._late_rows is not None:
            self._late_rows.end()
        self.reset_search()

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

    def watch_late_rows(self) -> None:
        """An LP formulation may get a second opinion, which knows none of them."""
        if self._late_rows is not None and any(cycle.auxiliary for cycle in self.cycles):
            self._late_rows.watch()

    def _read_model(self, late: list[Constraint]) -> None:
        if self._late_rows is not None:
            has_rows = self.model.getNConss(transformed=False) != self.solutions.own_constraints
            constraints = self.model.getConss(transformed=False) if has_rows else []
            read_shares(self.model, self.cycles, constraints + late, self._late_rows.originals)
        for cycle in self.cycles:
            cycle.transform()
        self.solutions.begin(self._late_rows)

    def reset_search(self) -> None:
        for cycle in self.cycles:
            cycle.begin()
        for plugin in self.plugins.values():
            plugin.begin()

    def discarded(self) -> float:
        return self.cutoff.discarded if self.cutoff else -math.inf

    def fail(self, error: BaseException) -> None:
        """Stop the solve on an exception in a callback."""
        self.error = self.error or error
        if self.run is not None:
            self.run.stop(Stop.INTERRUPT)
        elif not self.is_concurrent:  # for which the other solvers would wait in vain
            raise error  # makes SCIP fail, so that a bare optimize() raises too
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
