"""Solve the paper's instances within one time limit, and write everything out."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from cycleplugins._common.atomic import write_text
from cycleplugins._common.clock import Deadline
from cycleplugins._common.validation import non_negative_number, whole_number
from cycleplugins.errors import InputError, import_extra
from cycleplugins.experiments.catalogue import load_instance
from cycleplugins.experiments.files import make_writable_folder
from cycleplugins.experiments.gpcca import solve_gpcca
from cycleplugins.experiments.reproduce import results_table
from cycleplugins.experiments.reproduce.results_table import TABLE, PublishedRow, TableEntry
from cycleplugins.formats import read
from cycleplugins.plots import style
from cycleplugins.plots.figures import new_figure, save_figure, states_panel
from cycleplugins.problem import Problem
from cycleplugins.solving import solve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SUMMARY_DOTS_PER_INCH = 110
DEFAULT_TIME_LIMIT = 150.0
# The two repressilators of the table must leave time for the authors' other files.
SHARE_OF_A_TABLE_ROW = 0.4
GENERATED, AUTHORS = "generated", "authors' file"

# A problem, its source, and its row in the paper.
PlannedSolve = tuple[Problem, str, PublishedRow | None]


def reproduce(
    folder: Path,
    *,
    authors_folder: Path | None,
    time_limit: float,
    threads: int,
    report: Callable[[str], None],
) -> str:
    """Write the table, the figures and each result to ``folder``, and return the table as text."""
    time_limit = non_negative_number(time_limit, "the time limit")
    threads = whole_number(threads, "the number of threads", 1)
    import_extra("matplotlib", "plot")
    with warnings.catch_warnings():
        import_extra("pygpcca", "gpcca")
    tasks = plan({} if authors_folder is None else read_folder(authors_folder))
    make_writable_folder(folder / "results")

    deadline = Deadline(time_limit)
    runs = []
    for done, (problem, source, row) in enumerate(tasks):
        left = deadline.remaining()
        share = min(SHARE_OF_A_TABLE_ROW * time_limit, left) if row else left / (len(tasks) - done)
        spectral = row is not None and row.gpcca
        result = (
            solve_gpcca(problem) if spectral else solve(problem, time_limit=share, threads=threads)
        )
        prefix = "generated" if source == GENERATED else "authors"
        result.save(folder / "results" / f"{prefix}_{problem.name}{'_gpcca' * spectral}.json")
        if result.status == "interrupted":
            raise KeyboardInterrupt
        runs.append(TableEntry(problem, result, source, row))
        report(f"{runs[-1].title} ({source}): {result.status} in {result.seconds:.2f} s")

    write_text(folder / "table.md", results_table.as_markdown(runs))
    write_text(folder / "table.tex", results_table.as_latex(runs))
    write_text(folder / "table.csv", results_table.as_csv(runs))
    write_figures([run for run in runs if run.source == GENERATED], folder)
    return results_table.as_text(runs)


def read_folder(folder: Path) -> dict[str, Problem]:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder")
    problems = {path.name: read(path) for path in sorted(folder.glob("*.cyc"))}
    if not problems:
        raise InputError(f"{folder} holds no .cyc files")
    return problems


def plan(authors: dict[str, Problem]) -> list[PlannedSolve]:
    """The table's rows first. Other files follow by size, so that small ones pass on their time."""
    generated = {name: load_instance(name) for name in {row.instance for row in TABLE}}
    tasks: list[PlannedSolve] = []
    for row in TABLE:
        tasks.append((generated[row.instance], GENERATED, row))
        if row.authors_file in authors:
            tasks.append((authors[row.authors_file], AUTHORS, row))
    in_table = {row.authors_file for row in TABLE}
    others = [problem for name, problem in authors.items() if name not in in_table]
    others.sort(key=lambda problem: (problem.n_states, problem.n_clusters))
    return [*tasks, *((problem, AUTHORS, None) for problem in others)]


def write_figures(runs: Sequence[TableEntry], folder: Path) -> None:
    """Draw the paper's two result figures, and a small summary of both.

    They show the generated instances; the authors' files have no coordinates.
    """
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
