"""The paper's two result figures, and a small summary of both."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from cycleplugins.experiments.reproduce.results_table import TableEntry
from cycleplugins.plots import style
from cycleplugins.plots.figures import new_figure, save_figure, states_panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SUMMARY_DOTS_PER_INCH = 110


def write_figures(runs: Sequence[TableEntry], folder: Path) -> None:
    """Draw the generated instances; the authors' files have no coordinates."""
    omega3, _faster, omega4, omega6, cycle, spectral = runs

    potentials, axes = new_figure(1, 3, panel=(4.0, 3.4))
    for run, ax in zip((omega3, omega4, omega6), axes, strict=True):
        draw(run, ax, rf"$\Omega_{run.problem.n_clusters}$")

    concentrations, axes = new_figure(1, 2, panel=(4.6, 3.4))
    draw(spectral, axes[0], "G-PCCA")
    draw(cycle, axes[1], "Cycle clustering")
    top = max(ax.get_ylim()[1] for ax in axes)
    for ax in axes:
        ax.set_ylim(0, top)

    for name, figure in (("potentials", potentials), ("concentrations", concentrations)):
        for suffix in (".png", ".pdf"):
            save_figure(figure, folder / f"{name}{suffix}")

    summary, axes = new_figure(1, 2, panel=(4.0, 3.2))
    draw(omega6, axes[0], "Catalytic cycle")
    draw(cycle, axes[1], "Repressilator")
    save_figure(summary, folder / "summary.png", SUMMARY_DOTS_PER_INCH)


def draw(run: TableEntry, ax: "Axes", title: str) -> None:
    if run.result.labels is None:
        style.say(ax, f"no clustering ({run.result.status})")
        ax.set_title(title)
    else:
        states_panel(run.problem, run.result)(ax)
        ax.set_title(f"{title}: net flow {run.result.net_flow:.4f}")
