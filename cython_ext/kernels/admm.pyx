# cython: wraparound=False
"""The semidefinite relaxation of a subproblem, solved by ADMM in single precision.

The iteration only proposes a dual point. `Relaxation.certify` turns it into a bound.
"""

import numpy as np

from cycleplugins._native.kernels.certificate import certify
from cycleplugins._native.kernels.dispatch import fourier_bases

from libc.math cimport INFINITY, fabs, pow, sqrt
from libc.string cimport memcpy, memset

from cycleplugins._native.kernels.dispatch cimport (
    LANES, MAX_CLUSTERS, MEASURE, REBUILD, REDUCE, Iterate, aligned_zeros, cone_scratch_bytes,
    kernels, round_up, row_start, wrap,
)
from cycleplugins._native.kernels.quota_rows cimport QuotaRows
from cycleplugins._native.kernels.side_rows cimport SideRows
from cycleplugins._native.kernels.subproblem cimport Subproblem
from cycleplugins._native.kernels.team cimport (
    Team, team_await_first, team_dismiss, team_run, team_start,
)
from cycleplugins._native.kernels.triangle_pool cimport TrianglePool
from cycleplugins._native.kernels.triangle_separator cimport TriangleSeparator
from cycleplugins._native.kernels.warm_start cimport WarmStart

cdef enum:
    ROUND = 10  # iterations
    RECOVERY = 7  # iterations after a push, before the bound is good again
    SWEEPS = 2  # of the cuts, in an iteration
    N_CHUNKS = 8  # fixed, so that sums do not depend on the number of threads
    SMALLEST_THREADED = 64  # groups

cdef enum Stage:
    SIMPLICES
    BLOCKS
    CONE
    ADVANCE
    REFRESH

# Tuned on the public set and on generated repressilators, neurons and random chains.
cdef double RHO = 0.8
cdef float OVER_RELAXATION = 1.8
cdef float LARGEST_MOMENTUM = 0.8
cdef float ATTRACTION = 0.25
cdef double SCALING_POWER = 0.55
cdef double LIGHTEST_SCALED = 1e-3  # of the mean; lighter groups would lose their precision

cdef float FORBIDDEN = -1e30


