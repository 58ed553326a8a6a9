"""The clusters in the space of the states' coordinates."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from cycleplugins.errors import InputError
from cycleplugins.plots import style
from cycleplugins.plots.fonts import as_plain_text
from cycleplugins.problem import Problem
from cycleplugins.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEGEND_ROWS = 17

Energy = Callable[[np.ndarray, np.ndarray], np.ndarray]


def plot_clusters(
    problem: Problem, result: Result, ax: "Axes | None" = None, *, potential: Energy | None = None
) -> "Axes":
    """Draw the states at their first two coordinates, marked by cluster.

    A marker's area grows with its state's stationary weight.

    Parameters
    ----------
    problem : Problem
        With at least two coordinates.
    result : Result
    ax : matplotlib.axes.Axes, optional
        The default is a new figure.
    potential : callable, optional
        The energy at arrays ``x`` and ``y``, such as ``generators.omega(3)``. It is drawn in
        grey behind the states, with arrows from each cluster to the next.

    Returns
    -------
    matplotlib.axes.Axes
    """
    labels = style.labels_of(problem, result)
    points = coordinates_of(problem, 2)[:, :2]
    ax = style.axes_or_new(ax)
    weights = problem.state_weights / (problem.state_weights.max() or 1)
    areas = np.clip(3000 / problem.n_states, 2, 90) * (0.3 + 0.7 * weights)
    crowded = problem.n_states > 1000
    for k in range(result.n_clusters):
        ax.scatter(
            points[labels == k, 0],
            points[labels == k, 1],
            s=areas[labels == k],
            color=style.colour(k),
            marker=style.marker(k),
            edgecolors=style.INK,
            linewidths=0 if crowded else 0.5,
            rasterized=crowded,
            label=f"$C_{{{k}}}$",
            zorder=3,
        )
    if potential is None:
        style.open_frame(ax)
        ax.set(xlabel="coordinate 0", ylabel="coordinate 1")
    else:
        draw_potential(ax, potential, points)
        draw_steps(ax, points, labels, weights, result.n_clusters)
    legend = ax.legend(
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        handletextpad=0,
        borderpad=0,
        columnspacing=0.3,
        ncols=-(-result.n_clusters // LEGEND_ROWS),
        fontsize="medium" if result.n_clusters <= style.MAX_LABELLED_CLUSTERS else "x-small",
    )
    for handle in legend.legend_handles:
        handle.set_sizes([45])  # type: ignore[union-attr]
    ax.set_title("States by cluster")
    return ax


def draw_potential(ax: "Axes", potential: Energy, points: np.ndarray) -> None:
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    offsets = np.linspace(-0.75, 0.75, 200) * (np.ptp(points, axis=0).max() or 1)
    x, y = np.meshgrid(middle[0] + offsets, middle[1] + offsets)
    energy = potential(x, y)
    # Starting the grey scale below the wells keeps them light enough for dark markers.
    floor = energy.min() - 1.8 * np.ptp(energy)
    ax.contourf(x, y, energy, levels=12, cmap="gray", vmin=floor)
    ax.contour(x, y, energy, levels=12, colors="#777777", linewidths=0.3, linestyles="solid")
    ax.set(xlabel="$x$", ylabel="$y$", aspect="equal")


def draw_steps(
    ax: "Axes", points: np.ndarray, labels: np.ndarray, weights: np.ndarray, n_clusters: int
) -> None:
    """Draw an arc from each cluster's side of the picture to the next's, clear of the states."""
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    offsets = (points - middle) @ [1, 1j]
    radius = 0.66 * np.ptp(points, axis=0).max()
    sides = np.angle([(weights * offsets)[labels == k].sum() for k in range(n_clusters)])
    for side, next_side in zip(sides, np.roll(sides, -1), strict=True):
        turn = (next_side - side + np.pi) % (2 * np.pi) - np.pi
        tail, tip = (
            (middle[0] + radius * np.cos(angle), middle[1] + radius * np.sin(angle))
            for angle in (side + 0.2 * turn, side + 0.8 * turn)
        )
        arrow = {
            "arrowstyle": "-|>",
            "color": style.INK,
            "linewidth": 1.5,
            "connectionstyle": f"arc3,rad={np.tan(0.15 * turn):f}",
        }
        ax.annotate("", tip, tail, arrowprops=arrow)


def plot_concentrations(
    problem: Problem,
    result: Result,
    ax: "Axes | None" = None,
    *,
    names: Sequence[str] | None = None,
) -> "Axes":
    """Draw the mean of each coordinate over each cluster's states, as groups of bars.

    Neighbouring coordinates share a colour in pairs, as a gene's protein and mRNA do.

    Parameters
    ----------
    problem : Problem
        With coordinates.
    result : Result
    ax : matplotlib.axes.Axes, optional
        The default is a new figure.
    names : sequence of str, optional
        One for each coordinate.

    Returns
    -------
    matplotlib.axes.Axes
    """
    means = mean_coordinates(problem, result)
    n_clusters, n_bars = means.shape
    names = [f"coordinate {j}" for j in range(n_bars)] if names is None else names
    if len(names) != n_bars:
        raise InputError(f"{len(names)} names do not fit {n_bars} coordinates")
    ax = style.axes_or_new(ax)
    from matplotlib.colors import to_rgba

    width = 0.84 / n_bars
    bars = [
        ax.bar(
            np.arange(n_clusters) + (j - (n_bars - 1) / 2) * width,
            means[:, j],
            width,
            color=to_rgba(style.colour(j // 2), 0.4 if j % 2 else 1),
            hatch="///" if j % 2 else None,
            edgecolor=style.INK,
            linewidth=0.5,
        )
        for j in range(n_bars)
    ]
    texts, plain = as_plain_text(ax.figure, [str(name) for name in names])
    legend = ax.legend(
        bars,
        texts,
        loc="upper center",
        ncols=min(3, (n_bars + 1) // 2),
        frameon=False,
        fontsize="small",
        columnspacing=1,
        handlelength=1.4,
    )
    for text in legend.get_texts():
        text.set(**plain)
    ax.margins(y=0.3)
    ax.set_xticks(range(n_clusters), [f"$C_{{{k}}}$" for k in range(n_clusters)])
    ax.set(xlabel="cluster", ylabel="mean concentration", title="Concentrations by cluster")
    style.open_frame(ax)
    return ax


def mean_coordinates(problem: Problem, result: Result) -> np.ndarray:
    """One row a cluster, of unweighted means as in the paper; zeros for an empty cluster."""
    members = np.eye(result.n_clusters)[style.labels_of(problem, result)].T
    return members @ coordinates_of(problem, 1) / np.maximum(members.sum(axis=1), 1)[:, None]


def coordinates_of(problem: Problem, needed: int) -> np.ndarray:
    if problem.coordinates is None or problem.coordinates.shape[1] < needed:
        raise InputError(
            f"this plot needs {needed} or more coordinates for each state: "
            "pass coordinates= to Problem, or use a generator"
        )
    return problem.coordinates
