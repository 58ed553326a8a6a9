"""Linear rows over a cycle's columns, and those that hold alike for every cluster."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

Terms = dict[int, float]  # by column
# (i, j, d, equal): the label of state j minus that of state i is d, or is not.
Link = tuple[int, int, int, bool]

# Of all quotas, for each state. Each load is looked at from every state, every few iterations.
_MOST_LOADS = 8
_MOST_QUOTAS = 200


class Columns(NamedTuple):
    """x[i, k] is column i m + k. Then come f and g, in the units of W, and further variables."""

    n: int
    m: int

    @property
    def f(self) -> int:
        return self.n * self.m

    @property
    def g(self) -> int:
        return self.f + self.m

    @property
    def variables(self) -> int:
        return self.g + self.m

    def is_figure(self, column: int) -> bool:
        return self.f <= column < self.variables

    def turned(self, terms: Terms, steps: int) -> Terms:
        """The same terms, about the clusters that come this many steps later."""
        m, end = self.m, self.variables
        return {c if c >= end else c - c % m + (c + steps) % m: a for c, a in terms.items()}

    def split(self, terms: Terms) -> tuple[float, float, Terms]:
        """The factors on the sums of f and of g, and the terms that those leave."""
        rest, common = dict(terms), []
        for first in (self.f, self.g):
            factors = [rest.pop(first + k, 0.0) for k in range(self.m)]
            common.append(usual := max(factors, key=factors.count))
            rest |= {first + k: a - usual for k, a in enumerate(factors) if a != usual}
        return common[0], common[1], rest


class Row(NamedTuple):
    """The terms sum to ``floor`` or more. A lack of up to ``tolerance`` is round-off."""

    terms: Terms
    floor: float
    tolerance: float = 0.0


class Quota(NamedTuple):
    """For every k, ``loads[i, label of i - k]`` sums over the states to ``floor`` or more."""

    loads: np.ndarray
    floor: float
    tolerance: float = 0.0


def pattern(terms: Terms) -> tuple[tuple[int, float], ...]:
    return tuple(sorted(terms.items()))


def orbits(rows: Iterable[Row], columns: Columns) -> tuple[list[list[Row]], list[Row]]:
    """The sets of rows that are each other's m rotations, but for their floors; and the others."""
    strongest: dict[tuple, Row] = {}
    for row in rows:
        if row.floor >= strongest.setdefault(key := pattern(row.terms), row).floor:
            strongest[key] = row
    found, others = [], []
    while strongest:
        row = strongest.pop(next(iter(strongest)))
        keys = [pattern(columns.turned(row.terms, steps)) for steps in range(1, columns.m)]
        if all(key in strongest for key in keys):
            found.append([row, *(strongest.pop(key) for key in keys)])
        else:
            others.append(row)
    return found, others


def sort_rows(rows: list[Row], columns: Columns) -> tuple[list[Link], list[Quota], list[Row]]:
    """Rows in x that hold for every cluster need no anchor: they are links, or quotas."""
    by_kind: dict[bool, list[Row]] = defaultdict(list)
    for row in rows:
        by_kind[max(row.terms) < columns.f].append(row)
    families, rest = orbits(by_kind[True], columns)
    links: list[Link] = []
    quotas: list[Quota] = []
    room = _MOST_LOADS * columns.n
    for family in families:
        weakest = min(family, key=lambda row: row.floor)
        states = sorted({column // columns.m for column in weakest.terms})
        if len(states) > 2 and (len(weakest.terms) > room or len(quotas) == _MOST_QUOTAS):
            rest += family
            continue
        loads = np.zeros((columns.n, columns.m))
        loads.flat[list(weakest.terms)] = list(weakest.terms.values())
        quota = Quota(loads, weakest.floor, weakest.tolerance)
        if len(states) == 2:
            links += _links_of(quota, *states)
        else:
            quotas.append(quota)
            room -= len(weakest.terms)
        rest += [row for row in family if row.floor > weakest.floor]
    return list(dict.fromkeys(links)), quotas, rest + by_kind[False]


def _links_of(quota: Quota, i: int, j: int) -> list[Link]:
    m, least = quota.loads.shape[1], quota.floor - quota.tolerance
    holds = [(quota.loads[i] + np.roll(quota.loads[j], -d)).min() >= least for d in range(m)]
    if sum(holds) == 1:
        return [(i, j, holds.index(True), True)]
    return [(i, j, d, False) for d in range(m) if not holds[d]]


def link_rows(link: Link, m: int) -> list[Row]:
    i, j, d, equal = link
    sign, floor = (1.0, 0.0) if equal else (-1.0, -1.0)
    return [Row({i * m + k: -1.0, j * m + (k + d) % m: sign}, floor) for k in range(m)]
