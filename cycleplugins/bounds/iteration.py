"""The low-rank iteration and its parts: penalties, steps, separation and settling."""

import math
import time
from collections.abc import Iterator

import numpy as np

from cycleplugins._common.clock import Deadline
from cycleplugins._native.kernels.low_rank import LowRank
from cycleplugins._native.kernels.working_set import WorkingSet
from cycleplugins.bounds.certificate import DualPoint
from cycleplugins.bounds.pairs import PairCosts
from cycleplugins.bounds.tuning import tuning_for

ROUND = 20  # steps from one separation to the next
SETTLING_WORK = 0.3  # of a step

# Tuned on the sampled set, and on generated chains of up to 20,000 states.
_PENALTY = 0.8
_TRAFFIC_PENALTY = 0.05
_PENALTY_FLOOR = 0.15  # of the typical pair of its two states
_DUAL_STEP = 0.9  # of the friction
_FIRST_DUAL_STEP = 2.4  # would oscillate in the end, but the multipliers have far to go
_DUAL_HASTE = 150  # steps, after which half of it is left
_FIRST_FRICTION = 0.25  # lets the multipliers build up before V has left the clustering
_RESTING_FRICTION = 0.5  # times the usual
_SETTLING_FRICTION = 0.01
_UNSTEADY = 0.4  # the share of the steps to rest that is not averaged
_START_NOISE = 0.5
_MOST_NOISE = 0.2
_DRAW_POWER = 2.2
_LEAST_DOUBT = 0.3
_DRAWS = 3
_SAMPLES = 50  # a mean of many more would lose digits in single precision

_MOST_NEW_PAIRS = 3_000_000
_MOST_CUTS = 3_000_000
_CACHE_BYTES = 2**19  # half of a usual second-level cache
_LEAST_RUN = 3  # pairs of one first state in one stripe, on average
_CHECK_INTERVAL = 20_000.0  # work between two looks at the clock


