"""Show a result as text, as HTML and as CSV."""

import csv
import io
import re
from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from cycleplugins.result import Result

NAMES_SHOWN = 24
_SIGNED_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")

Rows = Sequence[Sequence[str]]


def number(value: float | None, digits: int = 9) -> str:
    return "-" if value is None else f"{value:.{digits}g}"


def percent(share: float | None) -> str:
    if share is None:
        return "-"
    return "<0.0001%" if 0 < share <= 1e-6 else f"{100 * share:.4g}%"


def printable(name: str) -> str:
    """Escape control characters, which a terminal would act on."""
    return name if name.isprintable() else repr(name)[1:-1]


def aligned(rows: Rows) -> str:
    """Lay out rows of cells in left-aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def html_table(rows: Rows, *, header: bool = True) -> str:
    lines = []
    for index, row in enumerate(rows):
        tag = "th" if header and index == 0 else "td"
        cells = (f'<{tag} style="text-align:left">{_html_text(cell)}</{tag}>' for cell in row)
        lines.append(f"<tr>{''.join(cells)}</tr>")
    return f"<table>{''.join(lines)}</table>"


def text(result: "Result") -> str:
    parts = [aligned(_overview(result))]
    if result.labels is not None:
        parts.append(aligned(_clusters(result)))
        parts.append("projected matrix (weight from row to column)\n" + aligned(_projected(result)))
    return "\n\n".join(parts)


def html(result: "Result") -> str:
    parts = [html_table(_overview(result), header=False)]
    if result.labels is not None:
        parts += [html_table(_clusters(result)), html_table(_projected(result))]
    parts += [f"<p><b>Warning:</b> {_html_text(warning)}</p>" for warning in result.warnings]
    return f"<div>{''.join(parts)}</div>"


def labels_csv(result: "Result") -> str:
    """Return one row a state. The cluster is empty where there is no clustering."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(["state", "cluster"])
    labels = [""] * len(result.state_names) if result.labels is None else result.labels.tolist()
    writer.writerows(zip(map(spreadsheet_text, result.state_names), labels, strict=True))
    return stream.getvalue()


def spreadsheet_text(name: str) -> str:
    """Put an apostrophe before a name that a spreadsheet would run as a formula."""
    name = printable(name)
    is_formula = name.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{name}" if is_formula and not _SIGNED_NUMBER.fullmatch(name) else name


def _html_text(value: str) -> str:
    # Notebooks typeset whatever stands between two dollar signs in one element.
    return escape(value).replace("$", "<span>$</span>")


def _overview(result: "Result") -> Rows:
    size = f"{len(result.state_names)} states, {result.n_clusters} clusters, alpha {result.alpha:g}"
    name = f"{printable(result.name)}: " if result.name else ""
    rows = [["problem", name + size + (", backflow allowed" if result.allow_backflow else "")]]
    rows += [["input", printable(note)] for note in result.notes]
    effort = f"{result.seconds:.2f} s, {result.nodes} node{'s' * (result.nodes != 1)}"
    rows.append(["status", f"{result.status} ({effort})"])
    if result.labels is None:
        found = "none exists" if result.status == "infeasible" else "none found"
        return [*rows, ["clustering", found], ["bound", number(result.bound)]]
    without_diagonal = number(result.objective_without_diagonal)
    return [
        *rows,
        ["objective", f"{number(result.objective)} ({without_diagonal} without the diagonal)"],
        ["bound", number(result.bound)],
        ["gap", percent(result.gap)],
        ["net flow", number(result.net_flow)],
        ["coherence", number(result.coherence)],
        ["cycle", " -> ".join(map(str, [*range(result.n_clusters), 0]))],
    ]


def _clusters(result: "Result") -> Rows:
    columns = [result.sizes, result.cluster_weights, result.coherences, result.flows]
    rows = [["cluster", "size", "weight", "coherence", "flow to next", "states"]]
    for cluster, figures in enumerate(np.array(columns).T):
        cells = [number(figure, 6) for figure in figures]
        rows.append([str(cluster), *cells, _members(result, cluster)])
    if dropped := np.count_nonzero(result.labels == -1):
        rows.append(["dropped", str(dropped), "", "", "", _members(result, -1)])
    return rows


def _members(result: "Result", cluster: int) -> str:
    states = np.flatnonzero(result.labels == cluster)
    names = ", ".join(printable(result.state_names[state]) for state in states[:NAMES_SHOWN])
    hidden = len(states) - NAMES_SHOWN
    return f"{names} and {hidden} more" if hidden > 0 else names


def _projected(result: "Result") -> Rows:
    rows = [["", *map(str, range(result.n_clusters))]]
    for cluster, row in enumerate(np.asarray(result.projected)):
        rows.append([str(cluster), *(number(weight, 6) for weight in row)])
    return rows
