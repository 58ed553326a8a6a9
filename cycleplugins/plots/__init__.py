"""Plots of results. They need the ``plot`` extra, which is imported on first use."""

from cycleplugins.plots.diagram import plot_cycle
from cycleplugins.plots.figures import check_plot_path as check_plot_path
from cycleplugins.plots.figures import save_found, save_overview, save_scan
from cycleplugins.plots.frames import plot_frames, plot_labels
from cycleplugins.plots.matrix import plot_net_flow
from cycleplugins.plots.series import plot_bounds, plot_scan
from cycleplugins.plots.states import plot_clusters, plot_concentrations

__all__ = [
    "plot_bounds",
    "plot_clusters",
    "plot_concentrations",
    "plot_cycle",
    "plot_frames",
    "plot_labels",
    "plot_net_flow",
    "plot_scan",
    "save_found",
    "save_overview",
    "save_scan",
]
