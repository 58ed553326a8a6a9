# cython: wraparound=False
"""The semidefinite relaxation on a working set of pairs, with each block held as V V^H.

As in `admm`, the iteration only proposes a dual point, in single precision.
"""

import numpy as np

from cycleplugins._native.kernels.dispatch import fourier_bases

from libc.math cimport sqrtf
from libc.stdint cimport int64_t

from cycleplugins._native.kernels.dispatch cimport (
    LANES, Ascent, PairIterate, TriangleCut, aligned_zeros, kernels,
)
from cycleplugins._native.kernels.team cimport Team, team_dismiss, team_run, team_start
from cycleplugins._native.kernels.triangle_sampler cimport TriangleSampler
from cycleplugins._native.kernels.working_set cimport WorkingSet, tiled

cdef enum Stage:
    CUTS
    PAIRS
    SLOPES
    CLIMB

# A vector's step is one over its stiffness: a share of its pairs' penalties, or of their slopes
# while settling, plus a share of its gradient's length. Much less makes the iteration oscillate.
cdef float STIFFNESS = 0.85
cdef float CURVATURE = 0.95
cdef float SETTLING_STIFFNESS = 0.28
cdef float SETTLING_CURVATURE = 1.05
cdef float LEAST_STIFFNESS = 1e-12
cdef float DAMPING = 0.35  # 1 would be Nesterov's momentum, and 0 Polyak's


cdef floats(shape):
    """Zeros that start a cache line."""
    cdef void *address
    cdef size_t n_bytes = 4 * np.prod(shape, dtype=np.int64)
    memory = aligned_zeros(n_bytes, &address)
    start = <size_t> address - memory.ctypes.data
    return memory[start:start + n_bytes].view(np.float32).reshape(shape)


