"""The paper's Table 1 beside our results, as text, Markdown, LaTeX and CSV."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass

from cycleplugins._common.text import aligned, latex_text, printable, spreadsheet_text
from cycleplugins.problem import Problem
from cycleplugins.result import Result

HEADER = ("instance", "source", "objective", "bound", "net flow", "coherence", "seconds", "status")
CAPTION = "Objective, bound and coherence leave out the diagonal of W, as the paper's table does."


@dataclass(frozen=True)
class PublishedRow:
    """A row of the paper, and the instance that stands for it. No solve reads these figures."""

    title: str
    instance: str
    # Only where the file's optimum or size shows that it is the row's instance.
    authors_file: str | None
    objective: str
    bound: str
    net_flow: str
    coherence: str
    seconds: str
    gpcca: bool = False


REPRESSILATOR_FILE = "repressilator_200_P.txt_3cluster.cyc"
TABLE = (
    PublishedRow(
        "Omega_3, drift 0.1",
        "omega3_20",
        "Pot3Cycle_20B_sym.txt_3cluster.cyc",
        *("0.0018", "0.0018", "0.0013", "0.5374", "0.1"),
    ),
    PublishedRow(
        "Omega_3, drift 0.2",
        "omega3_20_double_drift",
        None,
        *("0.0057", "0.0057", "0.0052", "0.5360", "0.1"),
    ),
    PublishedRow(
        "Omega_4, drift 0.1",
        "omega4_20",
        "Pot4Cycle_20B_sym.txt_4cluster.cyc",
        *("0.0037", "0.0037", "0.0033", "0.3704", "1.4"),
    ),
    PublishedRow(
        "Omega_6, drift 0.1",
        "omega6_20",
        None,
        *("0.0056", "0.0056", "0.0051", "0.4595", "6.9"),
    ),
    PublishedRow(
        "Repressilator",
        "repressilator_200",
        REPRESSILATOR_FILE,
        *("0.1395", "0.2345", "0.1391", "0.3636", "3600"),
    ),
    PublishedRow(
        "Repressilator, G-PCCA",
        "repressilator_200",
        REPRESSILATOR_FILE,
        *("0.0163", "-", "0.0159", "0.3754", "<1"),
        gpcca=True,
    ),
)


@dataclass(frozen=True)
class TableEntry:
    """One of our results, and the row of the paper that it stands beside, if any."""

    problem: Problem
    result: Result
    source: str
    published: PublishedRow | None

    @property
    def title(self) -> str:
        return self.published.title if self.published else printable(self.problem.name or "")

    def figures(self) -> list[float | None]:
        """Objective, bound, net flow and coherence, without the diagonal."""
        result, trace = self.result, float(self.problem.weights.diagonal().sum())
        return [
            result.objective_without_diagonal,
            None if result.bound is None else result.bound - result.alpha * trace,
            result.net_flow,
            None if result.coherence is None else result.coherence - trace,
        ]


def rows(runs: Sequence[TableEntry], number_format: str = ".4f") -> list[list[str]]:
    """The header, then each published row followed by our runs of it."""
    table = [list(HEADER)]
    previous = None
    for run in runs:
        if (row := run.published) is not None and row is not previous:
            status = "heuristic" if row.gpcca else "optimal"
            if not row.gpcca and row.bound != row.objective:
                status = "time_limit"
            printed = [row.objective, row.bound, row.net_flow, row.coherence, row.seconds]
            table.append([row.title, "paper", *printed, status])
        previous = row
        cells = ["-" if value is None else format(value, number_format) for value in run.figures()]
        seconds = f"{run.result.seconds:.2f}"
        table.append([run.title, run.source, *cells, seconds, run.result.status])
    return table


def remarks(runs: Sequence[TableEntry]) -> list[str]:
    """The caption, and the ratio of the cycle's net flow to G-PCCA's for each source."""
    lines = [CAPTION]
    for spectral in runs:
        if spectral.published is None or not spectral.published.gpcca:
            continue
        cycle = next(run for run in runs if run.problem is spectral.problem)
        if cycle.result.net_flow and spectral.result.net_flow and cycle.published:
            ratio = cycle.result.net_flow / spectral.result.net_flow
            claimed = float(cycle.published.net_flow) / float(spectral.published.net_flow)
            lines.append(
                f"{cycle.title}, {cycle.source}: the net flow is {ratio:.2f} times G-PCCA's "
                f"({claimed:.2f} in the paper)."
            )
    return lines


def without_repeated_titles(table: list[list[str]]) -> list[list[str]]:
    above = ["", *(row[0] for row in table)]
    return [["" if row[0] == above[i] else row[0], *row[1:]] for i, row in enumerate(table)]


def as_text(runs: Sequence[TableEntry]) -> str:
    return "\n".join([aligned(without_repeated_titles(rows(runs))), "", *remarks(runs)])


def as_markdown(runs: Sequence[TableEntry]) -> str:
    header, *body = (
        [re.sub(r"[\\`*_\[\]<>|$&~!]", r"\\\g<0>", cell) for cell in row]
        for row in without_repeated_titles(rows(runs))
    )
    rule = ["---", "---", *["--:"] * 5, "---"]
    lines = [f"| {' | '.join(row)} |" for row in (header, rule, *body)]
    return "\n\n".join(["\n".join(lines), *remarks(runs)]) + "\n"


def as_latex(runs: Sequence[TableEntry]) -> str:
    header, *body = (
        " & ".join(latex_text(cell) for cell in row) + r" \\"
        for row in without_repeated_titles(rows(runs))
    )
    lines = [f"% Needs booktabs. {CAPTION}", r"\begin{tabular}{llrrrrrl}", r"\toprule", header]
    return "\n".join([*lines, r"\midrule", *body, r"\bottomrule", r"\end{tabular}", ""])


def as_csv(runs: Sequence[TableEntry]) -> str:
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    for title, *cells in rows(runs, ".9g"):
        writer.writerow([spreadsheet_text(title), *("" if cell == "-" else cell for cell in cells)])
    return stream.getvalue()
