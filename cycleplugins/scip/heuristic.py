"""The frame of a primal heuristic that proposes labels."""

import math
from typing import Any

import numpy as np
from pyscipopt import SCIP_HEURTIMING, SCIP_RESULT, Heur, Model

from cycleplugins.scip.callback import Plugin, callback
from cycleplugins.scip.cutoff import bounded_part
from cycleplugins.scip.cycle import Cycle

# The propagation loop runs again after each of the relaxator's pauses.
WHENEVER_POSSIBLE = (
    SCIP_HEURTIMING.BEFORENODE
    | SCIP_HEURTIMING.AFTERPROPLOOP
    | SCIP_HEURTIMING.DURINGLPLOOP
    | SCIP_HEURTIMING.AFTERLPNODE
    | SCIP_HEURTIMING.AFTERPSEUDONODE
)

_ROWS_SLOWDOWN = 4
_EAGER_NODES = 20


class LabelHeuristic(Plugin, Heur):
    """Subclasses give the constants and `propose`.

    Each may spend ``SHARE`` of the exact search's work, and is paused while it is over that.
    """

    NAME: str
    DESCRIPTION: str
    CHARACTER: str
    PRIORITY: int
    SHARE: float
    FREQUENCY = 1
    TIMING = WHENEVER_POSSIBLE

    def include_in(self, model: Model) -> None:
        model.includeHeur(
            self,
            self.NAME,
            self.DESCRIPTION,
            self.CHARACTER,
            priority=self.PRIORITY,
            freq=self.FREQUENCY,
            timingmask=self.TIMING,
        )

    def begin(self) -> None:
        self.spent: dict[Cycle, float] = dict.fromkeys(self.cycles(), 0.0)
        self._last_input: dict[Cycle, Any] = {}

    def propose(self, cycle: Cycle) -> tuple[np.ndarray, float] | None:
        """Return labels and the program's objective (-inf if infeasible), and add to ``spent``."""
        raise NotImplementedError

    def budget(self, cycle: Cycle) -> float:
        share = self.SHARE * cycle.settings.heuristic_effort
        # The later nodes of a tree seldom hold a better clustering.
        share *= min(_EAGER_NODES / max(self.model.getNNodes(), 1), 1.0) ** 0.5
        return share * self.suite.work(cycle) - self.spent[cycle]

    def is_new(self, cycle: Cycle, source: Any) -> bool:
        """Whether ``source`` is another object than at the last call."""
        if source is None or self._last_input.get(cycle) is source:
            return False
        self._last_input[cycle] = source
        return True

    def allowed(self, cycle: Cycle) -> np.ndarray | None:
        """The search may leave the node, unless that risks constraints which it cannot see."""
        return None if cycle.share.program.is_exact else cycle.domains()

    @callback()
    def heurexec(self, timing: int, node_infeasible: bool) -> int:
        outcome = SCIP_RESULT.DIDNOTRUN
        for cycle in self.spent:
            if node_infeasible or self.budget(cycle) < 0 or self.suite.must_stop():
                continue
            proposal = self.propose(cycle)
            if proposal is None:
                continue
            cycle.candidate, objective = proposal
            if self._may_improve(cycle, objective) and self.suite.solutions.offer(
                cycle, cycle.candidate, self
            ):
                self.tally["solutions"] += 1
                outcome = SCIP_RESULT.FOUNDSOL
            elif outcome == SCIP_RESULT.DIDNOTRUN:
                outcome = SCIP_RESULT.DIDNOTFIND
        return outcome

    def _may_improve(self, cycle: Cycle, objective: float) -> bool:
        value = cycle.units.scale * objective - cycle.units.resolution
        return objective > -math.inf and self.suite.cutoff.may_improve(bounded_part(cycle), value)


def move_work(cycle: Cycle) -> float:
    """The work of one step of local search, in the units of `Suite.work`."""
    program = cycle.share.program
    return (0.3 + 0.005 * cycle.x.size) * (_ROWS_SLOWDOWN if program.rows or program.costs else 1)
