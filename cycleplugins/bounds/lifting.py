"""A program in the terms of the dense relaxation, whose variables are the differences y.

x is the anchor's row of y, and the sums of f and of g are linear in y. Whatever else a row holds
becomes a variable between bounds. First, what the rows imply by symmetry takes their place.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cycleplugins._native.kernels.subproblem import Subproblem
from cycleplugins.problem import Problem
from cycleplugins.program.program import Program
from cycleplugins.program.rows import Link, Row, Terms, orbits, pattern

_MOST_VIEWS = 4
_MOST_DENSE_ROWS = 8  # each has a term for every pair
_NEGLIGIBLE_SHARE = 0.1


def negligible_states(importance: np.ndarray, gap: float) -> list[int]:
    """The lightest states, as many as can be left out for a small share of this gap."""
    order = np.argsort(importance, kind="stable")
    return order[np.cumsum(importance[order]) < _NEGLIGIBLE_SHARE * gap].tolist()


class LiftedRows(NamedTuple):
    """In compressed rows. A term is (i, j, d) for y[i, j, d], where state n is the anchor."""

    starts: np.ndarray
    terms: np.ndarray
    factors: np.ndarray
    figures: np.ndarray  # each row's factors on the sums of f and of g
    floors: np.ndarray
    variable_starts: np.ndarray
    variables: np.ndarray
    variable_factors: np.ndarray
    costs: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


class Lifting:
    """Its objective is ``scale`` times the program's or more, and ``weights`` are as many times W.

    ``columns`` lists the program's columns whose bounds `subproblem` takes.
    """

    def __init__(self, program: Program, weights: np.ndarray, scale: float) -> None:
        self.program, self._weights, self._scale = program, weights, scale
        self._layout = layout = program.columns
        self.quota_names = list(program.quotas)
        self._loads = np.array([quota.loads for quota in program.quotas.values()])
        self._floors = np.array([q.floor - q.tolerance for q in program.quotas.values()], float)
        self.flow, self.coherence, self._costs = (
            program.flow,
            program.coherence,
            dict(program.costs),
        )
        self._prices = None if program.prices is None else scale * program.prices
        self._constant, self.n_dropped = 0.0, 0
        self._copies: list[tuple[float, float]] = []  # the bounds of variables of our own
        self.columns: list[int] = []
        self._rows: LiftedRows | None = None
        if program.rows or program.costs:
            rows = self._summed(program.rows)
            viewed, rows = self._seen_from_states(rows)
            self._rows = self._compress([(layout.n, row) for row in self._priced(rows)] + viewed)

    def subproblem(
        self,
        domains: np.ndarray,
        links: Sequence[Link],
        bounds: Sequence[tuple[float, float]] = (),
        negligible: Sequence[int] = (),
    ) -> Subproblem:
        """``bounds`` has a pair for each of ``columns``."""
        if (rows := self._rows) is not None:
            lower, upper = np.vstack(
                [np.reshape(bounds, (-1, 2)), np.reshape(self._copies, (-1, 2))]
            ).T.copy()
            rows = rows._replace(lower=lower, upper=upper)
        objective = self.flow, self.coherence, self._prices, self._scale * self._constant
        return Subproblem(
            self._weights, objective, domains, links, self._loads, self._floors, rows, negligible
        )

    def as_problem(self) -> tuple[Problem, float, float] | None:
        """A problem, a factor and a constant that make up the objective, if any do."""
        if self._costs or self._prices is not None or self.flow <= 0 or self.coherence < 0:
            return None
        problem = self.program.problem._with(alpha=self.coherence / self.flow)
        return problem, self._scale * self.flow, self._scale * self._constant

    def importance(self) -> np.ndarray:
        """About the most that each state can change the objective by."""
        weights, flow, coherence = self._weights, abs(self.flow), abs(self.coherence)
        if not (flow or coherence):
            flow, coherence = 1.0, self.program.problem.alpha
        pairs = np.maximum(flow * np.abs(weights - weights.T), coherence * (weights + weights.T))
        np.fill_diagonal(pairs, 0)
        return pairs.sum(axis=1) + (0 if self._prices is None else np.ptp(self._prices, axis=1))

    def _summed(self, rows: list[Row]) -> list[Row]:
        """A row in single f_k or g_k that holds for every k sums to one in their sums."""
        layout, by_kind = self._layout, defaultdict(list)
        for row in rows:
            by_kind[layout.is_figure(min(row.terms))].append(row)
        families, rest = orbits(by_kind[True], layout)
        for family in families:
            total: Terms = {}
            for column, factor in family[0].terms.items():
                first = column - column % layout.m
                turns = range(first, first + layout.m) if column < layout.variables else [column]
                for turn in turns:
                    total[turn] = total.get(turn, 0.0) + factor * layout.m / len(turns)
            floors = [row.floor for row in family]
            rest.append(Row(total, sum(floors), sum(row.tolerance for row in family)))
            rest += [row for row in family if row.floor > min(floors)]
        return rest + by_kind[False]

    def _seen_from_states(self, rows: list[Row]) -> tuple[list[tuple[int, Row]], list[Row]]:
        """Let states stand in for the anchor, for variables that each cluster has one of.

        Their costs sum to the same whichever state counts the clusters. Seen from the anchor,
        the relaxation could evade them by mixing the rotations of one labelling.
        """
        program, layout, of_variable = self.program, self._layout, defaultdict(list)
        for row in rows:
            for column in program.own_of(row):
                of_variable[column].append(row)

        def signature(column: int, steps: int) -> tuple:
            turned = [(layout.turned(row.terms, steps), row) for row in of_variable[column]]
            sides = [(terms.pop(column), pattern(terms), *row[1:]) for terms, row in turned]
            return self._costs[column], *program.variable(column)[:2], *sorted(sides)

        waiting = defaultdict(list)
        for column, own in of_variable.items():
            others = (c for row in own for c in row.terms if c != column)
            if column in self._costs and all(c < layout.f for c in others):
                waiting[signature(column, 0)].append(column)
        viewed, replaced = [], set()
        for column in [column for alike in waiting.values() for column in alike]:
            keys = [] if column in replaced else [signature(column, k) for k in range(layout.m)]
            if len(set(keys)) == layout.m and all(waiting[key] for key in keys):
                orbit = [waiting[key].pop(0) for key in keys]
                replaced.update(orbit)
                viewed += self._copy_for_views({c: of_variable[c] for c in orbit})
        return viewed, [row for row in rows if replaced.isdisjoint(row.terms)]

    def _copy_for_views(self, orbit: dict[int, list[Row]]) -> list[tuple[int, Row]]:
        layout, viewed = self._layout, []
        states = {c // layout.m for row in next(iter(orbit.values())) for c in row.terms}
        weights = self.program.problem.state_weights
        views = sorted((i for i in states if i < layout.n), key=lambda i: -weights[i])[:_MOST_VIEWS]
        for column, rows in orbit.items():
            cost = self._costs.pop(column) / len(views)
            for state in views:
                copy = layout.variables + len(self.program.variables) + len(self._copies)
                self._copies.append(self.program.variable(column)[:2])
                self._costs[copy] = cost
                for row in rows:
                    terms = {copy if c == column else c: a for c, a in row.terms.items()}
                    viewed.append((state, row._replace(terms=terms)))
        return viewed

    def _priced(self, rows: list[Row]) -> list[Row]:
        """A variable that one row alone holds back is worth what that row allows it."""
        program, blocking, spent = self.program, defaultdict(list), set()
        uses = Counter(column for row in rows for column in program.own_of(row))
        for place, row in enumerate(rows):
            for column in program.own_of(row):
                if row.terms[column] * self._costs.get(column, 0) < 0:
                    blocking[column].append(place)
        for column, (place, *others) in blocking.items():
            row, end = rows[place], program.variable(column)[self._costs[column] > 0]
            if not others and len(program.own_of(row)) == 1 and math.isinf(end):
                price = -self._costs.pop(column) / row.terms[column]
                self._add_to_objective({c: price * a for c, a in row.terms.items() if c != column})
                self._constant -= price * (row.floor - row.tolerance)
                spent |= {place} if uses[column] == 1 else set()
        return [row for place, row in enumerate(rows) if place not in spent]

    def _add_to_objective(self, terms: Terms) -> None:
        flow, coherence, rest = self._layout.split(terms)
        self.flow, self.coherence = self.flow + flow, self.coherence + coherence
        for column, factor in rest.items():
            if column >= self._layout.f:
                self._costs[column] = self._costs.get(column, 0.0) + factor
            else:
                self._prices = np.zeros(self._layout) if self._prices is None else self._prices
                self._prices.flat[column] += self._scale * factor

    def _compress(self, viewed: list[tuple[int, Row]]) -> LiftedRows | None:
        layout, scale = self._layout, self._scale
        parts = [
            (view, *layout.split(row.terms), row.floor - row.tolerance) for view, row in viewed
        ]
        dense = [place for place, part in enumerate(parts) if part[1] or part[2]]
        self.n_dropped, dropped = len(dense[_MOST_DENSE_ROWS:]), set(dense[_MOST_DENSE_ROWS:])
        parts = [part for place, part in enumerate(parts) if place not in dropped]
        used = {c for part in parts for c in part[3] if c >= layout.f} | self._costs.keys()
        total = self._weights.sum() / scale or 1.0
        for first, sums in ((layout.f, (1, 0)), (layout.g, (0, 1))):
            figures = range(first, first + layout.m)
            for sign in () if used.isdisjoint(figures) else (1 / total, -1 / total):
                rest = dict.fromkeys(figures, -sign)
                parts.append((layout.n, sign * sums[0], sign * sums[1], rest, -1e-13))
                used.update(figures)
        if not used and not parts:
            return None
        order = sorted(used)
        self.columns = order[: len(order) - len(self._copies)]
        numbers = {column: number for number, column in enumerate(order)}
        on_y = [[(c, a) for c, a in part[3].items() if c < layout.f] for part in parts]
        own = [[(numbers[c], a) for c, a in part[3].items() if c >= layout.f] for part in parts]
        terms = [
            (part[0], *divmod(c, layout.m))
            for part, row in zip(parts, on_y, strict=True)
            for c, _ in row
        ]
        return LiftedRows(
            starts=np.cumsum([0, *map(len, on_y)]),
            terms=np.array(terms, np.int32).reshape(-1, 3),
            factors=np.array([a for row in on_y for _, a in row], float),
            figures=np.array([part[1:3] for part in parts], float).reshape(-1, 2) / scale,
            floors=np.array([part[4] for part in parts], float),
            variable_starts=np.cumsum([0, *map(len, own)]),
            variables=np.array([v for row in own for v, _ in row], np.int32),
            variable_factors=np.array([a for row in own for _, a in row], float),
            costs=scale * np.array([self._costs.get(column, 0.0) for column in order], float),
            lower=np.zeros(0),
            upper=np.zeros(0),
        )
