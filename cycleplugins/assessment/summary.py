"""A result as text, as HTML and as CSV."""

import csv
import io
import shutil
from collections.abc import Mapping
from typing import Any

import numpy as np

from cycleplugins._common.text import (
    Rows,
    aligned,
    html_table,
    html_text,
    number,
    percent,
    printable,
    shortened,
    spreadsheet_text,
    width_of,
)
from cycleplugins.assessment.diagnosis import NOISE, is_noise

# In characters: of text that goes to no terminal, and of a list of states in a notebook.
DEFAULT_WIDTH = 120
HTML_WIDTH = 300

# The attributes of a `Result` or a `FoundCycle`, by name.
Fields = Mapping[str, Any]


def as_text(result: Fields) -> str:
    parts = [aligned(_overview(result))]
    if result["labels"] is not None:
        figures = aligned([row[:-1] for row in _clusters(result, 0)]).partition("\n")[0]
        room = shutil.get_terminal_size((DEFAULT_WIDTH, 0)).columns - len(figures) - 2
        parts.append(aligned(_clusters(result, room)))
        parts.append("projected matrix (weight from row to column)\n" + aligned(_projected(result)))
    return "\n\n".join(parts)


def as_html(result: Fields) -> str:
    parts = [html_table(_overview(result), header=False)]
    if result["labels"] is not None:
        parts += [html_table(_clusters(result, HTML_WIDTH)), html_table(_projected(result))]
    parts += [f"<p><b>Warning:</b> {html_text(warning)}</p>" for warning in result["warnings"]]
    return f"<div>{''.join(parts)}</div>"


def as_csv(result: Fields) -> str:
    """Return one row a state. The cluster is empty where there is no clustering."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(["state", "cluster"])
    labels = (
        [""] * len(result["state_names"]) if result["labels"] is None else result["labels"].tolist()
    )
    writer.writerows(zip(map(spreadsheet_text, result["state_names"]), labels, strict=True))
    return stream.getvalue()


def _overview(result: Fields) -> Rows:
    size = f"{len(result['state_names'])} states, {result['n_clusters']} clusters"
    size += f", alpha {result['alpha']:g}"
    name = f"{printable(result['name'])}: " if result["name"] else ""
    rows = [["problem", name + size + (", backflow allowed" if result["allow_backflow"] else "")]]
    rows += [["note", printable(note)] for note in result["notes"]]
    effort = f"{result['seconds']:.2f} s, {result['nodes']} node{'s' * (result['nodes'] != 1)}"
    rows.append(["status", f"{status_of(result)} ({effort})"])
    if result["labels"] is None:
        found = "none exists" if result["status"] == "infeasible" else "none found"
        return [*rows, ["clustering", found], ["bound", number(result["bound"])]]
    without_diagonal = number(result["objective_without_diagonal"])
    return [
        *rows,
        ["objective", f"{number(result['objective'])} ({without_diagonal} without the diagonal)"],
        ["bound", number(result["bound"])],
        ["gap", percent(result["gap"])],
        ["net flow", number(result["net_flow"])],
        *_significance(result),
        ["coherence", number(result["coherence"])],
        ["cycle", " -> ".join(map(str, [*range(result["n_clusters"]), 0]))],
    ]


def status_of(result: Fields) -> str:
    if result.get("stopped_by") in (None, result["status"], "interrupt"):
        return result["status"]
    return f"{result['status']}, stopped by {result['stopped_by']}"


def _significance(result: Fields) -> Rows:
    if (p_value := result["p_value"]) is None:
        return []
    verdict = f"this cycle {NOISE}" if is_noise(p_value) else "more than sampling noise"
    flow = number(result["held_out_net_flow"], 3)
    return [["held out", f"net flow {flow}, p = {p_value:.2g}: {verdict}"]]


def _clusters(result: Fields, room: int) -> Rows:
    columns = [result["sizes"], result["cluster_weights"], result["coherences"], result["flows"]]
    rows = [["cluster", "size", "weight", "coherence", "flow to next", "states"]]
    for cluster, figures in enumerate(np.array(columns).T):
        cells = [number(figure, 6) for figure in figures]
        rows.append([str(cluster), *cells, members(result, cluster, room)])
    if dropped := np.count_nonzero(result["labels"] == -1):
        share = number(result["dropped_weight"], 6) if result["dropped_weight"] is not None else ""
        rows.append(["dropped", str(dropped), share, "", "", members(result, -1, room)])
    return rows


def members(result: Fields, cluster: int, room: int) -> str:
    """List as many states as fit into ``room`` columns, and count the others."""
    states = np.flatnonzero(result["labels"] == cluster)
    names = [shortened(printable(result["state_names"][at])) for at in states[: max(room, 1)]]
    for count in range(len(names), 0, -1):
        hidden = len(states) - count
        text = ", ".join(names[:count]) + f" and {hidden} more" * (hidden > 0)
        if len(text) <= room and width_of(text) <= room:
            return text
    return "..." * bool(names)


def _projected(result: Fields) -> Rows:
    rows = [["", *map(str, range(result["n_clusters"]))]]
    for cluster, row in enumerate(np.asarray(result["projected"])):
        rows.append([str(cluster), *(number(weight, 6) for weight in row)])
    return rows
