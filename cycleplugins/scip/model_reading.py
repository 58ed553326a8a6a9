"""What a caller's model asks of each cycle.

It is read from the original problem, which keeps the symmetry between the clusters that presolving
would hide, and whose rows hold in the transformed one. A row that is left out only weakens a bound.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from pyscipopt import Model, Variable
from pyscipopt.scip import Constraint

from cycleplugins.program.program import Program, Range
from cycleplugins.program.rows import Columns, Row, Terms
from cycleplugins.scip.cycle import Cycle, Share, finite_or_not

# For each x. Past these, the rest of the model is better left to SCIP's LP.
_MOST_VARIABLES, _MOST_TERMS = 10, 100
_TOLERANCE = 1e-9
_OUR_HANDLERS = ("cycle", "cyclepairs")
# How the names of the rows begin that define the further variables of fortet and of pairwise.
_DEFINITIONS = ("same_", "next_", "flow_", "coherence_", "objective")
_DEFINITIONS_ON_PAIRS = ("pair_", "size_seen_", "weight_seen_")

_Costs = dict[int, tuple[Variable, float]]  # by the variable's address


class _Linear(NamedTuple):
    terms: list[tuple[Variable, float]]
    lhs: float
    rhs: float
    name: str = ""


def read_shares(
    model: Model,
    cycles: Sequence[Cycle],
    constraints: Iterable[Constraint],
    originals: dict[int, Variable],
) -> None:
    """Give each cycle its share. A term of the objective goes to the first one that can see it.

    ``originals`` has the variable for the address of each transformed one.
    """
    sign = 1 if model.getObjectiveSense() == "maximize" else -1
    costs = {v.ptr(): (v, sign * v.getObj()) for v in originals.values() if v.getObj()}
    known = originals | {variable.ptr(): variable for variable in originals.values()}
    names = (*_DEFINITIONS, *_DEFINITIONS_ON_PAIRS)
    ours = tuple(cycle.prefix + name for cycle in cycles if cycle.auxiliary for name in names)
    rows, hidden = [], []
    for constraint in constraints:
        if constraint.name.startswith(ours) or constraint.getConshdlrName() in _OUR_HANDLERS:
            continue
        addresses = _addresses(model, constraint)
        is_binding = constraint.isChecked() and not constraint.isModifiable()
        if is_binding and constraint.isLinearType() and all(map(known.__contains__, addresses)):
            factors = (addresses and model.getConsVals(constraint)) or []
            terms = list(zip(map(known.__getitem__, addresses), factors, strict=True))
            lhs, rhs = model.getLhs(constraint), model.getRhs(constraint)
            sides = finite_or_not(model, lhs), finite_or_not(model, rhs)
            rows.append(_Linear(terms, *sides, constraint.name))
        else:  # as is one on SCIP's negated variables
            hidden.append({known[key].ptr() for key in addresses if key in known})
    of_cycles = {v.ptr() for cycle in cycles for v in (*cycle.x.flat, *cycle.figures)}
    for cycle in cycles:
        cycle.share = _Reader(cycle, [*rows, *_bounds(cycle)], hidden, of_cycles).share(costs)


def _addresses(model: Model, constraint: Constraint) -> list[int]:
    """Of its variables, if its handler tells them."""
    try:
        variables = model.getConsNVars(constraint) and model.getConsVars(constraint)
    except TypeError:
        return []
    return [variable.ptr() for variable in variables or ()]


def _bounds(cycle: Cycle) -> Iterator[_Linear]:
    """The caller's own on f, g and the value."""
    bounds = zip(cycle.figures, cycle.figure_bounds(), cycle.first_figure_bounds, strict=True)
    for figure, (lower, upper), (least, most) in bounds:
        sides = lower if lower > least else -math.inf, upper if upper < most else math.inf
        if any(map(math.isfinite, sides)):
            yield _Linear([(figure, 1.0)], *sides)


