"""The frames behind a counted chain, kept for the test of significance."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Sample:
    """The runs one after another. Of a matrix of counts, they are not known and so are empty.

    ``states`` counts the kept states. ``is_step[t]`` says that frames t and t + lag are in one
    run, and that both are of kept states.
    """

    states: np.ndarray
    is_step: np.ndarray
    lag: int

    @classmethod
    def of_counts(cls) -> "Sample":
        return cls(np.zeros(0, np.int32), np.zeros(0, bool), 1)

    @classmethod
    def of_runs(cls, runs: list[np.ndarray], lag: int, kept: np.ndarray) -> "Sample":
        frames = np.concatenate(runs)
        numbers = np.full(max(frames.max(), kept.max()) + 2, -1, np.int32)  # the last for missing
        numbers[kept] = np.arange(len(kept))
        states = numbers[frames]
        run_of = np.repeat(np.arange(len(runs), dtype=np.int32), list(map(len, runs)))
        is_step = (run_of[:-lag] == run_of[lag:]) & (states[:-lag] >= 0) & (states[lag:] >= 0)
        return cls(states, is_step, lag)
