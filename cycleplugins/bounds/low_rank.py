"""The course of the low-rank bound: phases of iteration, each of which ends in a certificate."""

import math
import time
from collections.abc import Iterator

import numpy as np

from cycleplugins._common.clock import Deadline
from cycleplugins._common.matrices import stored_values
from cycleplugins._common.resources import free_memory
from cycleplugins._native.kernels.warm_start import WarmStart
from cycleplugins.bounds.bound import OPTIMALITY_GAP, Bound
from cycleplugins.bounds.certificate import Certifier, DualPoint
from cycleplugins.bounds.cholesky import factor_cost
from cycleplugins.bounds.handover import as_warm_start
from cycleplugins.bounds.iteration import ROUND, SETTLING_WORK, Iteration
from cycleplugins.bounds.pairs import PairCosts
from cycleplugins.bounds.workload import MAX_RELAXED_CLUSTERS, SLOWEST_MACHINE, is_small
from cycleplugins.problem import Problem

_OPENING = 30  # steps, or more where they are cheap beside the search
_HASTY_OPENING = 24  # for a very large chain, where any gap will do
_OPENING_WORK = 30.0  # for each state
_OPENING_STATES = 5_000
_LEAST_PHASE = 120
_GROWTH = 0.4  # a phase's steps, as a share of all before it
_AIM = 0.87  # of the wanted gap, for the estimate
_ENOUGH = 0.93  # of it, which leaves the certificate its allowance
_DECAY = 0.65  # the power of the steps with which the gap falls
_QUIET = 0.4  # the share of a phase in which the iteration comes to rest
_NARROW_GAP = 5e-3  # below it the multipliers swing little, and holding them only costs steps
_SETTLING = 0.25  # steps on the frozen multipliers, as a share of all steps
_WIDE_GAP = 0.35  # a graph with a wider one has few short cycles, and cuts only slow its start
_BALANCED_LAG = (-0.1, 0.35)  # the estimate's lead on the value, as a share of the gap
_BALANCING = 1.4
_FIRST_BALANCE = 90  # steps; before that the value says little

_ALLOWANCE = 0.06  # of the gap, given up for a quicker certificate
_WIDE_ALLOWANCE = 0.012  # of the square root of the gap, if that is less
_OPENING_ALLOWANCE = 0.15  # for a first probabilistic one
_PASSES = 3  # of settling and certifying, on one dual point
_PROVING_RESERVE = 1.4  # times what the last certificate took
_CHEBYSHEV_STEPS = 25  # about what a probabilistic certificate costs
# The work that a factorisation may take in any case, and as a share of the work so far.
_FACTOR_WORK = 1.5e5, 0.03
_LAST_FACTOR_WORK = 2e6, 0.2
_LAST = 3.0  # a certificate is the last if less is left than so many times its cost
_MOST_FACTOR_BYTES = 1e9
_MOST_WIDE_ROWS = 3_000_000  # past this, memory traffic outweighs the gain from rank 32
_MOST_RANK = 64
_FIRST_DOUBLING = 300  # steps; before that the multipliers lag at any rank
_MOST_FACTORS_BYTES = 3e8  # for a rank that has grown
_CRAMPED_LAG = (0.25, 0.004)  # as shares of the gap, and of the objective
_FUTILE_WORK = 3e7  # for a thousandth of the objective


