"""From measurements to a chain of states, and from its clusters back to the measurements."""

from functools import partial

import numpy as np
from scipy.spatial import KDTree

from cycleplugins._common.text import listed, shown
from cycleplugins.assessment.held_out import FEWEST_FRAMES
from cycleplugins.errors import InputError
from cycleplugins.finding import projections
from cycleplugins.finding.cells import CellSearch, usual_n_states
from cycleplugins.finding.chains import CannotTell, FrameChain, NoCycle
from cycleplugins.finding.columns import standardise
from cycleplugins.finding.labeller import Labeller
from cycleplugins.finding.request import Request
from cycleplugins.finding.second_cycle import second_period
from cycleplugins.finding.view import View, view_of_frames
from cycleplugins.tables.measurements import Measurements

# A well must have a few states, or each state would pass for one.
_STATES_A_WELL = 3
# The measurements drift if the means of long blocks hold this share of their variance.
_BLOCKS, _DRIFT_SHARE = 20, 0.25
# Later modes are high harmonics, which the cells are too coarse to show as such.
_MODES_TO_COMPARE = 4
_FRAMES_TO_SHOW, _FRAMES_TO_COMPARE = 4000, 20_000


def check_length(n_frames: int) -> None:
    if n_frames < FEWEST_FRAMES:
        raise CannotTell(
            f"too few frames: telling a cycle from noise takes at least {FEWEST_FRAMES}, and "
            f"there {'is' if n_frames == 1 else 'are'} {n_frames}"
        )


class Measured:
    def __init__(self, data: Measurements, request: Request, are_columns_chosen: bool) -> None:
        self._data = data
        self._scores = scores = standardise(data.runs, data.columns, are_columns_chosen)
        self.notes = scores.notes
        self._known = np.flatnonzero(scores.frames.states >= 0)
        check_length(len(self._known))
        self._check_directions()
        n_states = request.n_states or max(
            usual_n_states(len(self._known)), request.n_clusters or 0
        )
        if n_states > len(self._known):
            raise InputError(f"more states ({n_states:,}) than frames ({len(self._known):,})")
        tick = partial(request.report, "states")
        search = CellSearch(scores, n_states, request.options["seed"], tick)
        self._candidates = search.candidates()
        self._best = best = self._candidates[0]
        search.tick = partial(request.report, "significance")
        n_states = len(best.cells.centres)
        mode, most_wells = next(iter(best.modes), None), n_states // _STATES_A_WELL
        self.chain = FrameChain(best.sample, n_states, None, mode, search.train, most_wells)
        count = "as given" if request.n_states else f"to suit {len(self._known):,} frames"
        self.choice = f"{n_states}, {count}: k-means in {best.space}"
        self.choice += ", where the cycle shows best" * (len(self._candidates) > 1)

    def completed(self, labels: np.ndarray) -> np.ndarray:
        """Give each state that the chain dropped the label of the nearest state that it kept."""
        centres, is_kept = self._best.cells.centres, labels >= 0
        return labels[is_kept][KDTree(centres[is_kept]).query(centres)[1]]

    def labeller(self, labels: np.ndarray) -> Labeller:
        return Labeller(labels, tuple(self._data.columns), self._scores.scaling, self._best.cells)

    def means(self, frame_labels: np.ndarray, n_clusters: int) -> np.ndarray:
        """One row a cluster, in the caller's units."""
        means = np.full((n_clusters, len(self._data.columns)), np.nan)
        for column in range(means.shape[1]):
            values = np.concatenate([run[:, column] for run in self._data.runs])
            is_used = (frame_labels >= 0) & np.isfinite(values)
            sums = np.bincount(frame_labels[is_used], values[is_used], n_clusters)
            counts = np.bincount(frame_labels[is_used], minlength=n_clusters)
            np.divide(sums, counts, out=means[:, column], where=counts > 0)
        return means

    def view(self, labels: np.ndarray) -> View:
        frames = self._some_frames(_FRAMES_TO_SHOW)
        return view_of_frames(self._scores, self._data.columns, self._best, frames, labels)

    def second_period(self) -> float | None:
        """In frames, of a cycle that goes on beside the one found."""
        if not self._best.modes:
            return None
        frames, values = self._some_frames(_FRAMES_TO_COMPARE), self._scores.values
        others = [
            (mode, mode.values[candidate.sample.states[frames]])
            for candidate in self._candidates
            for mode in candidate.modes[:_MODES_TO_COMPARE]
        ]
        if values.shape[1] > 3:
            linear = projections.linear_modes(values, self._scores.frames)
            others += [(mode, values[frames] @ mode.values) for mode in linear]
        return second_period(others[0][1], others[1:])

    def drifts(self, period: float) -> bool:
        """Whether the cycle's centre moves, over times much longer than the period."""
        n_blocks = min(int(len(self._known) / (4 * period)), _BLOCKS)
        frames = self._some_frames(_FRAMES_TO_COMPARE)
        points = self._scores.values[frames] @ self._best.cells.projection
        points -= points.mean(axis=0)
        blocks = np.searchsorted(self._known, frames) * n_blocks // len(self._known)
        sizes = np.maximum(np.bincount(blocks), 1)
        between = sum((np.bincount(blocks, axis) ** 2 / sizes).sum() for axis in points.T)
        return bool(between > _DRIFT_SHARE * (points**2).sum())

    def _some_frames(self, most: int) -> np.ndarray:
        """At random, since an even stride might fall in step with the cycle."""
        size = min(most, len(self._known))
        return np.random.default_rng(0).choice(self._known, size, replace=False)

    def _check_directions(self) -> None:
        names = [shown(self._data.columns[column]) for column in self._scores.scaling.used]
        if not names:
            raise NoCycle("no column varies, other than with the time")
        if projections.n_directions(self._scores.values, self._scores.frames) > 1:
            return
        which = f"only column {names[0]} varies"
        if len(names) > 1:
            which = f"columns {listed(names)} repeat one measurement"
        raise CannotTell(
            f"{which}, and one column cannot show which way a cycle turns: add a second measurement"
        )
