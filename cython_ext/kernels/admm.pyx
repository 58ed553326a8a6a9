# cython: wraparound=False
"""The semidefinite relaxation of a subproblem, solved by ADMM in single precision.

The iteration only proposes a dual point. `Relaxation.certify` turns it into a bound.
"""

from functools import cache

import numpy as np

from cycleplugins._native.kernels.certificate import certify

from cython.parallel cimport prange
from libc.math cimport INFINITY, fabs, pow, sqrt
from libc.string cimport memset

from cycleplugins._native.kernels.dispatch cimport (
    LANES, Iterate, aligned_zeros, cone_scratch_bytes, kernels, round_up, row_start, wrap,
)
from cycleplugins._native.kernels.quota_rows cimport QuotaRows
from cycleplugins._native.kernels.subproblem cimport Subproblem
from cycleplugins._native.kernels.triangle_pool cimport TrianglePool
from cycleplugins._native.kernels.triangles cimport TriangleFinder
from cycleplugins._native.kernels.warm_start cimport WarmStart

TUNE = dict(rho=0.5, power=0.7, floor=1e-3, sweeps=2, relax=1.5, sor=1.0, every=10, least=1e-4, facets=100, anchor=1.0, fresh=1)

cdef enum:
    N_CHUNKS = 8  # fixed, so that sums do not depend on the number of threads
    SMALLEST_THREADED = 64  # groups

cdef enum Stage:
    SIMPLICES
    BLOCKS
    CONE
    ADVANCE

cdef float FORBIDDEN = -1e30


@cache
def _fourier_bases(m):
    """The transform from differences to the blocks' real and imaginary parts, and its inverse."""
    blocks = np.arange(2, m + 1) // 2
    angles = 2 * np.pi / m * np.outer(blocks, np.arange(m))
    basis = np.where(np.arange(m - 1)[:, None] % 2, np.sin(angles), np.cos(angles))
    copies = np.where(2 * blocks == m, 1, 2)[:, None]
    return np.array([basis, basis * copies / m], np.float32)


