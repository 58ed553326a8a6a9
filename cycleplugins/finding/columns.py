"""Measurements in any units as standard scores, less the columns that measure nothing."""

from dataclasses import dataclass

import numpy as np

from cycleplugins._common.text import listed, shown
from cycleplugins.markov.sample import Sample, first_frames

_FRAMES_FOR_QUANTILES = 50_000
# A column counts frames if this share of its steps are equal.
_CLOCK_SHARE = 0.8
_CHUNK_CELLS = 2**19


@dataclass(frozen=True, eq=False)
class Scaling:
    """The columns in use, the range that each is clipped to, and its mean and spread there."""

    used: np.ndarray
    low: np.ndarray
    high: np.ndarray
    mean: np.ndarray
    spread: np.ndarray

    def scores(self, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the scores, which are 0 in a missing frame, and which frames are not missing."""
        scores = np.empty((len(frames), len(self.used)), np.float32)
        is_known = np.empty(len(frames), bool)
        for rows in chunks(*frames.shape):
            values = frames[rows][:, self.used]
            is_known[rows] = np.isfinite(values).all(axis=1)
            scores[rows] = (values.clip(self.low, self.high) - self.mean) / self.spread
        scores[~is_known] = 0
        return scores, is_known


@dataclass(frozen=True, eq=False)
class Scores:
    """``frames`` has the state 0 wherever ``values`` holds a measurement."""

    values: np.ndarray
    frames: Sample
    scaling: Scaling
    notes: list[str]


def standardise(runs: list[np.ndarray], columns: list[str], are_chosen: bool) -> Scores:
    """Columns that the caller has chosen are never taken for a clock."""
    frames = runs[0] if len(runs) == 1 else np.concatenate(runs)
    firsts, notes = first_frames(runs), []
    left_out: dict[str, list[str]] = {"empty": [], "constant": [], "a clock": []}
    figures = []
    for column, name in enumerate(columns):
        values = frames[:, column].copy()
        known = values[np.isfinite(values)]
        if not len(known):
            left_out["empty"].append(shown(name))
        elif np.ptp(known) <= 1e-13 * np.abs(known).max():
            left_out["constant"].append(shown(name))
        elif not are_chosen and (resets := _resets_of_clock(values)) is not None:
            left_out["a clock"].append(shown(name))
            firsts = np.union1d(firsts, resets)
        else:
            figures.append((column, *_range_mean_and_spread(known)))
    for reason, names in left_out.items():
        if names:
            notes.append(f"left out as {reason}: column{'s' * (len(names) > 1)} {listed(names)}")
    used, *rest = np.array(figures).reshape(-1, 5).T
    scaling = Scaling(used.astype(int), *rest)
    scores, is_known = scaling.scores(frames)
    is_known &= np.isfinite(frames[:, 0]) | bool(figures)
    return Scores(scores, Sample(is_known.astype(np.int32) - 1, firsts), scaling, notes)


def chunks(n_rows: int, n_columns: int) -> list[slice]:
    """Blocks of rows that keep temporary arrays small."""
    size = max(_CHUNK_CELLS // max(n_columns, 1), 1)
    return [slice(start, min(start + size, n_rows)) for start in range(0, n_rows, size)]


def _resets_of_clock(values: np.ndarray) -> np.ndarray | None:
    """For a column that only counts time, the frames at which it starts again."""
    with np.errstate(invalid="ignore"):
        steps = np.diff(values)
    known = steps[np.isfinite(steps)][:_FRAMES_FOR_QUANTILES]
    tick = np.median(known) if len(known) else 0.0
    if tick <= 0 or np.mean(np.abs(known - tick) <= 1e-3 * tick) < _CLOCK_SHARE:
        return None
    return np.flatnonzero(steps < 0) + 1


def _range_mean_and_spread(values: np.ndarray) -> tuple[float, float, float, float]:
    """A few wild values would squeeze all others into one state, so they are clipped."""
    some = values[:: len(values) // _FRAMES_FOR_QUANTILES + 1]
    low, high = np.quantile(some, 0.01, method="higher"), np.quantile(some, 0.99, method="lower")
    if low < high:
        low, high = low - (high - low) / 2, high + (high - low) / 2
    else:
        low, high = values.min(), values.max()
    unit = high - low  # keeps the squares of huge values finite
    clipped = (values.clip(low, high) - low) / unit
    return low, high, low + unit * clipped.mean(), unit * clipped.std()