cdef widened(rows):
    n, blocks, size = rows.shape
    wider = floats((n, blocks, 2 * size))
    wider.reshape(n, blocks, 2, size)[..., :size // 2] = rows.reshape(n, blocks, 2, size // 2)
    return wider


cdef class LowRank:
    """An augmented Lagrangian on "X = V V^H, Y in the simplices and cuts, X = Y".

    A step sweeps the cuts once, projects Y, moves U a little, and moves V along its gradient.

    Parameters
    ----------
    held : WorkingSet
    net, coherence : ndarray
        By ``held.origin``: a pair's worth at the differences 1 and 0.
    rank : {16, 32}
    rng : numpy.random.Generator
    threads : int
    """

    cdef readonly WorkingSet held
    cdef const double[::1] net, coherence
    cdef float[:, :, ::1] factors, velocity, settled, settling
    cdef float[:, :, :, ::1] gradients
    cdef float[:, ::1] stiffness, settling_stiffness, lengths, point
    cdef float[::1] rest, mean, mean_multipliers
    cdef int64_t[:, ::1] cut_ranges
    cdef PairIterate it
    cdef Ascent ascent
    cdef Team *team
    cdef Stage stage
    cdef object rng
    cdef int n, m, threads, until_sample
    cdef int n_averaged
    cdef bint has_point

    def __init__(self, WorkingSet held not None, net, coherence, int rank, rng, int threads=1):
        if rank not in (16, 32):
            raise ValueError(f"the rank must be 16 or 32, not {rank}")
        self.held, self.net, self.coherence = held, net, coherence
        self.rng, self.threads = rng, threads
        self.n, self.m = held.n_states, held.n_clusters
        shape = (self.n, self.m // 2, 2 * rank)
        self.adopt(self.shaken(np.zeros(shape, np.float32), 1), floats(shape))
        self.lengths = floats(shape[:2])
        cdef float[:, :, ::1] bases = fourier_bases(self.m)
        self.it.n_clusters, self.it.width = self.m, held.width
        self.it.basis, self.it.inverse_basis = &bases[0, 0, 0], &bases[1, 0, 0]
        self.ascent.lengths = &self.lengths[0, 0]
        self.ascent.damping = DAMPING
        self.cut_ranges = held.share_cuts(threads)
        self.refresh()

    cdef adopt(self, factors, velocity):
        self.gradients = floats((self.threads, *factors.shape))
        self.factors, self.velocity, self.settled = factors, velocity, None
        self.it.rank = self.ascent.rank = factors.shape[2] // 2
        self.ascent.gradient = &self.gradients[0, 0, 0, 0]

    def double_rank(self):
        """The new columns are zero, and stay so until the next `shake`."""
        if self.it.rank == 64:
            raise ValueError("the rank cannot exceed 64")
        self.adopt(widened(self.factors.base), widened(self.velocity.base))

    cdef shaken(self, factors, float noise):
        moved = floats(factors.shape)
        self.rng.standard_normal(dtype=np.float32, out=moved)
        moved *= noise / sqrtf(factors.shape[2])
        moved += factors
        moved /= np.sqrt(np.einsum("ikr,ikr->ik", moved, moved))[:, :, None]
        return moved

    def start_near(self, labels, float noise):
        """Move V to a clustering. That is a saddle point, so some ``noise`` is needed."""
        angles = 2 * np.pi / self.m * np.outer(labels, np.arange(1, self.m // 2 + 1))
        factors = np.zeros_like(self.factors.base)
        factors[:, :, 0], factors[:, :, self.it.rank] = np.cos(angles), np.sin(angles)
        self.factors = self.shaken(factors, noise)

    def shake(self, float noise):
        self.factors = self.shaken(self.factors.base, noise)

    def scale_penalties(self, float factor):
        self.held.scale_penalties(factor)
        self.refresh()

    def refresh(self):
        """Rebuild the projection's input from its parts, which removes the drift of round-off."""
        cdef WorkingSet held = self.held
        cdef int pair, d, plane, m = self.m, slots = (held.n_tiles + 1) * LANES
        cdef float value
        cdef float *rest
        cdef float *dual
        cdef double[::1] totals = np.full(self.n, LEAST_STIFFNESS)
        self.point, self.rest = floats((slots, held.width)), floats(slots * m)
        self.it.first, self.it.second = &held.first[0], &held.second[0]
        self.it.weight, self.it.dual = &held.weight[0], &held.dual[0]
        self.it.point, self.it.rest = &self.point[0, 0], &self.rest[0]
        for pair in range(held.n_pairs):
            rest, dual = self.it.rest + tiled(pair, m), self.it.dual + tiled(pair, m - 1)
            for d in range(m):
                value = 0
                for plane in range(m - 1):
                    value += self.it.inverse_basis[plane * m + d] * dual[plane * LANES]
                rest[d * LANES] = value
            if held.origin[pair] >= 0:
                value = self.net[held.origin[pair]] / held.weight[pair]
                rest[0] += self.coherence[held.origin[pair]] / held.weight[pair]
                rest[LANES] += value
                rest[(m - 1) * LANES] -= value
            totals[held.first[pair]] += held.weight[pair]
            totals[held.second[pair]] += held.weight[pair]
        if held.n_cuts:
            kernels().spread_triangles(
                &held.cuts[0], held.n_cuts, &held.family.patterns[0, 0, 0, 0], self.it.point,
                held.width,
            )
        self.stiffness = np.repeat(STIFFNESS * totals.base[:, None], m // 2, 1).astype(np.float32)
        self.has_point = False

    cdef void sweep(self, int share) noexcept nogil:
        cdef int64_t start = self.cut_ranges[share, 0]
        kernels().sweep_triangles(
            &self.held.cuts[start], self.cut_ranges[share, 1] - start,
            &self.held.family.patterns[0, 0, 0, 0], self.it.point, self.it.width,
        )

    cdef void run_task(self, int task) noexcept nogil:
        cdef int64_t count = self.n * (self.m // 2) if self.stage == CLIMB else self.held.n_tiles
        cdef int first = task * count // self.threads, last = (task + 1) * count // self.threads
        cdef size_t place, size = 2 * self.it.rank
        cdef float *gradient = &self.gradients[task, 0, 0, 0]
        if self.stage == CUTS:
            self.sweep(task)
        elif self.stage == PAIRS:
            kernels().step_pairs(&self.it, first, last, gradient)
        elif self.stage == SLOPES:
            kernels().add_gradient(&self.it, first, last, gradient)
        else:
            for task in range(1, self.threads):
                gradient = &self.gradients[task, 0, 0, 0]
                for place in range(first * size, last * size):
                    self.ascent.gradient[place] += gradient[place]
                    gradient[place] = 0
            kernels().climb(&self.ascent, first, last)

    cdef void run(self, Stage stage) noexcept nogil:
        self.stage = stage
        team_run(self.team, _run_task, <void *> self, self.threads)

    cdef void aim(self, float[:, :, ::1] factors, float[:, :, ::1] velocity) noexcept:
        self.it.factors = self.ascent.factors = &factors[0, 0, 0]
        self.ascent.velocity = &velocity[0, 0, 0]

    def iterate(self, int count, float momentum, float dual_step, int stride=0):
        """Take ``count`` steps. One in ``stride`` enters the mean dual point; 0 clears it.

        The steps are stable while ``dual_step`` is below ``1 - momentum``.
        """
        cdef int c, _step
        cdef const TriangleCut *cuts = &self.held.cuts[0]
        cdef bint average
        if stride == 0:
            self.n_averaged = 0
        elif self.n_averaged == 0:
            self.until_sample = 0
            self.mean = floats((self.held.n_tiles + 1) * LANES * (self.m - 1))
            self.mean_multipliers, self.it.mean = floats(self.held.n_cuts), &self.mean[0]
            self.settled = None
        self.aim(self.factors, self.velocity)
        self.ascent.stiffness = &self.stiffness[0, 0]
        self.ascent.momentum, self.ascent.curvature = momentum, CURVATURE
        self.team = team_start(self.threads)
        with nogil:
            for _step in range(count):
                average = stride > 0 and self.until_sample == 0
                self.until_sample = stride - 1 if average else self.until_sample - 1
                self.n_averaged += average
                self.it.mean_share = 1.0 / self.n_averaged if average else 0
                self.it.dual_step = dual_step if self.has_point else 0
                if self.held.n_cuts and self.has_point:
                    self.run(CUTS)
                    self.sweep(self.threads)
                for c in range(self.held.n_cuts if average else 0):
                    self.mean_multipliers[c] += self.it.mean_share * (
                        cuts[c].multiplier - self.mean_multipliers[c]
                    )
                self.run(PAIRS)
                self.run(CLIMB)
                self.has_point = True
        team_dismiss(self.team)

    def separate(
        self, chances, int draws, float least_violation, float share, int64_t most_pairs,
        int64_t most_cuts,
    ):
        """Exchange idle cuts for violated ones, which are sought along pairs drawn by ``chances``.

        See `WorkingSet.revise` for ``share``. An exception leaves the relaxation unusable.
        """
        cdef TriangleSampler sampler = TriangleSampler()
        self.aim(self.factors, self.velocity)
        self.point = self.rest = self.mean = None
        self.team = team_start(self.threads)
        try:
            found = [
                sampler.search(self.held, &self.it, chances, least_violation, self.rng, self.team)
                for _ in range(draws)
            ]
        finally:
            team_dismiss(self.team)
        triangles, scores = map(np.concatenate, zip(*found))
        found.clear()
        room = max(most_cuts - np.count_nonzero(self.held.multipliers()), 0)
        if len(scores) > min(room, most_pairs - self.held.n_pairs):
            triangles = triangles[np.argsort(-scores)[:room]]
        self.held.revise(triangles, share, most_pairs)
        self.cut_ranges, self.n_averaged = self.held.share_cuts(self.threads), 0
        self.refresh()

    def settle(self, int count, float momentum, float noise):
        """Climb on the forms of the mean dual point, with a copy of V that ``noise`` has shaken.

        Returns, by state and block, the diagonal that would dominate each form at the top.
        """
        if self.n_averaged == 0:
            raise ValueError("no step has been averaged")
        if self.settled is None:
            self.settled = self.shaken(self.factors.base, noise)
            self.settling = floats(self.factors.base.shape)
            self.settling_stiffness = SETTLING_STIFFNESS * self.slope_sizes()
        cdef int _step
        self.aim(self.settled, self.settling)
        self.ascent.stiffness = &self.settling_stiffness[0, 0]
        self.ascent.momentum, self.ascent.curvature = momentum, SETTLING_CURVATURE
        self.team = team_start(self.threads)
        with nogil:
            for _step in range(count):
                self.run(SLOPES)
                self.run(CLIMB)
        team_dismiss(self.team)
        return self.lengths.base.astype(float) / 2

    cdef slope_sizes(self):
        cdef float[:, ::1] sizes = np.full((self.n, self.m // 2), LEAST_STIFFNESS, np.float32)
        cdef int pair, block
        cdef float size, imag
        cdef const float *slope
        for pair in range(self.held.n_pairs):
            for block in range(self.m // 2):
                slope = self.it.mean + tiled(pair, self.m - 1) + 2 * block * LANES
                imag = slope[LANES] if 2 * block + 2 < self.m else 0
                size = sqrtf(slope[0] * slope[0] + imag * imag)
                sizes[self.held.first[pair], block] += size
                sizes[self.held.second[pair], block] += size
        return sizes.base

    def mean_dual(self):
        """The slopes by pair and plane, and the multipliers by cut."""
        by_tile = self.mean.base.reshape(-1, self.m - 1, LANES).transpose(0, 2, 1)
        return by_tile.reshape(-1, self.m - 1)[:self.held.n_pairs], self.mean_multipliers.base

    def doubts(self):
        """How far each pair is from having one difference."""
        cdef float[::1] doubts = np.empty(self.held.n_pairs, np.float32)
        cdef int pair, d
        cdef float largest
        for pair in range(self.held.n_pairs):
            largest = 0
            for d in range(self.m):
                largest = max(largest, self.point[pair, d])
            doubts[pair] = max(1 - largest, 0)
        return doubts.base

    def value(self):
        """The objective at Y, which the bound approaches."""
        cdef int pair, origin
        cdef double total = 0
        for pair in range(self.held.n_pairs):
            origin = self.held.origin[pair]
            if origin >= 0:
                total += self.coherence[origin] * self.point[pair, 0]
                total += self.net[origin] * (self.point[pair, 1] - self.point[pair, self.m - 1])
        return total

    def view_from(self, states):
        """y[i, j, :] for each i of ``states`` and every state j, from the factors."""
        by_block = self.factors.base.transpose(1, 0, 2)
        re, im = np.split(by_block[:, states], 2, axis=2)
        planes = np.empty((len(states), self.n, self.m // 2, 2), np.float32)
        for part, rows in enumerate(((re, im), (-im, re))):
            products = np.concatenate(rows, axis=2) @ by_block.transpose(0, 2, 1)
            planes[..., part] = products.transpose(1, 2, 0)
        planes = planes.reshape(len(states), self.n, -1)[..., :self.m - 1]
        return 1 / self.m + planes @ fourier_bases(self.m)[1]


cdef void _run_task(void *relaxation, int task) noexcept nogil:
    (<LowRank> relaxation).run_task(task)
