"""The plane in which a plot shows the cycle."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cycleplugins.markov.modes import Mode
from cycleplugins.markov.phases import corners, fit_to_phase
from cycleplugins.problem import Problem

if TYPE_CHECKING:
    from cycleplugins.finding.cells import Candidate
    from cycleplugins.finding.columns import Scores

_MODE_AXES = ("slowest turning mode, real part", "imaginary part")
_PLANE_AXES = ("plane of the cycle, first axis", "second axis")
# A plane of the measurements shows the cycle if its angle fits the labels this nearly as well as
# the mode's own phase does.
_CLEAR_SHARE = 0.9


class View(NamedTuple):
    """Points with their labels: frames, or else states, which have ``weights``."""

    points: np.ndarray
    labels: np.ndarray
    axes: tuple[str, str]
    weights: np.ndarray | None = None


def view_of_states(problem: Problem, labels: np.ndarray, mode: Mode | None) -> View:
    labels = labels[problem.kept_states]
    if mode is None:
        places, axes = corners(labels, problem.n_clusters), ("", "")
    else:
        places, axes = mode.values[problem.kept_states], _MODE_AXES
    return View(np.column_stack([places.real, places.imag]), labels, axes, problem.state_weights)


def view_of_frames(
    scores: "Scores", columns: list[str], best: "Candidate", frames: np.ndarray, labels: np.ndarray
) -> View:
    """Two columns if they show the cycle, else a plane of all columns, else the mode itself."""
    from cycleplugins.finding.projections import planes_of

    values, scaling, m = scores.values[frames].astype(float), scores.scaling, labels.max() + 1
    states = best.sample.states[frames]
    shown, shares = labels[states], np.ones(len(frames))

    def in_columns(pair: np.ndarray) -> View:
        points = values[:, pair] * scaling.spread[pair] + scaling.mean[pair]
        return View(points, shown, (columns[scaling.used[pair[0]]], columns[scaling.used[pair[1]]]))

    def clarity(points: np.ndarray) -> float:
        sides = (np.arctan2(side * points[:, 1], points[:, 0]) for side in (1, -1))
        return max(fit_to_phase(shown, m, angles, shares) for angles in sides)

    if values.shape[1] == 2 or not best.modes:
        return in_columns(np.arange(2))
    places = best.modes[0].values
    enough = _CLEAR_SHARE * fit_to_phase(shown, m, np.angle(places[states]), shares)
    plane = planes_of(scores.values, best.sample, places)[0]
    if plane.shape[1] == 2 and clarity(values @ plane) >= enough:
        pair = np.flatnonzero(np.abs(plane).max(axis=1) > 1e-9)
        if len(pair) == 2 and clarity(values[:, pair]) >= enough:
            return in_columns(pair)
        return View(values @ plane, shown, _PLANE_AXES)
    between = best.cells.interpolate(values, places)
    return View(np.column_stack([between.real, between.imag]), shown, _MODE_AXES)
