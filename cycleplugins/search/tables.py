"""A program as the tables of the compiled local search."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from cycleplugins._common.pair_weights import merge_states, pair_edges
from cycleplugins._native.kernels.gain_table import GainTable
from cycleplugins._native.kernels.penalties import Penalties
from cycleplugins._native.kernels.row_table import RowTable
from cycleplugins.program.program import Program
from cycleplugins.program.rows import Row, link_rows

# The search sums flows and rows move by move. It uses a little less than each tolerance, so that
# its round-off never passes a labelling that `score` refuses.
_TOLERANCE_USED = 0.998


class _Owner(NamedTuple):
    """A variable that must make up the lack of each of its rows, at a cost."""

    cost: float
    least: float
    is_whole: bool
    rows: list[Row]


def build_penalties(program: Program, groups: np.ndarray) -> Penalties:
    """The states of a group move as one."""
    problem, (n, m), size = program.problem, program.columns, int(groups.max()) + 1
    weights = merge_states(problem.weights, groups) if size < n else problem.weights
    starts, neighbours, edges = pair_edges(weights, 1.0)
    net, joint = (_row_sums(starts, values) for values in (np.abs(edges[:, 0]), edges[:, 1]))
    hard, owners, constant = _without_variables(program)
    rows, columns, factors, floors, tolerances = _entries(program, hard, owners)
    n_hard = len(floors) - sum(len(owner.rows) for owner in owners)

    # How far each state can move each row, and so the objective and the prices that make sense.
    on_x = columns < n * m
    columns = np.where(
        on_x, groups[np.minimum(columns // m, n - 1)] * m + columns % m, columns - (n - size) * m
    )
    kinds = np.maximum(columns // m - size + 1, 0)  # x, f or g
    costs = np.repeat(
        [0.0, *(owner.cost / len(owner.rows) for owner in owners)],
        [n_hard, *(len(owner.rows) for owner in owners)],
    )
    shares = np.abs(factors) * costs[rows]
    scales = np.abs([program.flow, program.coherence]) + np.bincount(kinds, shares, 3)[1:] / m
    reach = (
        scales[0] * net + scales[1] * joint + np.bincount(columns[on_x] // m, shares[on_x], size)
    )
    prices = None
    if program.prices is not None:
        np.add.at(prices := np.zeros((size, m)), groups, program.prices)
        reach += np.ptp(prices, axis=1)
    total = reach.sum() or 1.0
    worth = np.r_[reach, total / m, total / m][columns // m]
    spans = np.abs(factors) * np.array([1, net.sum() / m, joint.sum() / m])[kinds]
    worth, spans = (np.bincount(rows, part, len(floors))[:n_hard] for part in (worth, spans))
    units = np.maximum(worth, 1e-6 * total / size) / np.where(spans > 0, spans, 1)

    objective = program.flow, program.coherence, prices, constant
    stays = np.array(weights.diagonal(), float)
    table = GainTable(m, starts, neighbours, edges, stays, objective, tuple(scales), reach)
    order = np.argsort(columns, kind="stable")
    row_table = RowTable(
        table,
        np.searchsorted(columns[order], np.arange((size + 2) * m + 1 if len(floors) else 0)),
        rows[order].astype(np.int32),
        factors[order],
        floors - _TOLERANCE_USED * tolerances,
        (tolerances + 1e-12 * np.r_[spans, floors[n_hard:]])[:n_hard],
        units,
        np.cumsum([n_hard, *(len(owner.rows) for owner in owners)], dtype=np.int32),
        np.array([owner.cost for owner in owners], float),
        np.array([owner.least for owner in owners], float),
        np.array([owner.is_whole for owner in owners], np.uint8),
    )
    # No flow reaches the lower of these floors, and unlike -inf it is safe to calculate with.
    min_flow = -_TOLERANCE_USED * problem.flow_tolerance
    min_flow = -2 * net.sum() - 1 if problem.allow_backflow else min_flow
    return Penalties(table, row_table, min_flow, scales[0] or total / (net.sum() or 1))


def _row_sums(starts: np.ndarray, values: np.ndarray) -> np.ndarray:
    sums, filled = np.zeros(len(starts) - 1), np.flatnonzero(np.diff(starts))
    sums[filled] = np.add.reduceat(values, starts[filled])
    return sums


def _without_variables(program: Program) -> tuple[list[Row], list[_Owner], float]:
    """The hard rows, the variables that cost, and a constant: no labelling is underrated.

    A row holds if its variables can make it hold. One with a single variable also sets its cost.
    """
    m, first = program.columns.m, program.columns.variables
    hard = [row for link in program.links if link[2:] != (0, True) for row in link_rows(link, m)]
    owned: dict[int, list[Row]] = defaultdict(list)
    for row in program.rows:
        own, terms = program.own_of(row), {c: a for c, a in row.terms.items() if c < first}
        most = sum(row.terms[c] * program.variable(c)[row.terms[c] > 0] for c in own)
        least = sum(min(a, 0) if c < program.columns.f else -math.inf for c, a in terms.items())
        if terms and most < math.inf and least < row.floor - most:
            hard.append(Row(terms, row.floor - most, row.tolerance + 1e-12 * abs(most)))
        if len(own) == 1 and (factor := row.terms[own[0]]) * program.costs.get(own[0], 0) < 0:
            scaled = {c: a / abs(factor) for c, a in terms.items()}
            is_whole = program.variable(own[0]).is_whole
            owned[own[0]].append(Row(scaled, row.floor / abs(factor), 2e-6 * is_whole))
    owners, constant = [], 0.0
    for column, cost in program.costs.items():
        if column >= first:
            lower, upper, is_whole = program.variable(column)
            least = lower if cost < 0 else -upper
            if owned[column]:
                owners.append(_Owner(abs(cost), least, is_whole, owned[column]))
            else:
                constant -= abs(cost) * least
    if figures := {c: a for c, a in program.costs.items() if c < first}:
        owners.append(_Owner(1.0, -math.inf, False, [Row(figures, 0.0)]))
    return hard, owners, constant


def _entries(program: Program, hard: list[Row], owners: list[_Owner]) -> list[np.ndarray]:
    """Each term's row, column and factor, and each row's floor and tolerance."""
    m, parts = program.columns.m, []
    sides: list[tuple[float, float]] = []
    for number, quota in program.quotas.items():
        if number or quota.floor > 1:  # the search itself keeps clusters from being empty
            states, labels = np.nonzero(quota.loads)
            for k in range(m):
                columns = states * m + (labels + k) % m
                parts.append(
                    (np.full(len(states), len(sides)), columns, quota.loads[states, labels])
                )
                sides.append(quota[1:])
    rows = [*hard, *(row for owner in owners for row in owner.rows)]
    terms = [(r, c, a) for r, row in enumerate(rows, len(sides)) for c, a in row.terms.items()]
    places, columns, factors = np.array(terms).reshape(-1, 3).T
    parts.append((places.astype(int), columns.astype(int), factors))
    sides += [row[1:] for row in rows]
    return [
        *map(np.concatenate, zip(*parts, strict=True)),
        *np.array(sides, float).reshape(-1, 2).T,
    ]
