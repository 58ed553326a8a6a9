# cython: wraparound=False
"""Depth-first search through the labellings that a certificate does not rule out.

A step costs about a hundred-thousandth of a node of the tree, so near the threshold this ends
a node sooner than more iterations or branching would. It also sees f_k >= 0.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from cycleplugins._native.kernels.dispatch cimport MAX_CLUSTERS, Losses, kernels, wrap
from cycleplugins._native.kernels.flow_tables cimport FlowTables
from cycleplugins._native.kernels.light_levels cimport LightLevels
from cycleplugins._native.kernels.losses cimport LossTables
from cycleplugins._native.kernels.penalties cimport Penalties
from cycleplugins._native.kernels.subproblem cimport Subproblem
from cycleplugins._native.kernels.warm_start cimport WarmStart

cdef double LIGHT = 12  # gaps, by which the light levels together can change the value

# In the units of `workload`.
cdef double STEP_WORK = 0.02
cdef double ROW_WORK = 0.0012
cdef double CUT_WORK = 0.0009


cdef class Enumeration:
    """Finds the labellings of a subproblem that may be feasible and worth more than a threshold.

    Parameters
    ----------
    subproblem
        Outside the anchor, its shifts must be 0. Its first quota is the least size.
    bound, slack, blocks, state
        A certificate of it, from `Relaxation.certify`.
    threshold
        The first one, which is below the bound. Later ones are no lower.
    weights, least_flow
        The problem's weights, and the floor of each f_k.
    search, scale
        Where the program has further rows: a `LocalSearch` whose tables judge a full labelling,
        and the factor from its objective to the subproblem's.
    """

    cdef readonly double bound, work
    cdef readonly double forecast  # of the work that a full search would have taken so far
    cdef readonly long steps
    cdef readonly bint is_exhausted
    cdef Subproblem subproblem
    cdef LossTables tables
    cdef FlowTables flows
    cdef LightLevels light
    cdef Penalties judge
    cdef const int[::1] judged_groups
    cdef int[::1] levels
    cdef double scale, value, most_of_variables
    cdef Losses *losses
    cdef double unit, limit
    cdef int n, m, level, suspect
    cdef int filled  # the level from which the clusters' sizes no longer matter
    cdef bint has_surplus_prices
    cdef double[:, ::1] untried  # by level and label, with padding: the loss up to there
    cdef double[::1] rest  # by level: the least that the later levels add
    cdef double[::1] spent  # by level: the loss before it
    cdef double[:, ::1] sizes, surplus  # each level's part in a cluster's; the sums before a level
    cdef double[:, ::1] own_prices, prices  # of a cluster's surplus, likewise
    cdef double[::1] product_prices
    cdef unsigned char[::1] viable
    cdef double samples
    cdef double[::1] stands_for, counts  # by level: how many this labelling, and all, stand for
    cdef uint64_t noise

    def __init__(
        self, Subproblem subproblem, double bound, slack, blocks, WarmStart state,
        double threshold, weights, double least_flow, search=None, double scale=1,
    ):
        cdef int n = subproblem.n_groups, m = subproblem.n_clusters
        self.subproblem, self.n, self.m = subproblem, n, m
        self.bound, self.unit = bound, bound - threshold
        self.tables = LossTables(slack, blocks, state, self.unit)
        self.losses, order = &self.tables.losses, self.tables.order.base
        self.flows = FlowTables(subproblem, weights, order, least_flow)
        self.light = LightLevels(subproblem.cost, order, LIGHT * self.unit)
        self.untried, self.viable = np.empty((n, m + 3)), np.empty(n, np.uint8)
        self.rest, self.spent = np.zeros((2, n + 1))
        self.surplus, self.prices = np.zeros((2, n + 1, m))
        floor, sizes = subproblem.floors[0], subproblem.loads.base[0, order]
        self.sizes = np.minimum(sizes, floor) if floor > 0 else sizes
        self.surplus[0, :] = -subproblem.floors[0]
        prices = np.multiply(state.quota_multipliers[0], 2 * state.unit / self.unit, dtype=float)
        self.own_prices, self.product_prices = prices[order], prices[n]
        self.has_surplus_prices = prices.any()
        if search is not None:
            self.judge, self.judged_groups, self.scale = search.penalties, search.groups, scale
            self.judge.clear()
            self.levels = np.argsort(order).astype(np.int32)
        if (rows := subproblem.rows) is not None:
            ends = np.where(rows.costs > 0, rows.upper, np.where(rows.costs < 0, rows.lower, 0))
            self.most_of_variables = rows.costs @ ends
        self.begin()

    def begin(self, double samples=INFINITY):
        """Start anew. With finite ``samples``, only to learn the ``forecast``.

        As in Knuth's estimate, a few labellings of each level then stand for the others: one that
        would count for less than 1 / ``samples`` of those before it mostly ends there.
        """
        self.samples, self.forecast, self.is_exhausted = samples, 0, False
        self.stands_for, self.counts = np.ones(self.n + 1), np.zeros(self.n + 1)
        self.level, self.suspect, self.filled = 0, -1, self.n + 1
        kernels().price_squares(self.losses, 0, &self.untried[0, 0])
        self.open_level(0, 0, 0)

    def run(self, double threshold, double most_work):
        """Go on to the next labelling, and return the states' labels and a bound on its value.

        A state that is left out has the label -1. Returns None when ``forecast`` has passed
        ``most_work``, or when there is no further labelling; ``is_exhausted`` says which.
        """
        cdef bint is_found
        self.limit = ((self.bound - threshold) / self.unit + self.tables.round_off) * (
            1 + 2 * self.tables.round_off
        )
        with nogil:
            is_found = self.search(threshold, most_work)
        return (self.labels(), self.value) if is_found else None

    def labels(self):
        """Where the search stands. States of later levels have the label -1 too."""
        cdef int t
        cdef int[::1] by_group = np.full(self.n + 1, -1, np.int32)
        for t in range(self.level + (self.level == self.n - 1)):
            by_group[self.tables.order[t]] = self.losses.labels[t]
        own = by_group.base[self.subproblem.groups.base]
        labels = np.where(own < 0, -1, (own + self.subproblem.shifts.base) % self.m)
        return labels[:len(labels) - 1].astype(np.int32)

    cdef bint search(self, double threshold, double most_work) noexcept nogil:
        cdef int t = self.level
        cdef double began, weight
        cdef bint is_found = False
        while t >= 0 and self.forecast <= most_work and not is_found:
            began, weight = self.work, self.stands_for[t]
            if not self.try_next(t):
                t -= 1
            elif t < self.n - 1:
                t += self.descends(t, threshold) and (self.samples == INFINITY or self.is_drawn(t))
            else:
                is_found = self.is_candidate(threshold)
            self.forecast += weight * (self.work - began)
        self.level, self.is_exhausted = t, t < 0
        return is_found

    cdef inline bint is_drawn(self, int t) noexcept nogil:
        self.counts[t] += self.stands_for[t]
        self.stands_for[t + 1] = max(self.stands_for[t], self.counts[t] / self.samples)
        self.noise = self.noise * 6364136223846793005ULL + 1442695040888963407ULL
        return (self.noise >> 11) * 2.0 ** -53 * self.stands_for[t + 1] <= self.stands_for[t]

    cdef inline bint try_next(self, int t) noexcept nogil:
        """Give the level its cheapest untried label, if that is within the limit."""
        cdef double *untried = &self.untried[t, 0]
        cdef double loss = untried[0]
        cdef int k, label = 0
        for k in range(1, self.m):
            label = k if untried[k] < loss else label
            loss = min(untried[k], loss)
        untried[label] = INFINITY
        if not loss + self.rest[t] < self.limit or (self.suspect >= 0 and self.is_backward(t)):
            return False
        self.spent[t + 1] = loss
        self.assign(t, label)
        return True

    cdef inline bint descends(self, int t, double threshold) noexcept nogil:
        """Open the next level, if the later ones can keep within the limit."""
        cdef double loss = self.spent[t + 1], rest, following = INFINITY
        cdef const float *row = self.row(t, t + 1)
        cdef double *squares = &self.untried[t + 1, 0]
        cdef int k
        if t + 1 >= self.light.first and self.most_value(t + 1) <= threshold:
            return False
        kernels().price_squares(self.losses, t + 1, squares)
        for k in range(self.m):
            following = min(following, row[k] + squares[k])
        # The next square alone often ends it, for much less than the next table costs.
        if not loss + self.rest[t] - self.least(row) + following < self.limit:
            return False
        rest = kernels().extend_losses(self.losses, t)
        self.work += max(self.losses.width / 8.0, 0.75) * (
            ROW_WORK * self.n + CUT_WORK * (self.losses.starts[t + 1] - self.losses.starts[t])
        )
        if not loss + rest < self.limit:
            return False
        if t + 1 < self.filled and not loss + rest + self.size_loss(t + 1) < self.limit:
            return False
        self.open_level(t + 1, loss, rest)
        return True

    cdef inline double most_value(self, int t) noexcept nogil:
        """Of the labellings that share the levels before a light one."""
        cdef double light = self.m * (self.n - self.light.first)
        self.work += ROW_WORK * (4 * t + light) * max(t - self.light.n_summed, 1)
        self.flows.sum_to(t, self.losses.labels)
        return (
            self.flows.values[t] + self.light.most_added(t, self.losses.labels)
            + self.most_of_variables
        )

    cdef inline const float *row(self, int level, int later) noexcept nogil:
        """What each label of a later level loses with the levels before ``level``."""
        return self.losses.tables + (
            <size_t> level * self.losses.n_rows + later
        ) * self.losses.width

    cdef inline float least(self, const float *row) noexcept nogil:
        cdef int k
        cdef float least = row[0]
        for k in range(1, self.m):
            least = min(least, row[k])
        return least

    cdef inline void open_level(self, int t, double loss, double rest) noexcept nogil:
        """``untried`` holds the level's squares."""
        cdef const float *row = self.row(t, t)
        cdef int k
        for k in range(self.m):
            self.untried[t, k] += loss + row[k]
        self.spent[t], self.rest[t] = loss, rest - self.least(row)

    cdef inline void assign(self, int t, int label) noexcept nogil:
        cdef int k, shift
        self.losses.labels[t], self.flows.n_summed = label, min(self.flows.n_summed, max(t, 1))
        self.light.n_summed = min(self.light.n_summed, t)
        if t < self.filled:
            self.filled = self.n + 1 if self.has_surplus_prices else t + 1
            for k in range(self.m):
                shift = wrap(k - label, self.m)
                self.surplus[t + 1, k] = self.surplus[t, k] + self.sizes[t, shift]
                self.prices[t + 1, k] = self.prices[t, k] + self.own_prices[t, shift]
                if self.surplus[t + 1, k] < 0:
                    self.filled = self.n + 1
        self.steps += 1
        self.work += STEP_WORK

    cdef inline double surplus_price(self, int t, int k) noexcept nogil:
        cdef int d
        cdef double price = self.prices[t, k]
        for d in range(self.m):
            price += self.product_prices[d] * max(self.surplus[t, wrap(k + d, self.m)], 0)
        return price

    cdef inline double surplus_loss(self, int t) noexcept nogil:
        """The slack of the rows on the least size, which only grows as clusters fill."""
        cdef int k
        cdef double loss = 0
        for k in range(self.m if self.has_surplus_prices else 0):
            if self.surplus[t, k] > 0:
                loss += self.surplus[t, k] * self.surplus_price(t, k)
        return loss

    cdef inline double size_loss(self, int t) noexcept nogil:
        """Each cluster that is still too small needs a later group of its own."""
        cdef int k, later
        cdef double loss = self.surplus_loss(t)
        cdef float regret
        cdef const float *row
        for k in range(self.m):
            if self.surplus[t, k] < 0:
                regret = INFINITY
                for later in range(t, self.n):
                    row = self.row(t, later)
                    regret = min(regret, row[k] - self.least(row))
                    if regret == 0:
                        break
                loss += regret
                self.work += ROW_WORK * self.m * (later - t)
        return loss

    cdef bint is_candidate(self, double threshold) noexcept nogil:
        cdef int q, k, t
        cdef const int *labels = self.losses.labels
        cdef double load
        self.work += 4 * ROW_WORK * self.n * (self.n - self.flows.n_summed)
        self.flows.sum_to(self.n, labels)
        self.value = self.flows.values[self.n] + self.most_of_variables
        if self.value <= threshold:
            return False
        self.suspect = self.flows.backward_step(labels)
        if self.suspect >= 0:
            return False
        for q in range(self.subproblem.floors.shape[0]):
            for k in range(self.m):
                load = 0
                for t in range(self.n):
                    load += self.subproblem.loads[
                        q, self.tables.order[t], wrap(k - labels[t], self.m)
                    ]
                if load < self.subproblem.floors[q]:
                    return False
        return self.judge is None or self.passes_judge(threshold)

    cdef bint passes_judge(self, double threshold) noexcept nogil:
        """Few states differ from one labelling to the next, so the tables follow by moves."""
        cdef int state, label
        for state in range(self.judged_groups.shape[0]):
            label = self.losses.labels[self.levels[self.subproblem.groups[state]]]
            label = wrap(label + self.subproblem.shifts[state], self.m)
            if self.judge.table.labels[self.judged_groups[state]] != label:
                self.judge.assign(self.judged_groups[state], label)
                self.work += 2 * ROW_WORK * self.judged_groups.shape[0]
        self.value = min(self.value, self.scale * self.judge.table.value)
        return self.value > threshold and self.judge.rows.may_hold()

    cdef bint is_backward(self, int t) noexcept nogil:
        """After a labelling with a backward step: whether all that is left at this level has it."""
        cdef int later, k, step = self.suspect, following = wrap(self.suspect + 1, self.m)
        cdef double crowding[MAX_CLUSTERS]
        cdef const float *row
        cdef double spare, room = self.limit - self.spent[t] - self.surplus_loss(t)
        room -= self.rest[t] + self.least(self.row(t, t))
        for k in range(self.m):
            crowding[k] = self.surplus_price(t, k) if self.surplus[t, k] >= 0 else 0
        for later in range(t, self.n):
            row, self.viable[later] = self.row(t, later), 0
            spare = room + self.least(row)
            for k in range(self.m):
                if row[k] + crowding[k] * self.sizes[later, 0] < spare:
                    self.viable[later] |= 1 if k == step else 2 if k == following else 4
        self.work += ROW_WORK * (self.n - t) * (self.n + 4 * self.m)
        if self.flows.must_run_backward(step, max(t, 1), self.losses.labels, &self.viable[0]):
            return True
        self.suspect = -1
        return False
