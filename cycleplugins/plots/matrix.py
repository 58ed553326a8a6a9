"""The net-flow matrix, ordered by cluster."""

from typing import TYPE_CHECKING

import numpy as np

from cycleplugins._common.text import printable
from cycleplugins.plots import style
from cycleplugins.plots.fonts import as_plain_text
from cycleplugins.problem import Problem
from cycleplugins.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_CELLS = 300
MAX_NAMED_STATES = 24
MAX_NAME_LENGTH = 14


def plot_net_flow(problem: Problem, result: Result, ax: "Axes | None" = None) -> "Axes":
    """Draw ``W - W.T`` with the states sorted by cluster.

    The cycle shows as positive blocks just above the diagonal and in the lower left corner.
    Beyond 300 states, each cell sums a run of neighbouring states.

    Parameters
    ----------
    problem : Problem
    result : Result
    ax : matplotlib.axes.Axes, optional
        The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    labels = style.labels_of(problem, result)
    ax = style.axes_or_new(ax)
    n = problem.n_states
    order = np.argsort(labels, kind="stable")
    cells = ordered_net_flow(problem, order)
    magnitudes = np.abs(cells[cells != 0])
    # A few heavy pairs would otherwise bleach all the others.
    limit = np.quantile(magnitudes, 0.98) if magnitudes.size else 1.0
    image = ax.imshow(
        cells, cmap="RdBu_r", vmin=-limit, vmax=limit, extent=(0, n, n, 0), interpolation="nearest"
    )
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.04, 1)), extend="both")
    bar.set_label("net flow from row to column")
    bar.formatter.set_powerlimits((-2, 3))  # type: ignore[attr-defined]
    bar.ax.yaxis.set_offset_position("left")

    edges = np.concatenate([[0], np.cumsum(np.asarray(result.sizes))])
    ax.hlines(edges[1:-1], 0, n, color=style.INK, linewidth=0.7)
    ax.vlines(edges[1:-1], 0, n, color=style.INK, linewidth=0.7)
    shown = range(0, result.n_clusters, (result.n_clusters - 1) // style.MAX_LABELLED_CLUSTERS + 1)
    middles = [(edges[k] + edges[k + 1]) / 2 for k in shown]
    names = [f"$C_{{{k}}}$" for k in shown]
    ax.set_xticks(middles, names)
    if n <= MAX_NAMED_STATES:
        states = [shortened(problem.state_names[state]) for state in order]
        states, plain = as_plain_text(ax.figure, states)
        ax.set_yticks(np.arange(n) + 0.5, states, fontsize="small", **plain)
    else:
        ax.set_yticks(middles, names)
    ax.tick_params(length=0)
    ax.set(xlabel="to", ylabel="from", title="Net flow between states")
    return ax


def ordered_net_flow(problem: Problem, order: np.ndarray) -> np.ndarray:
    from scipy.sparse import csr_array, issparse

    n = problem.n_states
    n_cells = min(n, MAX_CELLS)
    cell_of_rank = np.arange(n) * n_cells // n
    gather = csr_array((np.ones(n), (cell_of_rank, order)), shape=(n_cells, n))
    summed = gather @ problem.weights @ gather.T
    summed = summed.toarray() if issparse(summed) else summed
    return summed - summed.T


def shortened(name: str) -> str:
    name = printable(name)
    return name if len(name) <= MAX_NAME_LENGTH else name[: MAX_NAME_LENGTH - 1] + "…"