cdef class Relaxation:
    """ADMM on "X in the cone, Y in the simplices and cuts, X = Y".

    ``estimate`` is the bound that the current dual point would give if it were free of round-off.
    ``blocks`` are those of the last certificate.
    """

    cdef readonly Subproblem subproblem
    cdef readonly long iterations
    cdef readonly double estimate
    cdef readonly double[::1] scales
    cdef readonly TrianglePool triangles
    cdef readonly QuotaRows quotas
    cdef readonly SideRows rows  # or None
    cdef readonly list blocks
    cdef TriangleSeparator separator
    cdef int[::1] attractor
    cdef double attractor_value
    cdef Iterate it
    cdef Team *team
    cdef Stage stage
    cdef list memory
    cdef char *cone_scratch
    cdef float *scaled_cost
    cdef float *spare
    cdef float *earlier
    cdef double maxima[N_CHUNKS]
    cdef double tops[MAX_CLUSTERS]  # the largest eigenvalue of each block of -U
    cdef double unit  # what 1 in the scaled dual values is worth
    cdef double on_cone, on_cone_a_round_ago  # the estimate for that dual
    cdef int threads
    cdef int n, m, streak, n_rounds
    cdef long next_round
    cdef bint with_triangles, is_measuring
    cdef bint is_on_polytope

    def __init__(
        self, Subproblem subproblem, WarmStart start=None, bint with_triangles=True, int threads=1
    ):
        self.subproblem, self.n, self.m = subproblem, subproblem.n_groups, subproblem.n_clusters
        self.threads = threads if self.n >= SMALLEST_THREADED else 1
        self.with_triangles, self.attractor = with_triangles, None
        self.estimate = self.on_cone_a_round_ago = INFINITY
        self.next_round = ROUND
        self.allocate()
        self.choose_scales()
        if self.rows is not None:
            self.rows.attach(&self.it, self.unit)
        self.load_costs()
        if start is None:
            self.load(np.zeros((self.n, self.n, self.m), np.float32), None, 0)
        else:
            self.resume(start)
        self.refresh()
        memcpy(self.earlier, self.it.shadow, sizeof(float) * self.it.n_slots * self.m)

    cdef allocate(self):
        cdef Iterate *it = &self.it
        cdef float[:, :, ::1] bases = fourier_bases(self.m)
        it.n_clusters, it.n_slots = self.m, row_start(self.n)
        it.width = 4 if self.m <= 4 else round_up(self.m, LANES)
        it.basis, it.inverse_basis = &bases[0, 0, 0], &bases[1, 0, 0]
        cdef size_t slots = it.n_slots, tiled = slots * self.m, by_slot = slots * it.width
        self.memory = [
            aligned_zeros(4 * (3 * by_slot + 5 * tiled + 3 * slots), <void **> &it.point),
            aligned_zeros(
                (self.m // 2 if self.threads > 1 else 2) * cone_scratch_bytes(self.n),
                <void **> &self.cone_scratch,
            ),
        ]
        self.scaled_cost = it.point + by_slot
        self.spare = self.scaled_cost + by_slot
        it.normal = self.spare + by_slot
        it.shadow = it.normal + tiled
        it.residual = it.shadow + tiled
        self.earlier = it.residual + tiled
        it.planes = self.earlier + tiled
        it.scale = it.planes + tiled
        it.inverse_scale = it.scale + slots
        it.weight = it.inverse_scale + slots
        # Shared also on one thread, so that the iterates do not depend on the number of threads.
        self.triangles = TrianglePool(self.n, self.m, self.n >= SMALLEST_THREADED)
        self.separator = TriangleSeparator(self.triangles, self.n)
        self.quotas = QuotaRows(self.subproblem)
        self.triangles.iterate = self.quotas.iterate = it
        self.rows = None if self.subproblem.rows is None else SideRows(self.subproblem)

    cdef choose_scales(self):
        """Weigh each group by a power of its costs, so that light and heavy ones converge alike."""
        cdef double[:, :, ::1] cost = self.subproblem.cost
        if self.rows is not None:
            cost = cost.copy()
            self.rows.add_typical_prices(cost)
        cdef double[::1] scales = np.zeros(self.n)
        cdef int g, h, d, slot
        cdef double mean = 0, total = 0, squares = 0, high, low, ratio
        for g in range(self.n):
            for h in range(self.n):
                high = low = cost[g, h, 0]
                for d in range(1, self.m):
                    high, low = max(high, cost[g, h, d]), min(low, cost[g, h, d])
                scales[g] += high - low
            mean += scales[g] / self.n
        mean = mean or 1
        for g in range(self.n):
            scales[g] = pow(max(scales[g] / mean, LIGHTEST_SCALED), SCALING_POWER)
            total += scales[g]
        for g in range(self.n):
            scales[g] = sqrt(scales[g] * self.n / total)
            for h in range(g + 1):
                slot = row_start(g) + h
                self.it.scale[slot] = scales[g] * scales[h]
                self.it.inverse_scale[slot] = 1 / self.it.scale[slot]
                self.it.weight[slot] = (1 + (g != h)) * self.it.scale[slot] * self.it.scale[slot]
                for d in range(self.m):
                    ratio = cost[g, h, d] / mean * self.it.inverse_scale[slot]
                    squares += 2 * ratio * ratio
        self.scales, self.unit = scales, RHO * mean * (sqrt(squares) or 1) / self.n

    cdef inline size_t tiled(self, int slot) noexcept nogil:
        return <size_t> (slot // LANES) * LANES * self.m + slot % LANES

    cdef void load_costs(self) noexcept:
        """Fill ``scaled_cost``, the costs as they act on the projection."""
        cdef int g, h, d, slot
        cdef double factor, cost
        for slot in range(self.it.n_slots):
            for d in range(1, self.m):
                self.scaled_cost[slot * self.it.width + d] = FORBIDDEN
        for g in range(self.n):
            for h in range(g):
                slot = row_start(g) + h
                factor = 2 / (self.unit * self.it.weight[slot])
                for d in range(self.m):
                    cost = self.subproblem.cost[g, h, d] * factor
                    self.scaled_cost[slot * self.it.width + d] = (
                        FORBIDDEN if not self.subproblem.allowed[g, h, d]
                        else cost if fabs(cost) > 1e-12 else 0
                    )

    cdef void load(
        self, const float[:, :, ::1] point, const float[:, :, ::1] dual, double dual_unit
    ) noexcept:
        """Set Y + U. `refresh` restores the sums over d, so a pair of zeros starts uniform."""
        cdef int g, h, d, slot
        cdef float factor, value
        for g in range(self.n):
            for h in range(g + 1):
                slot = row_start(g) + h
                factor = dual_unit / self.unit * (1 + (g != h)) / self.it.weight[slot]
                for d in range(self.m):
                    value = point[g, h, d] if g != h else d == 0
                    if dual is not None:  # so that the start itself can be certified
                        self.it.point[slot * self.it.width + d] = value
                        value += factor * dual[g, h, d]
                    self.it.shadow[self.tiled(slot) + d * LANES] = value

    cdef resume(self, WarmStart start):
        groups, shifts = start.map_groups(self.subproblem)
        point, dual, multipliers = start.contract(self.subproblem, groups, shifts)
        self.load(point, dual, start.unit)
        self.triangles.inherit(
            start.cut_keys, start.cut_multipliers, groups, shifts, self.unit / start.unit
        )
        self.quotas.multipliers = np.multiply(multipliers, start.unit / self.unit)
        self.quotas.select(False)
        if self.rows is not None:
            self.rows.resume(start.row_prices, start.variables)

    cdef void refresh(self) noexcept nogil:
        """Rebuild the projection's input from its parts, which removes the drift of round-off."""
        memset(self.spare, 0, sizeof(float) * self.it.n_slots * self.it.width)
        self.triangles.spread(self.spare)
        self.quotas.spread(self.spare)
        if self.rows is not None:
            self.rows.spread(self.spare)
        self.run(REFRESH)

    cdef void refresh_slots(self, int first, int last) noexcept nogil:
        cdef Iterate *it = &self.it
        cdef int slot, d, m = self.m
        cdef size_t place, own
        cdef float excess
        for slot in range(first, last):
            place, own, excess = self.tiled(slot), <size_t> slot * it.width, -1
            for d in range(m):
                excess += it.shadow[place + d * LANES]
            excess /= m
            for d in range(m):
                it.shadow[place + d * LANES] -= excess
                it.normal[place + d * LANES] = (
                    it.shadow[place + d * LANES] - it.point[own + d]
                    + (self.scaled_cost[own + d] + self.spare[own + d])
                )

    cdef void run_task(self, int task) noexcept nogil:
        cdef int tiles = self.it.n_slots // LANES
        cdef int first = task * tiles // N_CHUNKS, last = (task + 1) * tiles // N_CHUNKS
        if self.stage == SIMPLICES:
            kernels().project_simplices(&self.it, first, last)
        elif self.stage == BLOCKS:
            self.maxima[task] = kernels().to_blocks(&self.it, first, last, not self.is_measuring)
        elif self.stage == REFRESH:
            self.refresh_slots(first * LANES, last * LANES)
        elif self.stage == ADVANCE:
            self.maxima[task] = kernels().advance(&self.it, first, last, OVER_RELAXATION)
        else:
            self.run_cone_task(task)

    cdef void run_cone_task(self, int task) noexcept nogil:
        """An even m has a real block. Two threads do half of it each, beside their own blocks."""
        cdef int last = MEASURE if self.is_measuring else REBUILD
        cdef int block = task, steps = REDUCE | last, n_blocks = self.m // 2
        cdef int second_half = (n_blocks + 1) // 2
        if self.m % 2 == 0:
            block = task - 1 - (task > second_half)
            if task == 0 or task == second_half:
                block, steps = n_blocks - 1, last if task else REDUCE
        if steps == last:
            team_await_first(self.team)
        cdef float *real = self.it.planes + <size_t> 2 * block * self.it.n_slots
        cdef bint is_real = 2 * (block + 1) == self.m
        cdef int area = block if self.threads > 1 else is_real
        self.tops[block] = kernels().project_cone(
            self.n, real, NULL if is_real else real + self.it.n_slots,
            self.cone_scratch + area * cone_scratch_bytes(self.n), steps,
        )

    cdef void run(self, Stage stage) noexcept nogil:
        self.stage = stage
        cdef int n_tasks = self.m // 2 + (self.m % 2 == 0) if stage == CONE else N_CHUNKS
        team_run(self.team, _run_task, <void *> self, n_tasks)

    cdef int step(self, bint is_last) except -1 nogil:
        cdef int sweep
        cdef double rhs = 0
        self.run(SIMPLICES)
        for sweep in range(SWEEPS):
            if sweep == SWEEPS - 1 and self.with_triangles and self.iterations:
                self.separator.separate(self.team)
            rhs = self.triangles.sweep(self.team)
            rhs += self.quotas.sweep()
            if self.rows is not None:
                rhs += self.rows.sweep()
            self.run(SIMPLICES)
        if self.rows is not None:
            self.rows.advance()
        cdef double on_polytope = self.measure(rhs) if is_last else INFINITY
        self.run(BLOCKS)
        self.run(CONE)
        self.run(ADVANCE)
        self.on_cone = self.sum_of_maxima(rhs)
        self.estimate = min(self.on_cone, on_polytope)
        self.is_on_polytope = on_polytope < self.on_cone
        self.iterations += 1
        return 0

    cdef double sum_of_maxima(self, double rhs) noexcept nogil:
        cdef int chunk
        cdef double total = -2 * rhs
        for chunk in range(N_CHUNKS):
            total += self.maxima[chunk]
        return self.subproblem.constant + self.unit * total

    cdef double measure(self, double rhs) noexcept nogil:
        """The estimate for the dual on the polytope, which takes about a quarter of a step."""
        cdef int block
        cdef double tops = 0
        self.is_measuring = True
        self.run(BLOCKS)
        self.run(CONE)
        self.is_measuring = False
        for block in range(self.m // 2):
            tops += (1 + (2 * block + 2 != self.m)) * self.tops[block]
        return self.sum_of_maxima(rhs) + self.unit * tops * self.n / self.m

    cdef void extrapolate(self, bint may_push) noexcept nogil:
        """Carry on in the direction of the last round, the more boldly the longer it has paid.

        Single steps oscillate, but over a round the iterate drifts steadily and slowly.
        """
        self.streak += 1
        if self.on_cone > self.on_cone_a_round_ago:
            self.streak //= 2
        self.on_cone_a_round_ago = self.on_cone
        cdef float now, momentum = may_push * min(1 - 2.0 / max(self.streak, 2), LARGEST_MOMENTUM)
        cdef size_t place
        for place in range(<size_t> self.it.n_slots * self.m):
            now = self.it.shadow[place]
            self.it.shadow[place] = now + momentum * (now - self.earlier[place])
            self.earlier[place] = now
        self.triangles.extrapolate(momentum)

    cdef void begin_round(self, bint may_push) noexcept nogil:
        self.next_round, self.n_rounds = self.iterations + ROUND, self.n_rounds + 1
        if may_push and self.attractor is not None and self.objective() <= self.attractor_value:
            self.approach_attractor()
        self.extrapolate(may_push)
        self.quotas.record()
        # While no quota binds, as in most problems, look for violated ones less often.
        self.quotas.select(self.quotas.count > 0 or self.n_rounds % 3 == 1)
        self.refresh()

    def iterate(self, int count, must_stop=None):
        """Take ``count`` steps, or fewer if ``must_stop()`` says so, and return the estimate."""
        cdef int step
        self.team = team_start(self.threads)
        try:
            for step in range(count):
                with nogil:
                    if self.iterations >= self.next_round:
                        self.begin_round(count - step >= RECOVERY)
                    self.step(step == count - 1)
                if must_stop is not None and must_stop():
                    break
        finally:
            team_dismiss(self.team)
            self.team = NULL
        return self.estimate

    def attract(self, const int[::1] labels, double value):
        """Draw Y towards a labelling of this value, if the node has it, whenever Y is worth less.

        Where the relaxation is tight, that is its optimum, which Y would approach only slowly.
        """
        cdef Subproblem node = self.subproblem
        cdef int[::1] by_group = np.full(self.n, -1, np.int32)
        cdef int i, g, h, label
        self.attractor, by_group[0] = None, 0
        for i in range(len(labels)):
            g, label = node.groups[i], wrap(labels[i] - node.shifts[i], self.m)
            if g >= 0 and by_group[g] not in (-1, label):
                return
            if g >= 0:
                by_group[g] = label
        for g in range(self.n):
            for h in range(g):
                if not node.allowed[g, h, wrap(by_group[h] - by_group[g], self.m)]:
                    return
        self.attractor, self.attractor_value = by_group, value

    cdef void approach_attractor(self) noexcept nogil:
        cdef int g, h, d, slot, wanted
        cdef float move
        for g in range(self.n):
            for h in range(g):
                slot, wanted = row_start(g) + h, wrap(self.attractor[h] - self.attractor[g], self.m)
                for d in range(self.m):
                    move = ATTRACTION * ((d == wanted) - self.it.point[slot * self.it.width + d])
                    self.it.shadow[self.tiled(slot) + d * LANES] += move
                    self.earlier[self.tiled(slot) + d * LANES] += move

    def value(self):
        """The objective at the primal point, which the bound approaches."""
        return self.objective()

    cdef double objective(self) noexcept nogil:
        cdef int g, h, d
        cdef double total = 0, of_variables = 0 if self.rows is None else self.rows.objective()
        cdef const float *pair
        for g in range(self.n):
            for h in range(g):
                pair = self.it.point + (row_start(g) + h) * self.it.width
                for d in range(self.m):
                    total += self.subproblem.cost[g, h, d] * pair[d]
        return self.subproblem.constant + 2 * total + of_variables

    def snapshot(self):
        """The state after the last step."""
        cdef float[:, :, ::1] point = np.empty((self.n, self.n, self.m), np.float32)
        cdef int g, h, d
        for g in range(self.n):
            for h in range(g + 1):
                for d in range(self.m):
                    point[g, h, d] = point[h, g, wrap(-d, self.m)] = (
                        self.it.point[(row_start(g) + h) * self.it.width + d]
                    )
        cdef WarmStart state = WarmStart()
        state.groups, state.shifts = self.subproblem.groups.base, self.subproblem.shifts.base
        state.point, state.scales = point.base, self.scales.base
        state.dual = self.dual(OVER_RELAXATION - 1)
        state.unit = self.unit
        state.cut_keys, state.cut_multipliers = self.triangles.active()
        self.quotas.record()
        state.quota_multipliers = self.quotas.multipliers.base.copy()
        if self.rows is not None:
            state.row_prices, state.variables = self.rows.snapshot()
        return state

    cdef dual(self, float back):
        """The dual matrix as it was ``back`` residuals ago.

        All of the last move back lies that of the projection on the polytope, whose error enters
        the bound as an eigenvalue, where most of it cancels. One residual on lies that of the cone.
        """
        cdef float[:, :, ::1] dual = np.empty((self.n, self.n, self.m), np.float32)
        cdef int g, h, d, slot
        cdef size_t place
        for g in range(self.n):
            for h in range(g + 1):
                slot = row_start(g) + h
                for d in range(self.m):
                    place = self.tiled(slot) + d * LANES
                    dual[g, h, d] = dual[h, g, wrap(-d, self.m)] = self.it.scale[slot] ** 2 * (
                        self.it.shadow[place] - self.it.point[slot * self.it.width + d]
                        - back * self.it.residual[place]
                    )
        return dual.base

    def certify(self, must_stop=bool):
        """Return a valid bound, its slacks (see `certificate.certify`) and the current state."""
        cdef WarmStart state = self.snapshot()
        cdef double[:, :, ::1] gain = self.subproblem.cost.base.copy()
        cdef double rhs = self.triangles.price(gain, 2 * self.unit), size = rhs
        rhs += self.quotas.price(gain, 2 * self.unit, &size)
        # The cuts' terms were summed one by one: allow each addition its round-off.
        cdef double margin = 1e-15 * (self.triangles.count() + self.quotas.count + self.n) * size
        if self.rows is not None:
            margin += self.rows.price(gain)
        dual, self.blocks = self.dual(OVER_RELAXATION) if self.is_on_polytope else state.dual, []
        bound, slack = certify(
            gain, self.subproblem.allowed, dual, state.unit, self.scales,
            self.subproblem.constant - rhs + margin, must_stop, self.blocks,
        )
        return bound, slack, state


cdef void _run_task(void *relaxation, int task) noexcept nogil:
    (<Relaxation> relaxation).run_task(task)
