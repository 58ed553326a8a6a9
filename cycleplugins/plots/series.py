"""Line plots: the bounds over time, and a scan over the number of clusters."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import numpy as np

from cycleplugins.errors import InputError
from cycleplugins.plots import style
from cycleplugins.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Each quantity's axis label, and its value for a result that has a clustering.
SCAN_QUANTITIES: dict[str, tuple[str, Callable[[Result], float | None]]] = {
    "objective": ("objective", lambda result: result.objective),
    "net_flow": ("net flow", lambda result: result.net_flow),
    "weakest_step": ("net flow of the weakest step", lambda result: np.asarray(result.flows).min()),
    "smallest_cluster": (
        "states in the smallest cluster",
        lambda result: np.asarray(result.sizes).min(),
    ),
    "gap": ("gap (%)", lambda result: None if result.gap is None else 100 * result.gap),
}


def plot_bounds(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Draw the best objective and the bound against time.

    The view ends at three times the final objective or bound, since first bounds can be huge.

    Parameters
    ----------
    result : Result
    ax : matplotlib.axes.Axes, optional
        The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = style.axes_or_new(ax)
    ax.set(xlabel="time (s)", ylabel="objective", title="Bounds over time")
    style.open_frame(ax)
    last = (result.seconds, result.objective, result.bound)
    times, primal, dual = np.array([*result.history, last], dtype=float).T
    times = np.maximum.accumulate(times)
    if np.isnan(primal).all() and np.isnan(dual).all():
        style.say(ax, f"no bounds ({result.status})")
        return ax
    for values, name, colour, line, marker in (
        (dual, "upper bound", style.COLOURS[5], "--", "v"),
        (primal, "best clustering", style.COLOURS[0], "-", "^"),
    ):
        if not np.isnan(values).all():
            ax.step(
                times,
                values,
                where="post",
                color=colour,
                linestyle=line,
                marker=marker,
                markevery=[-1],
                label=name,
            )
    ax.fill_between(times, primal, dual, step="post", color="#EEEEEE", linewidth=0)
    ceiling = 3 * max(result.objective or 0, result.bound or 0)
    if 0 < ceiling < ax.get_ylim()[1]:
        ax.set_ylim(min(0, np.nanmin([primal, dual])), ceiling)
    ax.set_xlim(left=0)
    ax.ticklabel_format(useOffset=False)
    ax.locator_params(axis="x", nbins=5)
    ax.legend(frameon=False)
    return ax


def plot_scan(
    results: Iterable[Result], ax: "Axes | None" = None, *, quantity: str = "objective"
) -> "Axes":
    """Draw one quantity of a scan against the number of clusters.

    Proven optima are filled and other clusterings hollow. A cross on the axis marks a number
    of clusters for which none was found. Of a `Scan`, the suggested number is marked by a line.

    Parameters
    ----------
    results : iterable of Result
        One for each number of clusters.
    ax : matplotlib.axes.Axes, optional
        The default is a new figure.
    quantity : {"objective", "net_flow", "weakest_step", "smallest_cluster", "gap"}

    Returns
    -------
    matplotlib.axes.Axes
    """
    if quantity not in SCAN_QUANTITIES:
        raise InputError(f"unknown quantity {quantity!r}; there are {', '.join(SCAN_QUANTITIES)}")
    ordered = sorted(results, key=lambda result: result.n_clusters)
    if not ordered:
        raise InputError("there are no results to plot")
    ax = style.axes_or_new(ax)
    label, value_of = SCAN_QUANTITIES[quantity]
    counts = np.array([result.n_clusters for result in ordered])
    found = np.array([result.labels is not None for result in ordered])
    proven = np.array([result.status == "optimal" for result in ordered])
    values = np.array(
        [None if result.labels is None else value_of(result) for result in ordered], dtype=float
    )
    blue = style.COLOURS[0]
    ax.plot(counts, values, color=blue)
    for chosen, face, name in ((proven, blue, "optimal"), (found & ~proven, "white", "not proven")):
        if chosen.any():
            ax.plot(
                counts[chosen], values[chosen], "o", color=blue, mfc=face, label=name, clip_on=False
            )
    if not found.all():
        ax.plot(
            counts[~found],
            np.zeros(np.count_nonzero(~found)),
            "x",
            color=style.COLOURS[5],
            markeredgewidth=2,
            transform=ax.get_xaxis_transform(),
            clip_on=False,
            label="no clustering",
        )
    if (suggested := getattr(results, "suggested", None)) is not None:
        ax.axvline(suggested, color=style.COLOURS[2], linestyle=":", label="suggested", zorder=1)
    finite = values[np.isfinite(values)]
    # A gap within the tolerance of "optimal" should look like none.
    top = max(finite.max(initial=0), 1 if quantity == "gap" else 0)
    ax.set_ylim(1.08 * finite.min(initial=0), 1.08 * top or 1)
    ax.set_xlim(counts[0] - 0.4, counts[-1] + 0.4)
    ax.locator_params(axis="x", integer=True, nbins=10, min_n_ticks=1)
    ax.locator_params(axis="y", integer=quantity == "smallest_cluster", nbins=6)
    ax.set(xlabel="number of clusters", ylabel=label)
    style.open_frame(ax)
    return ax
