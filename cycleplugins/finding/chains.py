"""The two things that a cycle is found in: runs of states, and a matrix whose frames are lost."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cycleplugins._common.clock import Deadline
from cycleplugins._common.matrices import Matrix, Names
from cycleplugins.assessment.diagnosis import REVERSIBLE_WARNING, is_reversible
from cycleplugins.assessment.held_out import Significance, Training, assess_modes, untested
from cycleplugins.errors import InputError
from cycleplugins.finding.timing import Timing, time_frames, time_matrix
from cycleplugins.markov import horizon
from cycleplugins.markov.flux import Flux, Options
from cycleplugins.markov.mode_search import flux_modes, sample_modes
from cycleplugins.markov.modes import Mode, is_open
from cycleplugins.markov.sample import Sample
from cycleplugins.markov.trajectories import Trajectories, flux_from_trajectories
from cycleplugins.problem import DEFAULT_ALPHA, Problem, problem_from_flux

# Counts without frames show a cycle if its mode turns by this many standard errors.
_CERTAIN_IN_COUNTS = 4


class NoCycle(Exception):
    """There is plainly no cycle. The message says why."""

    verdict = "none"


class CannotTell(NoCycle):
    """The data could not show a cycle if there were one."""

    verdict = "unknown"


@dataclass(frozen=True, eq=False)
class FrameChain:
    """``origin`` is the caller's problem, if these are its frames."""

    sample: Sample
    n_states: int
    names: Names
    mode: Mode | None
    train: Training
    most_wells: int
    origin: Problem | None = None

    @classmethod
    def of_states(
        cls, sample: Sample, n_states: int, names: Names, origin: Problem | None = None
    ) -> "FrameChain":
        seen = np.flatnonzero(sample.visits(n_states))
        numbers = np.zeros(n_states, int)
        numbers[seen] = np.arange(len(seen))
        compact = sample.relabelled(numbers)

        def slowest(frames: Sample, whole: Sample | None) -> Mode | None:
            modes = sample_modes(frames, len(seen), whole)
            return modes[0].within(n_states, seen) if modes else None

        def train(half: Sample) -> tuple[Sample, Mode | None]:
            return sample, slowest(half.relabelled(numbers), compact)

        return cls(sample, n_states, names, slowest(compact, None), train, len(seen), origin)

    def short_steps(self, mode: Mode) -> Matrix:
        return self.sample.counts(mode.lag, self.n_states)

    def lag_for(self, n_clusters: int, longest: float) -> horizon.Lag:
        return horizon.lag_for(self.mode, n_clusters, longest)

    def problem_at(self, lag: int, n_clusters: int, is_given: bool) -> tuple[Problem, int]:
        """The problem, and its lag, which may have been rounded."""
        runs = Trajectories(self.sample.runs(), self.names or list(map(str, range(self.n_states))))

        def count(lag: int) -> Flux:
            try:
                return flux_from_trajectories(runs, None, Options(lag, largest_class=True))
            except InputError as error:
                raise NoCycle(f"at lag {lag}, no frame comes back to an earlier state") from error

        if self.mode is not None and not is_given:
            flux = horizon.counted_or_raised(count, self.sample, lag, self.mode, n_clusters)
        elif lag == 1 or len(self.sample.starts(lag)):
            flux = count(lag)
        else:
            flux = horizon.raised(count(1), lag)
        assert flux.sample is not None
        lag = lag if is_given else flux.sample.lag
        flux = replace(flux, sample=replace(flux.sample, lag=lag, is_lag_chosen=not is_given))
        if len(flux.kept) < 3:
            raise NoCycle("the frames come back to fewer than three states")
        return self._like_origin(problem_from_flux(flux, n_clusters, DEFAULT_ALPHA, False)), lag

    def test(self, n_clusters: int, lag: int) -> Significance:
        return assess_modes(self.sample, self.train, n_clusters, lag, Deadline())

    def doubt(self) -> str | None:
        return None

    def timing(self, labels: np.ndarray, lag: int) -> Timing:
        phases = None if self.mode is None else np.angle(self.mode.values)
        return time_frames(self.sample, labels, phases, lag)

    def _like_origin(self, problem: Problem) -> Problem:
        if (origin := self.origin) is None:
            return problem
        links: dict[str, Any] = {
            name: [[origin.state_names[state] for state in pair] for pair in pairs]
            for name, pairs in vars(origin.constraints).items()
            if name.endswith("_link")
        }
        problem = problem.replace(
            alpha=origin.alpha,
            allow_backflow=origin.allow_backflow,
            constraints=replace(origin.constraints, **links),
            name=origin.name,
        )
        if origin.coordinates is None:
            return problem
        rows = np.searchsorted(origin.kept_states, problem.kept_states)
        return problem._with(coordinates=origin.coordinates[rows])


@dataclass(frozen=True, eq=False)
class MatrixChain:
    """One step of the problem counts as a frame."""

    origin: Problem

    def __post_init__(self) -> None:
        if is_reversible(self.origin):
            raise NoCycle(REVERSIBLE_WARNING)
        if is_open(self.origin.weights):
            raise CannotTell("weight enters and leaves this chain, so it has no period: use solve")

    @cached_property
    def mode(self) -> Mode | None:
        modes = flux_modes(self.origin._flux())
        return modes[0].within(self.n_states, self.origin.kept_states) if modes else None

    @property
    def n_states(self) -> int:
        return len(self.origin.input_state_names)

    @property
    def most_wells(self) -> int:
        return self.origin.n_states

    def short_steps(self, mode: Mode) -> Matrix:
        if self.origin.n_states == self.n_states:
            return self.origin.weights
        from scipy.sparse import coo_array

        entries, kept = coo_array(self.origin.weights), self.origin.kept_states
        cells = kept[entries.row], kept[entries.col]
        return coo_array((entries.data, cells), shape=(self.n_states,) * 2).tocsr()

    def lag_for(self, n_clusters: int, longest: float) -> horizon.Lag:
        return horizon.power_for(self.mode, n_clusters, longest)

    def problem_at(self, lag: int, n_clusters: int, is_given: bool) -> tuple[Problem, int]:
        problem = self.origin.replace(n_clusters=n_clusters)
        mode = None if is_given else self.mode
        return problem._with_flux(horizon.raised(problem._flux(), lag, mode, n_clusters)), lag

    def test(self, n_clusters: int, lag: int) -> Significance:
        return untested("that needs the frames, and not only a matrix")

    def doubt(self) -> str | None:
        """Why counts, which cannot be tested properly, show no cycle."""
        certainty = 0 if self.mode is None else self.mode.certainty
        if self.origin._sample is None or certainty >= _CERTAIN_IN_COUNTS:
            return None
        return "the counts turn no more than sampling noise may"

    def timing(self, labels: np.ndarray, lag: int) -> Timing:
        kept = self.origin.kept_states
        phases = None if self.mode is None else np.angle(self.mode.values[kept])
        return time_matrix(self.origin.weights, labels[kept], phases)
