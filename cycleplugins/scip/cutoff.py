"""What the incumbent asks of a cycle's value, whatever the model's objective is.

Plugins bound only a cycle's value. This module relates that to SCIP's objective, which inside
the search is transformed and minimised. It also lets them discard what would improve the incumbent
by less than the gap, and remembers the best bound so discarded, so the reported bound stays valid.
"""

import math
from collections.abc import Sequence

from pyscipopt import Model, Variable

from cycleplugins.errors import InputError
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.tree import current_node

# Leaves room for round-off between SCIP's incumbent and the score of its labels.
_GAP_USED = 0.95
_SMALLEST_COEFFICIENT = 5e-7


def objective_terms(
    variables: Sequence[Variable], cycles: Sequence[tuple[Sequence[Variable], float]]
) -> dict[int, tuple[Variable, float]]:
    """The objective by variable, with any sum of f written as value minus alpha times sum of g.

    ``cycles`` holds each cycle's figures and its alpha.
    """
    terms = {v.ptr(): (v, v.getObj()) for v in variables if v.getObj() != 0}
    for figures, alpha in cycles:
        m = len(figures) // 2
        current = [terms.get(variable.ptr(), (variable, 0.0))[1] for variable in figures]
        if len(set(current[:m])) == 1:
            identity = [-1.0] * m + [-alpha] * m + [1.0]
            for variable, old, entry in zip(figures, current, identity, strict=True):
                terms[variable.ptr()] = (variable, old + current[0] * entry)
    return {key: term for key, term in terms.items() if term[1] != 0}


def check_objective(cycle: Cycle) -> None:
    """Refuse a coefficient that SCIP's LP would take for zero although its term matters."""
    reach = {
        v.name: abs(v.getObj()) * (v.getUbOriginal() - v.getLbOriginal()) for v in cycle.figures
    }
    for variable in cycle.figures:
        matters = reach[variable.name] > 1e-7 * max(reach.values())
        if matters and abs(variable.getObj()) < _SMALLEST_COEFFICIENT:
            raise InputError(
                f"the objective gives {variable.name} the coefficient {variable.getObj():g}, "
                "which is within SCIP's tolerances of 0: multiply the other terms by the "
                "cycle's scale instead of dividing by it"
            )


class Cutoff:
    """``discarded`` is in the original objective, negated if that is minimised."""

    def __init__(self, model: Model, cycles: Sequence[Cycle], gap: float, discarded: float) -> None:
        self._model, self._gap, self.discarded = model, _GAP_USED * gap, discarded
        self._sign = 1 if model.getObjectiveSense() == "maximize" else -1
        self._offset = model.getObjoffset()
        terms = objective_terms(
            model.getVars(transformed=True),
            [(cycle.solving_figures, cycle.problem.alpha) for cycle in cycles],
        )
        self._gains, self._others = {}, {}
        for cycle in cycles:
            own = cycle.solving_value.ptr()
            self._gains[cycle] = -terms[own][1] if own in terms else 0.0
            self._others[cycle] = [term for key, term in terms.items() if key != own]
        # The part of the objective that no labels change, whose size must not widen the gap.
        self._constant = self._offset + self._sign * sum(
            self._gains[c] * c.units.scale * c.problem.alpha * c.problem._trace for c in cycles
        )
        self._resolution = sum(max(self._gains[c], 0) * c.units.resolution for c in cycles)

    def rewards(self, cycle: Cycle) -> bool:
        """Whether a larger value of the cycle improves the objective."""
        return self._gains[cycle] > 0

    def depends_only_on(self, cycle: Cycle) -> bool:
        return self.rewards(cycle) and not self._others[cycle]

    def node_bound(self, cycle: Cycle, bound: float) -> float:
        """The lower bound on SCIP's objective that follows from an upper bound on the value."""
        if not self.rewards(cycle):
            return -math.inf
        return self._rest(cycle) - self._gains[cycle] * bound

    def threshold(self, cycle: Cycle) -> float:
        """The value that a labelling at this node must exceed to matter."""
        floor = self._floor(cycle)
        if not self.rewards(cycle):
            return floor
        return max(floor, (self._rest(cycle) - self._good_enough()) / self._gains[cycle])

    def discard(self, cycle: Cycle, bound: float) -> None:
        """Note that labellings of value up to ``bound`` were dropped for missing the threshold."""
        if bound > self._floor(cycle):
            self._note(self.node_bound(cycle, bound))

    def discards_node(self) -> bool:
        """Whether the current node is within the gap; if so, it counts as discarded."""
        lower = current_node(self._model).getLowerbound()
        if lower < self._good_enough():
            return False
        self._note(lower)
        return True

    def _floor(self, cycle: Cycle) -> float:
        least = cycle.solving_value.getLbLocal()
        return least - self._model.feastol() * max(1.0, abs(least))

    def _rest(self, cycle: Cycle) -> float:
        total = 0.0
        for variable, cost in self._others[cycle]:
            best = variable.getLbLocal() if cost > 0 else variable.getUbLocal()
            if self._model.isInfinity(abs(best)):
                return -math.inf
            total += cost * best
        return total

    def _good_enough(self) -> float:
        """The lower bound from which a node need not be searched."""
        incumbent = self._model.getUpperbound()
        if self._model.isInfinity(incumbent):
            return math.inf
        # An objective limit is no incumbent: whatever beats it, however narrowly, must be found.
        best = self._model.getBestSol()
        if best is None or self._model.isGT(self._model.getSolObjVal(best, False), incumbent):
            return incumbent
        objective = self._model.getPrimalbound()
        size = min(abs(objective), abs(objective - self._offset), abs(objective - self._constant))
        return incumbent - max(self._gap * size, self._resolution)

    def _note(self, lower: float) -> None:
        excess = self._model.getUpperbound() - lower
        if excess > self._resolution:
            self.discarded = max(self.discarded, self._sign * self._model.getPrimalbound() + excess)