class LowRankBound:
    """A semidefinite bound whose time and memory follow the entries of W.

    It ignores the constraints, and so holds with any.

    Parameters
    ----------
    problem : Problem
    labels : ndarray or None
        A good clustering, near which the iteration starts.
    seed, threads : int
    with_triangles : bool
    must_be_certain : bool
        Never take a probabilistic certificate.
    wanted_gap : float
        A certificate that reaches it is the last, and so worth more effort.
    """

    def __init__(
        self,
        problem: Problem,
        labels: np.ndarray | None,
        seed: int = 0,
        threads: int = 1,
        with_triangles: bool = True,
        must_be_certain: bool = False,
        wanted_gap: float = 0.0,
    ) -> None:
        n, m = problem.n_states, problem.n_clusters
        self._m, self._must_be_certain, self._wanted_gap = m, must_be_certain, wanted_gap
        self._with_triangles = with_triangles and m <= MAX_RELAXED_CLUSTERS
        self._memory = math.inf if is_small(problem) else free_memory()
        rows = max(stored_values(problem.weights).size * (m // 2 - 1), 30 * n * (m // 2))
        rank = 32 if rows <= _MOST_WIDE_ROWS else 16
        self._bytes_a_rank = (5 + threads) * n * m * 4
        room = self._memory - self._bytes_a_rank * rank
        most_pairs = int(min(room / 2 / (100 + 36 * m), 2**31 / 8 / m))
        if most_pairs < n:
            raise MemoryError
        self._pairs = PairCosts.of(problem, most_pairs)
        iterating, certifying = np.random.default_rng(seed).spawn(2)
        self._iteration = Iteration(self._pairs, m, rank, most_pairs, iterating, threads)
        if labels is not None:
            self._iteration.start_near(labels)
        self.first_step_work = self._iteration.step_work()
        self._certifier = Certifier(self._pairs, m, certifying, threads)
        self._gaps: list[tuple[float, float]] = []  # the work and the gap, after each phase
        self._is_cramped, self._estimated_gap = False, math.inf
        self._certificate_steps, self._next_balance = 0.0, float(_FIRST_BALANCE)
        # What the last certificate took. A probabilistic one slows down as the steps do.
        self._factor_seconds = self._chebyshev_steps = 0.0

    @property
    def work(self) -> float:
        """The effort so far, in the units of `workload`."""
        return self._iteration.work

    @property
    def n_cuts(self) -> int:
        return self._iteration.held.n_cuts

    @property
    def pace(self) -> float:
        """The share of the gap that the last phase left; 0 before the third."""
        return 0.0 if len(self._gaps) < 3 else self._gaps[-1][1] / (self._gaps[-2][1] or 1)

    @property
    def has_stalled(self) -> bool:
        return len(self._gaps) > 3 and not self._gaps[-1][1] < 0.75 * self._gaps[-3][1]

    @property
    def is_futile(self) -> bool:
        """Whether it has stalled, or now takes minutes for each thousandth of the objective."""
        if self.has_stalled or len(self._gaps) < 3:
            return self.has_stalled
        (work, gap), (later_work, later_gap) = self._gaps[-2:]
        return later_work - work > _FUTILE_WORK * max(1.0, 1e3 * (gap - later_gap))

    def views(self, count: int, first: int | None = None) -> Iterator[np.ndarray]:
        """See `Iteration.views`."""
        return self._iteration.views(count, first)

    def warm_start(self, scale: float) -> WarmStart | None:
        """For the dense relaxation of ``scale`` times the objective, if a bound was certain."""
        if (last := self._certifier.last) is None:
            return None
        pairs = self._pairs
        return as_warm_start(self._iteration.point(), *last, pairs.places, scale * pairs.unit)

    def has_time(self, deadline: Deadline) -> bool:
        """Whether another phase, however short, would end by the deadline."""
        return deadline.remaining() > self._reserve(0) + 3 * ROUND * self._iteration.step_seconds

    def advance(self, best: float, deadline: Deadline) -> Bound:
        """Run one phase, which is the last if the deadline is near, and certify its end.

        ``best`` is the best objective known. It steers the effort, and no bound rests on it.
        """
        iteration = self._iteration
        if not len(self._pairs.net):
            self._gaps.append((0.0, 0.0))
            return Bound(self._pairs.constant)
        if iteration.steps == 0:
            work = _OPENING_WORK * min(self._pairs.n_states, _OPENING_STATES)
            is_hasty = self._wanted_gap == math.inf and self._pairs.n_states > 2 * _OPENING_STATES
            least = _HASTY_OPENING if is_hasty else _OPENING
            steps = int(min(max(work / self.first_step_work, least), _LEAST_PHASE))
            iteration.run(steps * 2 // 3, deadline.share(0.2))
            iteration.run(steps // 3, deadline.share(0.15), average=True)
            return self._certify(best, deadline.share(0.25), deadline)
        if self._is_cramped and self._can_double_rank(deadline):
            iteration.double_rank()
        quiet = self._cut(best, deadline)
        stepping = deadline.within(deadline.remaining() - self._reserve(quiet))
        if iteration.gap < _NARROW_GAP:
            iteration.run(quiet, stepping, average=True)
        else:
            iteration.come_to_rest(quiet, stepping)
        settling = deadline.within(deadline.remaining() - _PROVING_RESERVE * self._proving_seconds)
        return self._certify(best, settling, deadline)

    def _can_double_rank(self, deadline: Deadline) -> bool:
        rank, step_seconds = 2 * self._iteration.rank, 2 * self._iteration.step_seconds
        fits = self._bytes_a_rank * rank < min(self._memory / 4, _MOST_FACTORS_BYTES)
        is_in_time = deadline.remaining() > 2 * (self._reserve(0) + _LEAST_PHASE * step_seconds)
        return rank <= _MOST_RANK and fits and is_in_time

    def _cut(self, best: float, deadline: Deadline) -> int:
        """Run rounds with new cuts: as planned, or for as long as leaves time to end the phase.

        Returns the quiet steps to follow.
        """
        iteration, began, before = self._iteration, time.monotonic(), self._iteration.steps
        planned = self._planned_steps()
        while True:
            self._run_round(best, deadline)
            done = iteration.steps - before
            quiet, seconds = int(_QUIET / (1 - _QUIET) * done) + 1, time.monotonic() - began
            spare = deadline.remaining() - self._reserve(quiet) - quiet * iteration.step_seconds
            has_another_phase = spare > self._reserve(quiet) + 1.5 * seconds
            if spare < seconds * ROUND / done or (done + quiet >= planned and has_another_phase):
                return quiet

    def _planned_steps(self) -> float:
        """A phase that would end near the wanted gap is made to end just past it."""
        before, aim = self._iteration.steps, _AIM * self._wanted_gap
        least = max(min(2 * before, _LEAST_PHASE), 2.5 * self._certificate_steps)
        usual = max(least, _GROWTH * before)
        if aim < OPTIMALITY_GAP or len(self._gaps) < 2:
            return usual
        needed = before * ((self._estimated_gap / aim) ** (1 / _DECAY) - 1)
        return max(needed, least / 2) if needed < 2.5 * usual else usual

    @property
    def _proving_seconds(self) -> float:
        return self._factor_seconds + self._chebyshev_steps * self._iteration.step_seconds

    def _reserve(self, steps: int) -> float:
        """The seconds to keep for a certificate after this many more steps."""
        settling = SETTLING_WORK * self._settling_steps(steps) * self._iteration.step_seconds
        return settling + _PROVING_RESERVE * self._proving_seconds

    def _settling_steps(self, more_steps: int = 0) -> int:
        steps = self._iteration.steps + more_steps
        return max(int(_SETTLING * steps), min(steps // 2, _LEAST_PHASE // 2), min(steps, _OPENING))

    def _run_round(self, best: float, deadline: Deadline) -> None:
        iteration = self._iteration
        if self._with_triangles and (iteration.gap < _WIDE_GAP or len(self._gaps) > 2):
            iteration.separate()
        if iteration.steps < self._next_balance or not self.n_cuts:
            iteration.run(ROUND, deadline)
            return
        iteration.run(ROUND // 2, deadline)
        iteration.run(ROUND // 2, deadline, average=True)
        self._next_balance = max(iteration.steps + 2 * ROUND, 1.25 * iteration.steps)
        dual, diagonals = iteration.settle(_OPENING, deadline)
        self._certifier.load(dual)
        self._balance(best, self._certifier.estimate(diagonals))

    def _balance(self, best: float, estimate: float) -> None:
        """A value above the bound needs a higher penalty, and one far below it a lower one."""
        value = self._iteration.value()
        gap = max(estimate - min(best, value) if best > 0 else 0, OPTIMALITY_GAP * abs(estimate))
        if estimate - value < _BALANCED_LAG[0] * gap:
            self._iteration.scale_penalties(_BALANCING)
        elif estimate - value > _BALANCED_LAG[1] * gap:
            self._iteration.scale_penalties(1 / _BALANCING)

    def _certify(self, best: float, settling: Deadline, deadline: Deadline) -> Bound:
        """Certify the mean dual point; again, if settling further could end the solve better."""
        iteration, bound = self._iteration, Bound(math.inf)
        best = best if best > 0 else iteration.value()
        for _ in range(_PASSES):
            if deadline.passed():
                return bound
            settled, excess = self._certify_once(best, settling, deadline)
            bound = min(bound, settled, key=lambda proven: proven.value)
            is_loose = bound.value - best > max(1.1 * excess, 0.9 * OPTIMALITY_GAP * best)
            settling = deadline.within(deadline.remaining() - 1.2 * self._proving_seconds)
            is_last = not self.has_time(deadline)
            if not (is_loose and (is_last or excess < OPTIMALITY_GAP * best)) or settling.passed():
                break
        if not self._gaps:
            self._factor_seconds *= 1.5  # later certificates are finer, and cover more pairs
            self._chebyshev_steps *= 2
        # Factors of too low a rank hold the value down, and leave the multipliers swinging.
        # A gap that is already narrow shows that the rank suffices.
        lag = min(best + excess - iteration.value(), excess)
        least_lag = max(_CRAMPED_LAG[0] * excess, _CRAMPED_LAG[1] * best)
        self._is_cramped = iteration.steps > _FIRST_DOUBLING and lag > least_lag
        iteration.gap = max(bound.value / best - 1, 0.0) if best > 0 else math.inf
        self._gaps.append((iteration.work, iteration.gap))
        return bound

    def _certify_once(
        self, best: float, settling: Deadline, deadline: Deadline
    ) -> tuple[Bound, float]:
        """Returns the bound, and by how much it was expected to exceed ``best``."""
        iteration = self._iteration
        dual, diagonals = iteration.settle(self._settling_steps(), settling)
        began = time.monotonic()
        self._certifier.load(dual)
        excess = max(self._certifier.estimate(diagonals) - best, 0.0)
        self._estimated_gap = excess / best if best > 0 else math.inf
        work = self._work_to_factorise(dual, deadline)
        allowance = _OPENING_ALLOWANCE * excess
        if self._gaps or work is not None:
            allowance = min(_ALLOWANCE * excess, _WIDE_ALLOWANCE * math.sqrt(excess * abs(best)))
        allowance += 0.2 * OPTIMALITY_GAP * abs(best)
        bound = Bound(math.inf)
        if work is not None:
            # An unfinished factorisation proves nothing, where a filter cut short is only weaker.
            factorising = deadline if self._must_be_certain else deadline.share(0.8)
            bound = self._certifier.certify(diagonals, allowance, True, factorising)
        if bound.value == math.inf and not self._must_be_certain:
            bound = self._certifier.certify(diagonals, allowance, False, deadline)
        step_work = iteration.step_work()
        self._certificate_steps = _CHEBYSHEV_STEPS if work is None else work / step_work
        iteration.work += self._certificate_steps * step_work
        seconds = time.monotonic() - began
        # A factorisation that had to be repeated is no guide to the next.
        self._factor_seconds = (
            0.0 if work is None else min(seconds, 1 + SLOWEST_MACHINE * work * 1.5)
        )
        self._chebyshev_steps = seconds / iteration.step_seconds if work is None else 0.0
        return bound, excess

    def _work_to_factorise(self, dual: DualPoint, deadline: Deadline) -> float | None:
        """What a certain certificate costs, or None if only a probabilistic one fits."""
        work, n_bytes = factor_cost(self._pairs.n_states, dual.first, dual.second)
        work *= (self._m - 1) // 2 + 0.3 * (self._m % 2 == 0)
        gap = self._estimated_gap
        is_late = deadline.remaining() < _LAST * self._reserve(0)
        is_last = gap < _ENOUGH * self._wanted_gap or is_late
        free, share = _LAST_FACTOR_WORK if is_last else _FACTOR_WORK
        is_worth_it = gap < OPTIMALITY_GAP or work < max(free, share * self.work)
        fits = n_bytes < min(self._memory / 4, _MOST_FACTOR_BYTES)
        is_in_time = max(self._factor_seconds, 2.2 * SLOWEST_MACHINE * work) < deadline.remaining()
        return work if self._must_be_certain or (is_worth_it and fits and is_in_time) else None
