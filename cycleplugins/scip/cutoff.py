"""What the incumbent asks of a part of the objective: a cycle's value, or its share.

This module relates a bound on such a part to SCIP's objective, which inside the search is
transformed and minimised. It also lets the plugins discard what would improve the incumbent by
less than the gap, and remembers the best bound so discarded, so the reported bound stays valid.
"""

import math
from collections.abc import Iterable, Sequence

from pyscipopt import Model, Variable

from cycleplugins._native.plugins.scip_library import upper_bound
from cycleplugins.bounds.bound import GAP_USED
from cycleplugins.errors import InputError
from cycleplugins.scip.cycle import Cycle, Share
from cycleplugins.scip.tree import current_node, lineage

_SMALLEST_COEFFICIENT = 5e-7

Part = Cycle | Share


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


def bounded_part(cycle: Cycle) -> Part:
    """What the cycle's relaxation bounds, and its search maximises."""
    return cycle.share if cycle.share.terms else cycle


class Cutoff:
    """``discarded`` is in the original objective, negated if that is minimised."""

    def __init__(self, model: Model, cycles: Sequence[Cycle], gap: float, discarded: float) -> None:
        self._model, self._gap, self.discarded = model, GAP_USED * gap, discarded
        self._sign = 1 if model.getObjectiveSense() == "maximize" else -1
        self._offset = model.getObjoffset()
        self._shift = model.getObjoffset(original=False)
        variables = [variable for variable in model.getVars() if variable.getObj()]
        figures = [(cycle.figures, cycle.problem.alpha) for cycle in cycles]
        shares = [cycle.share for cycle in cycles if cycle.share.terms]
        self._gains: dict[Part, float] = {}
        self._others: dict[Part, list[tuple[Variable, float]]] = {}
        self._other_shares: dict[Part, list[Share]] = {}
        for part, cycle in {p: c for c in cycles for p in (c, bounded_part(c))}.items():
            apart = [share for share in shares if part is not cycle or share is not cycle.share]
            theirs = {variable.ptr() for share in apart for variable, _ in share.terms}
            terms = objective_terms([v for v in variables if v.ptr() not in theirs], figures)
            self._gains[part] = cycle.share.gain
            if part is cycle:
                self._gains[part] = self._sign * terms.pop(cycle.value.ptr(), (None, 0.0))[1]
            self._others[part] = self._transformed((v, self._sign * a) for v, a in terms.values())
            self._other_shares[part] = [share for share in apart if share is not part]
        self._terms = {share: self._transformed(share.terms) for share in shares}
        self._bounds: dict[Share, dict[int, float]] = {share: {} for share in shares}  # by node
        self._floors = {  # for the whole tree, though a late row may bring us here at any node
            share: -1 - self._most([(v, -a) for v, a in terms], is_local=False) / share.gain
            for share, terms in self._terms.items()
        }
        # The part of the objective that no labels change, whose size must not widen the gap.
        self._constant, self._resolution = self._offset, 0.0
        for cycle in cycles:
            gain, staying = (
                self._gains[bounded_part(cycle)],
                cycle.units.scale * cycle.problem._trace,
            )
            self._constant += self._sign * gain * cycle.share.program.coherence * staying
            self._resolution += max(gain, 0) * cycle.units.resolution

    def rewards(self, part: Part) -> bool:
        """Whether a larger part improves the objective."""
        return self._gains[part] > 0

    def depends_only_on(self, part: Part) -> bool:
        return self.rewards(part) and not self._others[part] and not self._other_shares[part]

    def may_improve(self, part: Part, value: float) -> bool:
        best = self._sign * (self._model.getPrimalbound() - self._offset)
        return not self.depends_only_on(part) or self._gains[part] * value > best

    def node_bound(self, part: Part, bound: float) -> float:
        """The lower bound on SCIP's objective that follows from an upper bound on the part."""
        if not self.rewards(part):
            return -math.inf
        return self._rest(part) - self._gains[part] * bound

    def upper(self, part: Part) -> float:
        """The least bound that is known at the current node."""
        if isinstance(part, Cycle):
            return part.solving_value.getUbLocal()
        known, path = self._bounds[part], lineage(self._model.getCurrentNode())
        bound = next((known[number] for number in path if number in known), None)
        return self._most(self._terms[part]) / part.gain if bound is None else bound

    def tighten(self, part: Part, bound: float) -> bool | None:
        """Apply a bound at the current node. Tell whether a domain changed; None for a conflict."""
        node, changed = current_node(self._model), False
        if not bound < self.upper(part):
            return False
        if isinstance(part, Cycle):
            infeasible, changed = self._model.tightenVarUb(part.solving_value, bound, force=True)
            return None if infeasible else changed
        self._bounds[part][node.getNumber()] = bound
        self._model.updateNodeLowerbound(node, max(self.node_bound(part, bound), -1e20))
        return changed

    def threshold(self, part: Part) -> float:
        """What the part must exceed, for a labelling at this node to matter."""
        floor = self._floor(part)
        if not self.rewards(part) or (rest := self._rest(part)) == -math.inf:
            return floor
        return max(floor, (rest - self._good_enough()) / self._gains[part])

    def discard(self, part: Part, bound: float) -> None:
        """Note that labellings up to this bound were dropped for missing the threshold."""
        if bound > self._floor(part):
            self._note(self.node_bound(part, bound))

    def discards_node(self) -> bool:
        """Whether the current node is within the gap; if so, it counts as discarded."""
        lower = current_node(self._model).getLowerbound()
        if lower < self._good_enough():
            return False
        self._note(lower)
        return True

    def _transformed(self, terms: Iterable[tuple[Variable, float]]) -> list[tuple[Variable, float]]:
        return [(self._model.getTransformedVar(variable), factor) for variable, factor in terms]

    def _floor(self, part: Part) -> float:
        """No feasible labelling is worth less."""
        if isinstance(part, Share):
            return self._floors[part]
        least = part.solving_value.getLbLocal()
        return least - self._model.feastol() * max(1.0, abs(least))

    def _rest(self, part: Part) -> float:
        """The least that all but the part adds to SCIP's objective."""
        of_shares = sum(share.gain * self.upper(share) for share in self._other_shares[part])
        return -self._most(self._others[part]) - of_shares - self._shift

    def _most(self, terms: list[tuple[Variable, float]], is_local: bool = True) -> float:
        total = 0.0
        for variable, factor in terms:
            if is_local:
                best = variable.getUbLocal() if factor > 0 else variable.getLbLocal()
            else:
                best = variable.getUbGlobal() if factor > 0 else variable.getLbGlobal()
            if self._model.isInfinity(abs(best)):
                return math.inf
            total += factor * best
        return total

    def _good_enough(self) -> float:
        """The lower bound from which a node need not be searched."""
        incumbent = upper_bound(self._model)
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
        excess = upper_bound(self._model) - lower
        if excess > self._resolution:
            self.discarded = max(self.discarded, self._sign * self._model.getPrimalbound() + excess)
