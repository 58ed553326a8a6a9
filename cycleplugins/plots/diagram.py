"""The cycle of clusters as a diagram."""

from typing import TYPE_CHECKING

import numpy as np

from cycleplugins.assessment.diagnosis import NOISE, is_noise
from cycleplugins.plots import style
from cycleplugins.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NAME_RADIUS = 0.12
NAME_PLATE = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "linewidth": 0, "alpha": 0.8}


def plot_cycle(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Draw the clusters on a circle, with the net flow of each step.

    A disc's area follows its cluster's stationary weight, and an arrow's width its net flow.
    A step that runs backwards is dashed.

    Parameters
    ----------
    result : Result
    ax : matplotlib.axes.Axes, optional
        The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    style.clustering(result)
    ax = style.axes_or_new(ax)
    from matplotlib.patches import Circle

    m = result.n_clusters
    weights, flows = np.asarray(result.cluster_weights), np.asarray(result.flows)
    angles = np.pi / 2 + 2 * np.pi * np.arange(m + 1) / m
    largest_radius = min(0.3, 0.6 * np.sin(np.pi / m))
    radii = largest_radius * np.sqrt(np.maximum(weights / (weights.max() or 1), 0.02))
    widths = 0.6 + min(3, 24 / m) * np.abs(flows) / (np.abs(flows).max() or 1)
    for k in range(m):
        centre = point(angles[k])
        ax.add_patch(Circle(centre, radii[k], facecolor=style.colour(k), edgecolor=style.INK))
        margin = largest_radius / 5
        arc = (angles[k] + radii[k] + margin, angles[k + 1] - radii[(k + 1) % m] - margin)
        draw_arrow(ax, arc, widths[k], backwards=flows[k] < -1e-6 * np.abs(flows).max())
        if m <= style.MAX_LABELLED_CLUSTERS:
            name = f"$C_{{{k}}}$"
            if radii[k] >= NAME_RADIUS:
                ax.text(*centre, name, ha="center", va="center_baseline", bbox=NAME_PLATE)
            else:
                write_beside(ax, angles[k], 1.04 + radii[k], name)
            inner_edge = 0.93 - max(radii[k], 0.12)
            write_beside(ax, angles[k], inner_edge, f"{weights[k]:.1%}", inwards=True)
            write_beside(ax, (angles[k] + angles[k + 1]) / 2, 1.12, f"{flows[k]:.3g}")
        elif k % ((m - 1) // (2 * style.MAX_LABELLED_CLUSTERS) + 1) == 0:
            write_beside(ax, angles[k], 1.06 + radii[k], f"$C_{{{k}}}$")
    ax.set(xlim=(-1.6, 1.6), ylim=(-1.4, 1.4), aspect="equal")
    labelled = m <= style.MAX_LABELLED_CLUSTERS
    title = "Net flows (outside) and weights (inside)" if labelled else "Cycle of clusters"
    if is_noise(result.p_value):
        title += f"\nThis cycle {NOISE} (p = {result.p_value:.2g})"
    ax.set_title(title)
    ax.set_axis_off()
    return ax


def point(angle: float, radius: float = 1.0) -> tuple[float, float]:
    return radius * np.cos(angle), radius * np.sin(angle)


def draw_arrow(ax: "Axes", arc: tuple[float, float], width: float, *, backwards: bool) -> None:
    from matplotlib.patches import Polygon

    tail, tip = arc[::-1] if backwards else arc
    span = tip - tail
    head = min(0.08 + 0.03 * width, 0.6 * abs(span))
    neck = tip - np.sign(span) * head
    shaft = np.linspace(tail, (3 * neck + tip) / 4)
    ax.plot(
        np.cos(shaft),
        np.sin(shaft),
        color=style.INK,
        linewidth=width,
        linestyle="--" if backwards else "-",
        solid_capstyle="butt",
    )
    corners = [point(tip), point(neck, 1 + 0.4 * head), point(neck, 1 - 0.4 * head)]
    ax.add_patch(Polygon(corners, color=style.INK, linewidth=0))


def write_beside(
    ax: "Axes", angle: float, radius: float, text: str, *, inwards: bool = False
) -> None:
    """Anchor text at a point so that it extends away from the ring."""
    x, y = point(angle, -1 if inwards else 1)
    # Inside the ring, the labels of neighbours would otherwise grow towards each other.
    centred_within = 0.6 if inwards else 0.2
    ax.text(
        *point(angle, radius),
        text,
        ha="center" if abs(x) < centred_within else "left" if x > 0 else "right",
        va="bottom" if y > 0.6 else "top" if y < -0.6 else "center",
        fontsize="small",
    )