class Iteration:
    """The relaxation of some `PairCosts`, which may grow to ``most_pairs``.

    ``gap`` is the relative gap as last seen. Noise and tolerances shrink with it.
    """

    def __init__(
        self,
        pairs: PairCosts,
        n_clusters: int,
        rank: int,
        most_pairs: int,
        rng: np.random.Generator,
        threads: int,
    ) -> None:
        self._pairs, self._m, self.rank, self._rng = pairs, n_clusters, rank, rng
        self._most_pairs, self._raised, self._has_separated = most_pairs, 1.0, False
        self._tuning = tuning_for(pairs.n_states, clarity=0.0)
        penalties = _PENALTY * _penalties(pairs)
        stripe = _stripe(pairs, 16 * rank * (n_clusters // 2))
        self.held = WorkingSet(
            pairs.n_states, n_clusters, pairs.first, pairs.second, penalties, stripe
        )
        self._relaxation = LowRank(self.held, pairs.net, pairs.coherence, rank, rng, threads)
        self.gap, self.steps, self.work, self.step_seconds = math.inf, 0, 0.0, 0.0

    def start_near(self, labels: np.ndarray) -> None:
        self._relaxation.start_near(labels[np.argsort(self._pairs.places)], _START_NOISE)

    def value(self) -> float:
        return self._pairs.constant + self._pairs.unit * self._relaxation.value()

    def step_work(self) -> float:
        held, vectors = self.held, self._m // 2 * self.rank
        pair = 3e-4 * vectors + 1.5e-4 * self._m * (self._m + 8)
        cuts = 1e-3 * held.width * held.n_cuts
        return 2 + held.n_pairs * pair + cuts + 5e-4 * held.n_states * vectors

    def run(self, count: int, deadline: Deadline, average: bool = False) -> None:
        """Take ``count`` steps, or fewer by the deadline. ``average`` gathers a dual point."""
        dual_step = max(_DUAL_STEP, _FIRST_DUAL_STEP / (1 + self.steps / _DUAL_HASTE))
        self._step(count, deadline, average, self._friction(), dual_step)

    def come_to_rest(self, count: int, deadline: Deadline) -> None:
        """Gather a dual point with U held still.

        While U moves, V trails it, and the forms keep directions in which V could still climb.
        The slopes at a maximum of the augmented Lagrangian leave few of them.
        """
        friction = _RESTING_FRICTION * self._friction()
        if unsteady := int(_UNSTEADY * count):
            self._step(unsteady, deadline.share(_UNSTEADY), False, friction, 0.0)
        self._step(count - unsteady, deadline, True, friction, 0.0)

    def separate(self) -> None:
        if not self._has_separated:
            worth = np.maximum(np.abs(self._pairs.net), self._pairs.coherence).sum()
            self._tuning = tuning_for(self._pairs.n_states, self._relaxation.value() / worth)
            self._relaxation.scale_penalties(self._tuning.penalty_with_cuts)
            self._has_separated = True
        chances = self._column(self.held.weight) ** np.float32(_DRAW_POWER)
        chances *= self._relaxation.doubts() + np.float32(_LEAST_DOUBT)
        self._relaxation.separate(
            chances,
            _DRAWS,
            min(self._tuning.least_violation, 3 * self.gap + 1e-4),
            self._tuning.new_side_penalty,
            min(len(self._pairs.net) + _MOST_NEW_PAIRS, self._most_pairs),
            min(_MOST_CUTS, self._most_pairs),
        )
        self.work += 6 * self.step_work()
        # Noise keeps alive the directions in which the multipliers still lag.
        self._relaxation.shake(self._noise())

    def scale_penalties(self, factor: float) -> None:
        if 0.99 < factor * self._raised < self._tuning.most_raised:
            self._relaxation.scale_penalties(factor)
            self._raised *= factor

    def double_rank(self) -> None:
        self._relaxation.double_rank()
        self._relaxation.shake(self._noise())
        self.rank, self.step_seconds = 2 * self.rank, 2 * self.step_seconds

    def settle(self, count: int, deadline: Deadline) -> tuple[DualPoint, np.ndarray]:
        """Return the mean dual point, and diagonals that nearly dominate its forms."""
        held, relaxation = self.held, self._relaxation
        for chunk in self._chunks(count, SETTLING_WORK * self.step_work(), deadline):
            diagonals = relaxation.settle(
                chunk, 1 - _SETTLING_FRICTION - min(2.5 / count, 0.3), self._noise()
            )
        first, second, origin = map(self._column, (held.first, held.second, held.origin))
        slopes, multipliers = relaxation.mean_dual()
        return DualPoint(first, second, origin, slopes, held.cut_table(), multipliers), diagonals

    def views(self, count: int, first: int | None) -> Iterator[np.ndarray]:
        """Each state's shares in the labels, as seen from ``first`` and from random states."""
        places, busy = self._pairs.places, self._pairs.first
        chosen = self._rng.choice(busy if len(busy) else places, count)
        for place in chosen if first is None else (places[first], *chosen[1:]):
            yield self._relaxation.view_from([place])[0, places].clip(0, 1)

    def point(self) -> np.ndarray:
        """All of y, with the states in their places."""
        return self._relaxation.view_from(range(self._pairs.n_states))

    def _friction(self) -> float:
        return max(self._tuning.friction, _FIRST_FRICTION / (1 + self.steps / 150))

    def _step(
        self, count: int, deadline: Deadline, average: bool, friction: float, dual_step: float
    ) -> None:
        began, before, refreshed = time.monotonic(), self.steps, self.steps
        stride = 1 + count // _SAMPLES if average else 0
        for chunk in self._chunks(count, self.step_work(), deadline):
            if self.steps - refreshed >= ROUND:
                self._relaxation.refresh()
                refreshed = self.steps
            self._relaxation.iterate(chunk, 1 - friction, dual_step * friction, stride)
            self.steps += chunk
        self.step_seconds = (time.monotonic() - began) / (self.steps - before) + 1e-9

    def _noise(self) -> float:
        return min(_MOST_NOISE, 3 * math.sqrt(self.gap))

    def _column(self, padded: memoryview) -> np.ndarray:
        return np.asarray(padded)[: self.held.n_pairs]

    def _chunks(self, count: int, work: float, deadline: Deadline) -> Iterator[int]:
        """Split steps between looks at the clock. The first chunk is taken in any case."""
        size = min(max(int(_CHECK_INTERVAL / work), 1), ROUND)
        for done in range(0, count, size):
            yield (chunk := min(size, count - done))
            self.work += chunk * work
            if deadline.passed():
                return


def _stripe(pairs: PairCosts, bytes_a_state: int) -> int:
    """As many states as fit the cache, or more where their neighbours would seldom recur."""
    stripe, n, count = max(_CACHE_BYTES // bytes_a_state, 1), pairs.n_states, len(pairs.first)
    while stripe < n:
        runs = np.count_nonzero(np.diff(pairs.first) | np.diff(pairs.second // stripe))
        if _LEAST_RUN * runs <= count and n * (n // stripe) <= 2 * count:  # the size of its index
            break
        stripe *= 2
    return stripe


def _penalties(pairs: PairCosts) -> np.ndarray:
    n, ends = pairs.n_states, (pairs.first, pairs.second)
    sizes = np.maximum(np.abs(pairs.net), pairs.coherence) + _TRAFFIC_PENALTY * pairs.traffic
    np.maximum(sizes, 1e-6, out=sizes)
    totals = sum(np.bincount(end, sizes, n) for end in ends)
    typical = np.sqrt(totals / np.maximum(sum(np.bincount(end, minlength=n) for end in ends), 1))
    sizes += _PENALTY_FLOOR * typical[pairs.first] * typical[pairs.second]
    return sizes
