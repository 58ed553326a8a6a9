"""The objective and the rows that a labelling is to meet, whoever wrote them."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cycleplugins.constraints import WEIGHT_TOLERANCE
from cycleplugins.problem import Problem
from cycleplugins.program.rows import Columns, Link, Quota, Row, Terms, sort_rows

_ROUND_OFF = 1e-12  # in a sum of weights
_COLOURINGS = 3  # rounds, each of which looks one row further


class Range(NamedTuple):
    """The values that a further variable may take."""

    lower: float
    upper: float
    is_whole: bool


class Program:
    """Maximise ``flow * sum(f) + coherence * sum(g) + sum(prices * x)`` plus ``costs``.

    The problem's `Constraints` are the first of its links and quotas.

    Parameters
    ----------
    problem : Problem
    objective : dict, optional
        By column. The default is the problem's own.
    rows : sequence of Row
    variables : sequence of Range
        The further columns.
    domains : ndarray, optional
        The labels that each state may take.
    has_hidden_rows : bool
        Whether more is asked of a labelling than stands here.
    """

    def __init__(
        self,
        problem: Problem,
        objective: Terms | None = None,
        rows: Sequence[Row] = (),
        variables: Sequence[Range] = (),
        domains: np.ndarray | None = None,
        has_hidden_rows: bool = False,
    ) -> None:
        self.problem, self.variables, self.domains = problem, variables, domains
        self.columns = columns = Columns(problem.n_states, problem.n_clusters)
        parts = (1.0, problem.alpha, {}) if objective is None else columns.split(objective)
        self.flow, self.coherence, terms = parts
        self.costs: Terms = {c: a for c, a in terms.items() if c >= columns.f}
        self.prices: np.ndarray | None = None
        if on_x := [column for column in terms if column < columns.f]:
            self.prices = np.zeros(columns)
            self.prices.flat[on_x] = [terms[column] for column in on_x]
        links, quotas, self.rows = sort_rows(list(rows), columns)
        rules = problem.constraints
        self.links: list[Link] = [(i, j, 0, True) for i, j in rules.must_link]
        self.links += [(i, j, 0, False) for i, j in rules.cannot_link]
        self.links = list(dict.fromkeys(self.links + links))
        self.quotas = _ready_made_quotas(problem)
        for number, quota in enumerate(quotas, 4):
            if not any(_implies(known, quota) for known in self.quotas.values()):
                self.quotas[number] = quota
        # Then the search sees every row as it is, and not only what it allows at best.
        self.is_exact = not has_hidden_rows and all(len(self.own_of(row)) < 2 for row in self.rows)

    @property
    def is_bare(self) -> bool:
        """Whether it asks only for sums of f and g, of clusters that are not empty."""
        has_rows = self.links or self.rows or len(self.quotas) > 1 or self.quotas[0].floor > 1
        return not (has_rows or self.costs) and self.prices is None

    def own_of(self, row: Row) -> list[int]:
        """The columns of the further variables in a row."""
        return [column for column in row.terms if column >= self.columns.variables]

    def variable(self, column: int) -> Range:
        return self.variables[column - self.columns.variables]

    @cached_property
    def names_a_cluster(self) -> bool:
        """Whether rotating the labels may change the objective or break a row."""
        for table in (self.prices, self.domains):
            if table is not None and (table != table[:, :1]).any():
                return True
        rows = [*self.rows, Row(self.costs, math.inf)]
        return bool(self.rows or self.costs) and self._colours(rows, 0) != self._colours(rows, 1)

    def _colours(self, rows: list[Row], steps: int) -> Counter[int]:
        """Colour refinement: what the turned rows look like, whatever the variables are called."""
        # Numbers go in as text, since -1 and -2 have one hash.
        turned = [self.columns.turned(row.terms, steps) for row in rows]
        kinds = enumerate(self.variables, self.columns.variables)
        colours = {column: hash(repr(kind)) for column, kind in kinds}
        for _ in range(_COLOURINGS):
            of_rows = [
                hash(
                    (
                        repr(row.floor + 0),
                        sum(hash((colours.get(c, c), repr(a))) for c, a in terms.items()),
                    )
                )
                for row, terms in zip(rows, turned, strict=True)
            ]
            for colour, terms in zip(of_rows, turned, strict=True):
                for column in terms:
                    if column in colours:
                        colours[column] += hash((colour, repr(terms[column])))
        return Counter(of_rows)


def _ready_made_quotas(problem: Problem) -> dict[int, Quota]:
    """By their numbers in a proof. The first says that no cluster is empty."""
    rules, n = problem.constraints, problem.n_states

    def quota(loads: np.ndarray | float, floor: float, tolerance: float = 0.0) -> Quota:
        table = np.zeros((n, problem.n_clusters))
        table[:, 0] = loads
        return Quota(table, floor, tolerance)

    quotas, tolerance = {0: quota(1, min(rules.min_size, n))}, WEIGHT_TOLERANCE + _ROUND_OFF
    if rules.max_size is not None:
        quotas[1] = quota(-1, -min(rules.max_size, n))
    if rules.min_weight > 0:
        quotas[2] = quota(problem.state_weights, rules.min_weight, tolerance)
    if rules.max_weight is not None:
        quotas[3] = quota(-problem.state_weights, -rules.max_weight, tolerance)
    return quotas


def _implies(known: Quota, other: Quota) -> bool:
    """Such as the rows that a model holds for the `Constraints`, whatever their scale."""
    scale = np.abs(other.loads).max() / (np.abs(known.loads).max() or 1)
    turn = int(np.abs(other.loads).sum(axis=0).argmax())
    is_alike = np.allclose(np.roll(other.loads, -turn, axis=1), scale * known.loads, 0, 1e-12)
    return is_alike and other.floor <= scale * known.floor + other.tolerance
