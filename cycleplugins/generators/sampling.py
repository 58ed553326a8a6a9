"""Chains as modellers get them: steps counted between the cells of a noisy simulation."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from cycleplugins._common import size_limits
from cycleplugins._common.validation import non_negative_number
from cycleplugins.errors import InputError
from cycleplugins.generators.arguments import checked_sizes, integer_within, random_stream
from cycleplugins.problem import Problem

FRAMES_PER_STATE = 100
MAX_FRAMES = 20_000_000
MAX_DRIVE = 3.0  # past this the time steps below are too long
MAX_WELLS = 12
RUN_FRAMES = 250  # the runs are simulated side by side, each about this long
BURN_IN_FRAMES = 100

Points = NDArray[np.float64]  # one column a run


class System(NamedTuple):
    velocity: Callable[[Points, float, int], Points]  # of the points, the drive and the wells
    start: tuple[float, ...]
    noise: float
    time_step: float
    steps_per_frame: int
    n_clusters: int


def _ring(points: Points, drive: float, wells: int) -> Points:
    x, y = points
    radius = np.maximum(np.hypot(x, y), 0.1)
    outward = -20 * (radius - 1)
    onward = 1.7 * drive - 1.5 * np.sin(wells * np.arctan2(y, x))
    return np.array([outward * x - onward * y, outward * y + onward * x]) / radius


def _lorenz(points: Points, drive: float, wells: int) -> Points:
    x, y, z = points
    return drive * np.array([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z])


def _brusselator(points: Points, drive: float, wells: int) -> Points:
    x, y = np.abs(points, out=points)  # concentrations are reflected at 0
    return drive * np.array([1 + x * x * y - 4 * x, 3 * x - x * x * y])


SYSTEMS = {
    "ring": System(_ring, (1, 0), 1.0, 0.01, 30, 3),
    "lorenz": System(_lorenz, (1, 1, 25), 1.0, 0.002, 80, 4),
    "brusselator": System(_brusselator, (1, 3), 0.1, 0.01, 120, 6),
}


def sampled(
    n_states: int = 300,
    *,
    system: str = "ring",
    frames: int | None = None,
    drive: float = 1.0,
    wells: int | None = None,
    n_clusters: int | None = None,
    seed: int = 0,
) -> tuple[Problem, NDArray[np.int32]]:
    """Generate a chain counted from simulated trajectories: a ring, Lorenz or the Brusselator.

    The states are the Voronoi cells of ``n_states`` random frames.

    Parameters
    ----------
    n_states : int
    system : {"ring", "lorenz", "brusselator"}
        Diffusion on a ring with wells, or one of the two oscillators with noise.
    frames : int, optional
        In all, rounded up to whole runs of equal length. The default is 100 for each state.
    drive : float
        From 0 to 3. Scales the push round the ring, which is reversible at 0, or the speed of an
        oscillator against its noise.
    wells : int, optional
        On the ring; 3 by default.
    n_clusters : int, optional
        By default the number of wells, 4 for Lorenz and 6 for the Brusselator.
    seed : int

    Returns
    -------
    problem : Problem
        Its coordinates are the cells' centres. A cell that the runs never leave, or never
        return to, is no state, so there may be a few less than asked for.
    trajectories : numpy.ndarray, shape (runs, frames)
        The state of each frame, or -1 for such a cell.
    """
    if system not in SYSTEMS:
        raise InputError(f"unknown system {system!r}; choose from {', '.join(SYSTEMS)}")
    if wells is not None and system != "ring":
        raise InputError(f"only the ring has wells, not {system}")
    chosen = SYSTEMS[system]
    wells = integer_within(chosen.n_clusters if wells is None else wells, "the wells", 1, MAX_WELLS)
    n_clusters = max(wells, 3) if n_clusters is None else n_clusters
    n_states, n_clusters = checked_sizes(n_states, n_clusters, size_limits.MAX_SPARSE_STATES)
    frames = FRAMES_PER_STATE * n_states if frames is None else frames
    frames = integer_within(frames, "the number of frames in all", 2 * n_states, MAX_FRAMES)
    if non_negative_number(drive, "the drive") > MAX_DRIVE:
        raise InputError(f"the drive must be at most {MAX_DRIVE:g}, not {drive!r}")
    stream = random_stream(seed)
    path = _simulate(chosen, frames, drive, wells, stream)
    points = path.reshape(-1, path.shape[2])
    centres = points[stream.choice(len(points), n_states, replace=False)]
    trajectories = KDTree(centres).query(path)[1].astype(np.int32)
    connected = Problem.from_trajectories(trajectories, n_clusters, largest_class=True)
    kept = connected.kept_states
    numbers = np.full(n_states, -1, np.int32)
    numbers[kept] = np.arange(len(kept))
    name = f"{system}_{n_states}"
    problem = Problem(connected.weights, n_clusters, coordinates=centres[kept], name=name)
    return problem, numbers[trajectories]


def _simulate(
    system: System, frames: int, drive: float, wells: int, stream: np.random.RandomState
) -> Points:
    """Euler-Maruyama steps; the result is indexed by run, frame and coordinate."""
    runs = math.ceil(frames / RUN_FRAMES)
    path = np.empty((runs, math.ceil(frames / runs), len(system.start)))
    points = np.array(system.start)[:, None] + 0.1 * stream.normal(size=(path.shape[2], runs))
    spread = system.noise * math.sqrt(system.time_step)
    for frame in range(-BURN_IN_FRAMES, path.shape[1]):
        for kick in stream.normal(0, spread, (system.steps_per_frame, *points.shape)):
            points += system.time_step * system.velocity(points, drive, wells) + kick
        path[:, max(frame, 0)] = points.T
    return path
