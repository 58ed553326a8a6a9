"""Labels for frames that the search has not seen."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from cycleplugins._common.matrices import is_frame
from cycleplugins._common.text import listed, shown
from cycleplugins.errors import InputError
from cycleplugins.finding.columns import Scaling

if TYPE_CHECKING:
    from cycleplugins.finding.cells import Cells


@dataclass(frozen=True, eq=False)
class Labeller:
    """``labels`` belong to the states. ``names`` are the columns' where there are ``cells``."""

    labels: np.ndarray
    names: tuple[str, ...]
    scaling: Scaling | None = None
    cells: "Cells | None" = None

    def __call__(self, frames: Any) -> np.ndarray | list[np.ndarray]:
        """An array for one run, and a list of them for several."""
        if isinstance(frames, list | tuple | np.ndarray) and len(frames):
            depth = np.ndim(frames[0]) + 1
            if depth > (1 if self.cells is None else 2):
                return [self._label_run(run) for run in frames]
        return self._label_run(frames)

    def _label_run(self, run: Any) -> np.ndarray:
        labels = np.append(self.labels, -1)
        if self.scaling is None or self.cells is None:
            return labels[self._states(run)]
        return labels[self.cells.states(*self.scaling.scores(self._measurements(run)))]

    def _states(self, run: Any) -> np.ndarray:
        from cycleplugins.formats.frames import read_frames
        from cycleplugins.markov.trajectories import Trajectories

        run = [run] if np.isscalar(run) else run
        if not len(run):
            return np.zeros(0, int)
        found = read_frames(run)
        if not isinstance(found, Trajectories):
            raise InputError("this cycle was found in states, so give states and not measurements")
        seen, frames = np.unique(np.concatenate(found.runs), return_inverse=True)
        numbers = {name: number for number, name in enumerate(self.names)}
        names = (found.names[state] if found.names else str(state) for state in seen.tolist())
        return np.where(seen < 0, -1, [numbers.get(name, -1) for name in names])[frames]

    def _measurements(self, run: Any) -> np.ndarray:
        are_numbered = self.names == tuple(str(at + 1) for at in range(len(self.names)))
        if isinstance(run, dict) or (is_frame(run) and not are_numbered):
            run = self._by_heading(run)
        try:
            frames = np.atleast_2d(np.asarray(run, dtype=np.float64))
        except (TypeError, ValueError):
            raise InputError(
                "this cycle was found in measurements, so give rows of numbers"
            ) from None
        if not frames.size:
            return np.zeros((0, len(self.names)))
        if frames.ndim != 2 or frames.shape[1] != len(self.names):
            raise InputError(
                f"expected {len(self.names)} measurements a frame, not shape {frames.shape}"
            )
        return frames

    def _by_heading(self, table: Any) -> Any:
        """The columns in use, with the rows in their own order."""
        from cycleplugins.formats.frames import read_frames
        from cycleplugins.tables.measurements import Measurements

        assert self.scaling is not None
        used = [self.names[column] for column in self.scaling.used]
        headings = {str(heading).strip() for heading in table}
        if lacking := [shown(name) for name in used if name not in headings]:
            raise InputError(f"the frames lack the measurements headed {listed(lacking)}")
        found = read_frames(table, columns=used, run_column="", time_column="")
        assert isinstance(found, Measurements)
        values = np.concatenate(found.runs)
        frames = np.zeros((len(values), len(self.names)))
        frames[:, self.scaling.used] = values
        return frames
