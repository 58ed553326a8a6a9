"""Whole figures, written to files without touching pyplot's state."""

import os
import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from cycleplugins._common.atomic import atomic_path
from cycleplugins._common.text import number
from cycleplugins.assessment.diagnosis import NOISE, is_noise
from cycleplugins.errors import InputError, import_extra
from cycleplugins.finding.found import FoundCycle
from cycleplugins.finding.report import period_of
from cycleplugins.plots.diagram import plot_cycle
from cycleplugins.plots.fonts import as_plain_text
from cycleplugins.plots.frames import plot_frames, plot_labels
from cycleplugins.plots.matrix import plot_net_flow
from cycleplugins.plots.series import SCAN_QUANTITIES, plot_bounds, plot_scan
from cycleplugins.plots.states import plot_clusters, plot_concentrations
from cycleplugins.problem import Problem
from cycleplugins.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg")
DOTS_PER_INCH = 200


def check_plot_path(path: str | os.PathLike[str]) -> None:
    """Fail now, before a long solve, if no figure can be made in this format."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"cannot plot to {path}: its name must end in {', '.join(SUFFIXES)}")
    import_extra("matplotlib", "plot")


def new_figure(
    rows: int, columns: int, panel: tuple[float, float] = (4.4, 3.7)
) -> tuple["Figure", list["Axes"]]:
    figure = import_extra("matplotlib.figure", "plot").Figure(
        figsize=(columns * panel[0], rows * panel[1]), layout="constrained"
    )
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def save_figure(figure: "Figure", path: str | os.PathLike[str], dpi: int = DOTS_PER_INCH) -> None:
    check_plot_path(path)
    from matplotlib import rc_context

    # Journals reject the Type 3 fonts that matplotlib embeds by default.
    with atomic_path(path) as scratch, rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
        figure.savefig(scratch, format=Path(path).suffix[1:].lower(), dpi=dpi, bbox_inches="tight")


def save_overview(problem: Problem, result: Result, path: str | os.PathLike[str]) -> None:
    """Write the cycle, the net-flow matrix, the states if they have coordinates, and the bounds.

    A result without a clustering gives the bounds alone.

    Parameters
    ----------
    problem : Problem
    result : Result
    path : path-like
        Ends in ``.png``, ``.pdf``, ``.svg``, ``.eps`` or ``.jpg``.
    """
    check_plot_path(path)
    panels: list[Callable[[Axes], Axes]] = []
    if result.labels is not None:
        panels += [partial(plot_cycle, result), partial(plot_net_flow, problem, result)]
        if problem.coordinates is not None and problem.coordinates.shape[1] >= 2:
            panels.append(states_panel(problem, result))
    if result.history or not panels:
        panels.append(partial(plot_bounds, result))
    figure, axes = new_figure(*((2, 2) if len(panels) == 4 else (1, len(panels))))
    for panel, ax in zip(panels, axes, strict=True):
        panel(ax)
    outcome = result.status.replace("_", " ")
    if result.labels is not None:
        outcome = f"objective {number(result.objective, 6)} ({outcome})"
    set_title(figure, f"{result.name}: {outcome}" if result.name else outcome)
    save_figure(figure, path)


def states_panel(problem: Problem, result: Result) -> Callable[["Axes"], "Axes"]:
    """Show a generated problem, known by its name and dimension, as the paper does."""
    from cycleplugins.generators.genes import SPECIES
    from cycleplugins.generators.potentials import omega

    name = problem.name or ""
    dimension = 0 if problem.coordinates is None else problem.coordinates.shape[1]
    if name.startswith("repressilator_") and dimension == len(SPECIES):
        return partial(plot_concentrations, problem, result, names=SPECIES)
    wells = re.match(r"omega([346])_\d", name)
    potential = omega(int(wells[1])) if wells and dimension == 2 else None
    return partial(plot_clusters, problem, result, potential=potential)


def save_scan(results: Iterable[Result], path: str | os.PathLike[str]) -> None:
    """Write a scan's objective, net flow, weakest step, smallest cluster and gap.

    Parameters
    ----------
    results : iterable of Result
        One for each number of clusters.
    path : path-like
        Ends in ``.png``, ``.pdf``, ``.svg``, ``.eps`` or ``.jpg``.
    """
    check_plot_path(path)
    # A Scan stays one, for its suggestion.
    results = results if isinstance(results, Sequence) else list(results)
    figure, (*axes, spare) = new_figure(2, 3, panel=(3.4, 2.8))
    for quantity, ax in zip(SCAN_QUANTITIES, axes, strict=True):
        plot_scan(results, ax, quantity=quantity)
    spare.legend(*axes[0].get_legend_handles_labels(), loc="center", frameon=False)
    spare.set_axis_off()
    n_tried = sum(result.p_value is not None for result in results)
    is_all_noise = all(is_noise(result.p_value, n_tried) for result in results)
    parts = [results[0].name or "", f"each cycle {NOISE}" * is_all_noise]
    set_title(figure, ": ".join(filter(None, parts)))
    save_figure(figure, path)


def save_found(found: FoundCycle, path: str | os.PathLike[str]) -> None:
    """Write the frames in the cycle's plane, beside a stretch of their labels in time.

    A matrix has no frames, and gives its states beside the cycle of clusters.

    Parameters
    ----------
    found : FoundCycle
    path : path-like
        Ends in ``.png``, ``.pdf``, ``.svg``, ``.eps`` or ``.jpg``.
    """
    check_plot_path(path)
    figure, (left, right) = new_figure(1, 2, panel=(5.2, 4.4))
    plot_frames(found, left)
    if found.result is not None and found.result.labels is not None and not found.frame_labels:
        plot_cycle(found.result, right)
    else:
        plot_labels(found, right)
    title = f"Cycle {found.verdict}".replace("Cycle none:", "No cycle:")
    if found.period is not None:
        title = f"A turn takes {period_of(vars(found))}"
    texts, style = as_plain_text(figure, textwrap.wrap(title, 100))
    figure.suptitle("\n".join(texts), **style)
    save_figure(figure, path)


def set_title(figure: "Figure", text: str) -> None:
    (title,), style = as_plain_text(figure, [text])
    figure.suptitle(title, **style)
