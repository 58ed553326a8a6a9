"""The frames behind a counted chain, kept for what the counts alone cannot tell."""

from dataclasses import dataclass, replace

import numpy as np

from cycleplugins._common.matrices import Matrix

_DENSE_UP_TO = 1000


@dataclass(frozen=True, eq=False)
class Sample:
    """The runs one after another. Of a matrix of counts, they are not known and so are empty.

    Attributes
    ----------
    states : ndarray
        Each frame's state among the kept ones, or -1.
    firsts : ndarray
        The first frame of each run.
    is_lag_chosen : bool
        The lag comes from these frames, which a test must allow for.
    n_counts : float
        The sum of a matrix of counts; 0 if it is not known.
    """

    states: np.ndarray
    firsts: np.ndarray
    lag: int = 1
    is_lag_chosen: bool = False
    n_counts: float = 0.0

    @classmethod
    def of_counts(cls, total: float = 0.0) -> "Sample":
        return cls(np.zeros(0, np.int32), np.zeros(0, np.intp), n_counts=total)

    @classmethod
    def of_runs(cls, runs: list[np.ndarray], lag: int, kept: np.ndarray) -> "Sample":
        frames = np.concatenate(runs)
        numbers = np.full(max(frames.max(), kept.max()) + 2, -1, np.int32)  # the last for missing
        numbers[kept] = np.arange(len(kept))
        return cls(numbers[frames], first_frames(runs), lag)

    def starts(self, lag: int) -> np.ndarray:
        """The frames t that have a state, as has frame t + lag of the same run."""
        return np.flatnonzero(self._is_step(lag))

    def counts(self, lag: int, n_states: int) -> Matrix:
        is_step = self._is_step(lag)
        sources, targets = self.states[:-lag][is_step], self.states[lag:][is_step]
        if n_states <= _DENSE_UP_TO:
            cells = np.bincount(sources * n_states + targets, minlength=n_states**2)
            return cells.reshape(n_states, n_states).astype(np.float64)
        from scipy.sparse import csr_array

        return csr_array((np.ones(len(sources)), (sources, targets)), shape=(n_states, n_states))

    def visits(self, n_states: int) -> np.ndarray:
        return np.bincount(self.states + 1, minlength=n_states + 1)[1:]

    def runs(self) -> list[np.ndarray]:
        return np.split(self.states, self.firsts[1:])

    def cut(self, frames: np.ndarray) -> "Sample":
        """Let a new run begin at each of these frames."""
        return replace(self, firsts=np.union1d(self.firsts, frames))

    def only(self, is_kept: np.ndarray) -> "Sample":
        """Make all other frames missing."""
        return replace(self, states=np.where(is_kept, self.states, -1))

    def relabelled(self, labels: np.ndarray) -> "Sample":
        return replace(self, states=np.append(labels, -1).astype(np.int32)[self.states])

    def run_numbers(self) -> np.ndarray:
        lengths = np.diff(self.firsts, append=len(self.states))
        return np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)

    def _is_step(self, lag: int) -> np.ndarray:
        runs, is_known = self.run_numbers(), self.states >= 0
        return (runs[:-lag] == runs[lag:]) & is_known[:-lag] & is_known[lag:]

    def __setstate__(self, state: dict) -> None:
        # An earlier release kept, in place of the runs, which frames begin a step.
        if (is_step := state.pop("is_step", None)) is not None:
            state["firsts"] = _cuts_that_explain(is_step, state["states"], state["lag"])
        self.__dict__.update(state)


def first_frames(runs: list[np.ndarray]) -> np.ndarray:
    return np.cumsum([0, *map(len, runs[:-1])])


def _cuts_that_explain(is_step: np.ndarray, states: np.ndarray, lag: int) -> np.ndarray:
    """Begin a run wherever no step passes, next to a pair of frames that is no step."""
    if not len(states):
        return np.zeros(0, np.intp)
    window = np.ones(lag)
    is_broken = ~is_step & (states[:-lag] >= 0) & (states[lag:] >= 0)
    is_cut = (np.convolve(is_step, window) == 0) & (np.convolve(is_broken, window) > 0)
    return np.append(0, np.flatnonzero(is_cut) + 1)
