"""What all plots share: colours, markers and the checks of their arguments."""

from typing import TYPE_CHECKING

import numpy as np

from cycleplugins.assessment.scoring import kept_labels
from cycleplugins.errors import InputError, import_extra
from cycleplugins.problem import Problem
from cycleplugins.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which stays distinct under the common colour vision deficiencies.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#999999")
# Seven against eight colours, so that 56 clusters pass before a combination repeats.
MARKERS = "os^DvPX"
INK = "#222222"
MAX_LABELLED_CLUSTERS = 12


def colour(cluster: int) -> str:
    return COLOURS[cluster % len(COLOURS)]


def marker(cluster: int) -> str:
    return MARKERS[cluster % len(MARKERS)]


def axes_or_new(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    return import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]


def open_frame(ax: "Axes") -> None:
    ax.spines[["top", "right"]].set_visible(False)


def say(ax: "Axes", message: str) -> None:
    """Fill axes that have nothing to show."""
    ax.text(0.5, 0.5, message, ha="center", va="center", transform=ax.transAxes, color=INK)
    ax.set(xticks=[], yticks=[])


def clustering(result: Result) -> np.ndarray:
    if result.labels is None:
        raise InputError(f"the result has no clustering to plot (its status is {result.status})")
    return result.labels


def labels_of(problem: Problem, result: Result) -> np.ndarray:
    """Return the labels of the states that ``problem`` kept."""
    return kept_labels(problem.replace(n_clusters=result.n_clusters), clustering(result))
