"""The frames of a found cycle: in its plane, and in time."""

from typing import TYPE_CHECKING

import numpy as np

from cycleplugins.finding.found import FoundCycle
from cycleplugins.finding.report import unit_of
from cycleplugins.plots import style
from cycleplugins.plots.diagram import NAME_PLATE
from cycleplugins.plots.fonts import as_plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TURNS_SHOWN = 5
# Without a period, the stretch is this many mean stays in all clusters long.
_ROUNDS_SHOWN = 8
_MOST_RUN_LINES = 40


def plot_frames(found: FoundCycle, ax: "Axes | None" = None) -> "Axes":
    """Draw up to 4,000 frames, coloured by cluster, in the plane where the cycle is clearest.

    Arrows lead from each cluster to the next, unless the cycle cannot be told from noise. Input
    that has no measurements gives its states, sized by weight.

    Parameters
    ----------
    found : FoundCycle
    ax : matplotlib.axes.Axes, optional
        The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = style.axes_or_new(ax)
    if (view := found._view) is None or found.n_clusters is None:
        style.say(ax, "no clusters")
        return ax
    points, labels, m = view.points, view.labels, found.n_clusters
    if view.weights is None:
        weights, sizes = np.ones(len(points)), np.full(len(points), 7 if len(points) > 600 else 18)
    else:
        weights, sizes = view.weights, 15 + 350 * view.weights / max(view.weights.max(), 0.05)
    centres = np.full((m, 2), np.nan)
    for cluster in np.unique(labels).tolist():
        inside = labels == cluster
        # The mean of a bent cluster lies outside it, so take the point nearest to that.
        mean = np.average(points[inside], axis=0, weights=weights[inside] + 1e-300)
        offsets = (points[inside] - mean) / (np.ptp(points, axis=0) + 1e-300)
        centres[cluster] = points[inside][(offsets**2).sum(axis=1).argmin()]
        ax.scatter(
            points[inside, 0],
            points[inside, 1],
            s=sizes[inside],
            color=style.colour(cluster),
            marker=style.marker(cluster),
            alpha=0.55,
            linewidths=0,
            rasterized=view.weights is None,
        )
    for cluster in np.flatnonzero(np.isfinite(centres[:, 0])).tolist():
        if m <= style.MAX_LABELLED_CLUSTERS:
            name = f"$C_{{{cluster}}}$"
            # A state would vanish behind the name.
            offset = (0, 0) if view.weights is None else (0, 20)
            ax.annotate(
                name,
                centres[cluster],
                offset,
                textcoords="offset points",
                ha="center",
                va="center_baseline",
                bbox=NAME_PLATE,
                zorder=5,
            )
        if found.period is not None and np.isfinite(target := centres[(cluster + 1) % m]).all():
            gap = 12 if m <= style.MAX_LABELLED_CLUSTERS else 1
            arrow = {"arrowstyle": "-|>", "color": style.INK, "shrinkA": gap, "shrinkB": gap}
            ax.annotate("", target, centres[cluster], arrowprops=arrow | {"linewidth": 1.6})
    names = [f"column {name}" if name.isdecimal() else name for name in view.axes]
    (across, up), font = as_plain_text(ax.figure, names)
    ax.set_xlabel(across, **font)
    ax.set_ylabel(up, **font)
    ax.margins(0.04 if view.weights is None else 0.15)
    ax.locator_params(nbins=6)
    style.open_frame(ax)
    return ax


def plot_labels(found: FoundCycle, ax: "Axes | None" = None) -> "Axes":
    """Draw the frames' clusters against time, for the first five turns.

    Runs follow each other, parted by dotted lines.

    Parameters
    ----------
    found : FoundCycle
    ax : matplotlib.axes.Axes, optional
        The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = style.axes_or_new(ax)
    if not found.frame_labels or found.dwell_times is None or found.n_clusters is None:
        style.say(ax, "no labelled frames")
        return ax
    labels, m = np.concatenate(found.frame_labels), found.n_clusters
    first = int((labels >= 0).argmax())
    span = _TURNS_SHOWN * (found.period or 0) or _ROUNDS_SHOWN * np.nansum(found.dwell_times)
    labels = labels[first : first + max(int(span / found.time_step), 40) if span else None]
    ends = np.cumsum([len(run) for run in found.frame_labels[:-1]], dtype=int) - first
    ends = ends[(ends > 0) & (ends < len(labels))]
    starts = np.union1d(np.flatnonzero(np.diff(labels, prepend=-2)), ends)
    times = (first + np.append(starts, len(labels))) * found.time_step
    stays = labels[starts]
    for cluster in range(m):
        bars = np.column_stack([times[:-1], np.diff(times)])[stays == cluster]
        ax.broken_barh(bars.tolist(), (cluster - 0.3, 0.6), color=style.colour(cluster), lw=0.3)
    if len(ends) <= _MOST_RUN_LINES:
        for end in (first + ends) * found.time_step:
            ax.axvline(end, color=style.INK, linestyle=":", linewidth=0.8)
    unit = unit_of(vars(found))
    (name,), font = as_plain_text(ax.figure, ["time" + f" ({unit})" * bool(unit)])
    ax.set_xlabel(name, **font)
    ax.set(ylabel="cluster", xlim=(times[0], times[-1]), ylim=(-0.6, m - 0.4))
    ax.locator_params(axis="y", integer=True, nbins=min(m + 1, 13))
    ax.locator_params(axis="x", nbins=6)
    style.open_frame(ax)
    return ax