class _Reader:
    """Takes the rows that reach the cycle, directly or through the caller's own variables."""

    def __init__(
        self, cycle: Cycle, rows: list[_Linear], hidden: list[set[int]], of_cycles: set[int]
    ) -> None:
        self._cycle, self._of_cycles = cycle, of_cycles
        self._layout = Columns(cycle.n_states, cycle.n_clusters)
        self._columns = {v.ptr(): c for c, v in enumerate((*cycle.x.flat, *cycle.f, *cycle.g))}
        self._own = {*self._columns, cycle.value.ptr()}
        self._variables: list[Variable] = []
        self._rows, n_left = self._reach(rows)
        further = {variable.ptr() for variable in self._variables} - of_cycles
        reached = further | self._own
        self._n_unused = n_left + sum(not row or not reached.isdisjoint(row) for row in hidden)
        # A variable whose rows are not all here would seem free to take its best value.
        is_whole = not n_left and all(map(further.isdisjoint, hidden))
        self._visible = reached if is_whole else self._own

    def share(self, costs: _Costs) -> Share:
        """Takes its terms out of ``costs``."""
        cycle, model = self._cycle, self._cycle.model
        terms = [costs.pop(key) for key in list(costs) if key in self._visible]
        objective, gain = self._objective(terms)
        rows, n_rows = [], 0
        for row in self._rows:
            rows += (sides := list(self._sides(row)))
            is_ours = row.lhs == 1 and row.name.startswith(f"{cycle.prefix}min_size_")
            n_rows += bool(sides) and not is_ours
        ranges = []
        for variable in self._variables:
            lower = finite_or_not(model, variable.getLbOriginal())
            upper = finite_or_not(model, variable.getUbOriginal())
            ranges.append(Range(lower, upper, variable.vtype() in ("BINARY", "INTEGER")))
        read = Program(cycle.problem, objective, rows, ranges, self._domains(), self._n_unused > 0)
        return Share(read, terms if gain else (), gain, self._variables, n_rows, self._n_unused)

    def _objective(self, terms: list[tuple[Variable, float]]) -> tuple[Terms | None, float]:
        """And its gain. That is 0 for a multiple of the value, and for nothing at all."""
        objective, scale = self._by_column(terms), self._cycle.units.scale
        flow, coherence, rest = self._layout.split(objective)
        is_value = flow > 0 and coherence == flow * self._cycle.problem.alpha and not rest
        if is_value or not objective:
            return None, 0.0
        # This keeps the figures as large as they are in the value, beside the tolerances.
        gain = max(abs(flow), abs(coherence)) / scale or min(1.0, max(map(abs, rest.values())))
        return {column: factor / (gain * scale) for column, factor in objective.items()}, gain

    def _domains(self) -> np.ndarray | None:
        """What the caller's bounds on x allow, if there are any."""
        x, pivot = self._cycle.x, self._cycle.pivot
        lower = np.fromiter(map(Variable.getLbOriginal, x.flat), float).reshape(x.shape) > 0.5
        upper = np.fromiter(map(Variable.getUbOriginal, x.flat), float).reshape(x.shape) > 0.5
        if pivot is not None:
            lower[pivot, 0] = False
        domains = upper & (lower.sum(axis=1, keepdims=True) == lower)
        return None if domains.all() else domains.view(np.uint8)

    def _reach(self, rows: list[_Linear]) -> tuple[list[_Linear], int]:
        """The rows that are taken, and how many more there is no room for."""
        rows_of, size = defaultdict(list), self._layout.f
        for place, row in enumerate(rows):
            for variable, _ in row.terms:
                rows_of[variable.ptr()].append(place)
        waiting = sorted({place for key in self._own for place in rows_of.get(key, ())})
        met, taken, room = set(waiting), [], _MOST_TERMS * size
        for place in waiting:  # which grows
            terms = rows[place].terms
            new = {v.ptr(): v for v, _ in terms if v.ptr() not in self._columns}
            new.pop(self._cycle.value.ptr(), None)
            if len(self._variables) + len(new) > _MOST_VARIABLES * size or len(terms) > room:
                continue
            taken.append(rows[place])
            room -= len(terms)
            for key, variable in new.items():
                self._columns[key] = self._layout.variables + len(self._variables)
                self._variables.append(variable)
                if key not in self._of_cycles:
                    waiting += [other for other in dict.fromkeys(rows_of[key]) if other not in met]
                    met.update(rows_of[key])
        return taken, len(met) - len(taken)

    def _by_column(self, terms: list[tuple[Variable, float]]) -> Terms:
        layout, scale = self._layout, self._cycle.units.scale
        summed: Terms = defaultdict(float)
        for variable, factor in terms:
            if (column := self._columns.get(variable.ptr())) is not None:
                summed[column] += factor * (scale if layout.is_figure(column) else 1)
                continue
            for k in range(layout.m):  # the value
                summed[layout.f + k] += scale * factor
                summed[layout.g + k] += scale * factor * self._cycle.problem.alpha
        return {column: factor for column, factor in summed.items() if factor}

    def _sides(self, row: _Linear) -> Iterator[Row]:
        """One row for each finite side, scaled so that its terms are about 1 at most."""
        layout, units, terms = self._layout, self._cycle.units, self._by_column(row.terms)
        constant = 0.0  # what states add in any cluster
        for first in [column for column in terms if column < layout.f and column % layout.m == 0]:
            if all(terms.get(first + k) == terms[first] for k in range(1, layout.m)):
                constant += terms[first]
                for k in range(layout.m):
                    del terms[first + k]
        if not terms:
            return
        of_x = max((abs(a) for c, a in terms.items() if c < layout.f), default=0)
        of_figures = max((abs(a) for c, a in terms.items() if layout.is_figure(c)), default=0)
        of_figures *= units.total_weight / units.scale
        size = 2.0 ** round(math.log2(max(of_x, of_figures) or max(map(abs, terms.values()))))
        for sign, side in ((1, row.lhs), (-1, row.rhs)):
            if math.isfinite(side):
                tolerance = _TOLERANCE * max(abs(side), abs(constant), of_x) + 1e-13 * of_figures
                scaled = {column: sign * factor / size for column, factor in terms.items()}
                yield Row(scaled, sign * (side - constant) / size, tolerance / size)