cdef class Relaxation:
    cdef readonly Subproblem subproblem
    cdef readonly long iterations
    cdef readonly double estimate, residual, rho
    cdef readonly double[::1] scales
    cdef readonly TrianglePool triangles
    cdef readonly QuotaRows quotas
    cdef TriangleFinder finder
    cdef Iterate it
    cdef list memory
    cdef char *cone_scratch
    cdef float *pull
    cdef float *spare
    cdef double sums[N_CHUNKS][2]
    cdef double cost_unit
    cdef int n, m, threads, next_facet
    cdef bint with_triangles
    cdef public int sweeps, every, facets
    cdef public float relax, sor, least

    def __init__(
        self, Subproblem subproblem, WarmStart start=None, bint with_triangles=True, int threads=1,
        rho=None,
    ):
        self.subproblem, self.n, self.m = subproblem, subproblem.n_groups, subproblem.n_clusters
        self.threads = threads if self.n >= SMALLEST_THREADED else 1
        self.with_triangles = with_triangles
        self.rho, self.sweeps, self.every, self.facets = rho or TUNE["rho"], TUNE["sweeps"], TUNE["every"], TUNE["facets"]
        self.relax, self.sor, self.least = TUNE["relax"], TUNE["sor"], TUNE["least"]
        self.estimate = INFINITY
        self.allocate()
        self.choose_scales()
        self.load_costs()
        if start is None:
            self.load(np.zeros((self.n, self.n, self.m), np.float32), None, 0)
        else:
            self.resume(start)
        self.refresh()

    cdef allocate(self):
        cdef Iterate *it = &self.it
        cdef float[:, :, ::1] bases = _fourier_bases(self.m)
        it.n_clusters, it.n_slots = self.m, row_start(self.n)
        it.width = 4 if self.m <= 4 else round_up(self.m, LANES)
        it.basis, it.inverse_basis = &bases[0, 0, 0], &bases[1, 0, 0]
        cdef size_t slots = it.n_slots, tiled = slots * self.m, by_slot = slots * it.width
        self.memory = [
            aligned_zeros(4 * (3 * by_slot + 4 * tiled + 3 * slots), <void **> &it.point),
            aligned_zeros(
                (self.m // 2 if self.threads > 1 else 1) * cone_scratch_bytes(self.n),
                <void **> &self.cone_scratch,
            ),
        ]
        self.pull = it.point + by_slot
        self.spare = self.pull + by_slot
        it.normal = self.spare + by_slot
        it.shadow = it.normal + tiled
        it.residual = it.shadow + tiled
        it.planes = it.residual + tiled
        it.scale = it.planes + tiled
        it.inverse_scale = it.scale + slots
        it.weight = it.inverse_scale + slots
        self.finder = TriangleFinder(self.n, self.m, self.threads)
        self.triangles, self.quotas = TrianglePool(self.finder.family), QuotaRows(self.subproblem)
        self.triangles.iterate = self.quotas.iterate = it

    cdef choose_scales(self):
        """Weigh each group by a power of its costs, so that light and heavy ones converge alike."""
        cdef const double[:, :, ::1] cost = self.subproblem.cost
        cdef double[::1] scales = np.zeros(self.n)
        cdef int g, h, d, slot
        cdef double mean = 0, total = 0, squares = 0, high, low, ratio
        cdef double power = TUNE["power"], floor = TUNE["floor"]
        for g in range(self.n):
            for h in range(self.n):
                high = low = cost[g, h, 0]
                for d in range(1, self.m):
                    high, low = max(high, cost[g, h, d]), min(low, cost[g, h, d])
                scales[g] += high - low
            mean += scales[g] / self.n
        mean = mean or 1
        for g in range(self.n):
            scales[g] = pow(max(scales[g] / mean, floor), power)
            if g == 0:
                scales[g] *= TUNE["anchor"]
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
        self.scales, self.cost_unit = scales, mean * (sqrt(squares) or 1) / self.n

    cdef inline double unit(self) noexcept nogil:
        """What one unit of the scaled dual values is worth."""
        return self.rho * self.cost_unit

    cdef inline size_t tiled(self, int slot) noexcept nogil:
        return <size_t> (slot // LANES) * LANES * self.m + slot % LANES

    cdef void load_costs(self) noexcept:
        """Fill ``pull``, the costs as they act on the projection."""
        cdef int g, h, d, slot
        cdef double factor, pull
        for slot in range(self.it.n_slots):
            for d in range(1, self.m):
                self.pull[slot * self.it.width + d] = FORBIDDEN
        for g in range(self.n):
            for h in range(g):
                slot = row_start(g) + h
                factor = 2 / (self.unit() * self.it.weight[slot])
                for d in range(self.m):
                    pull = self.subproblem.cost[g, h, d] * factor
                    self.pull[slot * self.it.width + d] = (
                        FORBIDDEN if not self.subproblem.allowed[g, h, d]
                        else pull if fabs(pull) > 1e-12 else 0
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
                factor = dual_unit / self.unit() * (1 + (g != h)) / self.it.weight[slot]
                for d in range(self.m):
                    value = point[g, h, d] if g != h else d == 0
                    if dual is not None:
                        value += factor * dual[g, h, d]
                    self.it.shadow[self.tiled(slot) + d * LANES] = value

    cdef resume(self, WarmStart start):
        groups, shifts = start.map_groups(self.subproblem)
        point, dual, multipliers = start.contract(self.subproblem, groups, shifts)
        self.load(point, dual, start.unit)
        self.triangles.inherit(
            start.cut_keys, start.cut_multipliers, groups, shifts, self.unit() / start.unit
        )
        self.quotas.multipliers = np.multiply(multipliers, start.unit / self.unit())
        self.quotas.select(False)

    cdef void refresh(self) noexcept nogil:
        """Rebuild the projection's input from its parts, which removes the drift of round-off."""
        cdef Iterate *it = &self.it
        cdef int slot, d, m = self.m
        cdef size_t place, own
        cdef float excess
        memset(self.spare, 0, sizeof(float) * it.n_slots * it.width)
        self.triangles.spread(self.spare)
        self.quotas.spread(self.spare)
        for slot in range(it.n_slots):
            place, own, excess = self.tiled(slot), <size_t> slot * it.width, -1
            for d in range(m):
                excess += it.shadow[place + d * LANES]
            excess /= m
            for d in range(m):
                it.shadow[place + d * LANES] -= excess
                it.normal[place + d * LANES] = (
                    it.shadow[place + d * LANES] - it.point[own + d]
                    + (self.pull[own + d] + self.spare[own + d])
                )

    cdef void run_task(self, Stage stage, int task) noexcept nogil:
        cdef int tiles = self.it.n_slots // LANES
        cdef int first = task * tiles // N_CHUNKS, last = (task + 1) * tiles // N_CHUNKS
        cdef float *real
        if stage == SIMPLICES:
            kernels().project_simplices(&self.it, first, last)
        elif stage == BLOCKS:
            kernels().to_blocks(&self.it, first, last)
        elif stage == ADVANCE:
            kernels().advance(&self.it, first, last, self.relax, self.sums[task])
        else:
            real = self.it.planes + <size_t> 2 * task * self.it.n_slots
            kernels().project_cone(
                self.n, real, NULL if 2 * (task + 1) == self.m else real + self.it.n_slots,
                self.cone_scratch + (task * cone_scratch_bytes(self.n) if self.threads > 1 else 0),
            )

    cdef void run(self, Stage stage) noexcept nogil:
        cdef int task, n_tasks = self.m // 2 if stage == CONE else N_CHUNKS
        if self.threads == 1:
            for task in range(n_tasks):
                self.run_task(stage, task)
        else:
            for task in prange(n_tasks, num_threads=self.threads, schedule="dynamic"):
                self.run_task(stage, task)

    cdef void step(self) noexcept nogil:
        cdef int chunk, _sweep
        cdef double maxima = 0, squares = 0
        self.run(SIMPLICES)
        if self.triangles.count or self.quotas.count:
            for _sweep in range(self.sweeps):
                self.triangles.sweep(self.sor)
                self.quotas.sweep()
                self.run(SIMPLICES)
        self.run(BLOCKS)
        self.run(CONE)
        self.run(ADVANCE)
        for chunk in range(N_CHUNKS):
            maxima += self.sums[chunk][0]
            squares += self.sums[chunk][1]
        self.residual = sqrt(squares)
        self.estimate = self.subproblem.constant + self.unit() * (
            maxima - 2 * (self.triangles.weighted_rhs() + self.quotas.weighted_rhs())
        )
        self.iterations += 1

    cdef int separate(self) except -1 nogil:
        cdef int g, h, c, found, facets = min(self.facets, self.finder.family.n_facets)
        if self.with_triangles:
            for g in range(self.n):
                for h in range(g):
                    self.finder.set_pair(g, h, self.it.point + (row_start(g) + h) * self.it.width)
            found = self.finder.search(self.least, self.next_facet, facets)
            self.next_facet += facets
            self.triangles.make_room(found)
            for c in range(found):
                self.triangles.add(self.finder.found[c], 0)
        self.quotas.record()
        self.quotas.select(True)
        self.refresh()
        return 0

    def iterate(self, int count, double target=-INFINITY):
        """Take ``count`` steps, fewer if the estimate reaches ``target``; return its least."""
        cdef double least = INFINITY
        cdef int _step
        with nogil:
            for _step in range(count):
                if self.iterations and self.iterations % self.every == 0:
                    self.separate()
                self.step()
                least = min(least, self.estimate)
                if least <= target:
                    break
        return least

    def set_rho(self, double rho):
        cdef int slot, d, c
        cdef float q = self.rho / rho, y
        for slot in range(self.it.n_slots):
            for d in range(self.m):
                y = self.it.point[slot * self.it.width + d]
                self.it.shadow[self.tiled(slot) + d * LANES] = y + q * (self.it.shadow[self.tiled(slot) + d * LANES] - y)
        for c in range(self.triangles.count):
            self.triangles.cuts[c].multiplier *= q
        for c in range(self.quotas.count):
            self.quotas.rows[c].multiplier *= q
        self.rho = rho
        self.load_costs()
        self.refresh()

    def raw(self):
        return np.asarray(<float[:self.it.n_slots * self.m]> self.it.shadow), np.asarray(<float[:self.it.n_slots]> self.it.weight)

    def touch(self):
        self.refresh()

    def value(self):
        """The objective at the primal point, which the bound approaches."""
        cdef int g, h, d
        cdef double total = 0
        cdef const float *pair
        for g in range(self.n):
            for h in range(g):
                pair = self.it.point + (row_start(g) + h) * self.it.width
                for d in range(self.m):
                    total += self.subproblem.cost[g, h, d] * pair[d]
        return self.subproblem.constant + 2 * total

    def snapshot(self):
        """The state after the last step."""
        cdef float[:, :, ::1] point = np.empty((self.n, self.n, self.m), np.float32)
        cdef float[:, :, ::1] dual = np.empty((self.n, self.n, self.m), np.float32)
        cdef int g, h, d, slot, back
        cdef size_t place
        cdef float y
        for g in range(self.n):
            for h in range(g + 1):
                slot = row_start(g) + h
                for d in range(self.m):
                    place, back = self.tiled(slot) + d * LANES, wrap(-d, self.m)
                    y = self.it.point[slot * self.it.width + d]
                    point[g, h, d] = point[h, g, back] = y
                    # X - (Y - U) as the cone projection left it, before U moved on.
                    dual[g, h, d] = dual[h, g, back] = self.it.scale[slot] * self.it.scale[slot] * (
                        self.it.shadow[place] - y + (1 - self.relax) * self.it.residual[place]
                    )
        cdef WarmStart state = WarmStart()
        state.groups, state.shifts = self.subproblem.groups.base, self.subproblem.shifts.base
        state.point, state.dual, state.scales = point.base, dual.base, self.scales.base
        state.unit = self.unit()
        state.cut_keys, state.cut_multipliers = self.triangles.active(1)
        self.quotas.record()
        state.quota_multipliers = self.quotas.multipliers.base.copy()
        return state

    def certify(self):
        """Return a valid bound, its slacks (see `certificate.certify`) and the current state."""
        cdef WarmStart state = self.snapshot()
        cdef double[:, :, ::1] gain = self.subproblem.cost.base.copy()
        cdef double rhs = (
            self.triangles.price(gain, 2 * self.unit()) + self.quotas.price(gain, 2 * self.unit())
        )
        # The cuts' terms were summed one by one: allow each addition its round-off.
        cdef double margin = 1e-15 * (self.triangles.count + self.quotas.count + self.n) * fabs(rhs)
        bound, slack = certify(
            gain, self.subproblem.allowed, state.dual, state.unit, self.scales,
            self.subproblem.constant - rhs + margin,
        )
        return bound, slack, state
