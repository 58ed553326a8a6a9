"""A found cycle as text, as HTML and as CSV."""

import math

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
)
from cycleplugins.assessment.summary import Fields, members, status_of
from cycleplugins.assessment.summary import as_csv as states_as_csv

# With more measurements than this, their means get a table of their own.
_COLUMNS_IN_A_ROW = 5
_ROOM_FOR_STATES = 60


def as_text(found: Fields) -> str:
    return "\n\n".join(aligned(rows) for rows, _ in _tables(found))


def as_html(found: Fields) -> str:
    parts = [html_table(rows, header=has_header) for rows, has_header in _tables(found)]
    parts += [f"<p><b>Warning:</b> {html_text(warning)}</p>" for warning in found["warnings"]]
    return f"<div>{''.join(parts)}</div>"


def as_csv(found: Fields) -> str:
    """One row a frame, or for a matrix one a state. Runs and frames count from 0."""
    if not found["frame_labels"]:
        return (
            "state,cluster\n" if found["result"] is None else states_as_csv(vars(found["result"]))
        )
    runs = (
        "".join(f"{run},{frame},{label}\n" for frame, label in enumerate(labels.tolist()))
        for run, labels in enumerate(found["frame_labels"])
    )
    return "run,frame,cluster\n" + "".join(runs)


def figure(value: float, digits: int = 3) -> str:
    """With no exponent where a time is merely long."""
    return f"{value:,.0f}" if 10**digits - 0.5 <= abs(value) < 1e9 else f"{value:,.{digits}g}"


def unit_of(found: Fields) -> str:
    if found["time_unit"] or found["time_step"] != 1:
        return printable(found["time_unit"] or "")
    return "frames" if found["frame_labels"] else "steps"


def duration(found: Fields, time: str) -> str:
    return f"{time} {unit_of(found) or 'time units'}"


def period_of(found: Fields) -> str:
    if found["period_interval"] is None:
        return duration(found, figure(found["period"]))
    low, high = found["period_interval"]
    # Show enough digits to tell the ends apart.
    digits = int(np.clip(2 + math.log10(high / max(high - low, 1e-9 * high)), 3, 9))
    low, period, high = (figure(value, digits) for value in (low, found["period"], high))
    return f"{duration(found, period)} (95% interval {low} to {high})"


def _tables(found: Fields) -> list[tuple[Rows, bool]]:
    answer = [["cycle", printable(found["verdict"])]]
    if found["period"] is not None:
        answer.append(["period", period_of(found)])
    tables: list[tuple[Rows, bool]] = [(answer, False)]
    if found["dwell_times"] is not None:
        tables.append((_clusters(found), True))
        if len(found["columns"]) > _COLUMNS_IN_A_ROW:
            tables.append((_means(found), True))
    method = [[name, printable(choice)] for name, choice in found["choices"].items()]
    if (result := found["result"]) is not None:
        figures = f"net flow {number(result.net_flow, 3)}, gap {percent(result.gap)}"
        method.append(["solve", f"{status_of(vars(result))} ({result.seconds:.2f} s), {figures}"])
    method += [["note", printable(note)] for note in found["notes"]]
    return [*tables, (method, False)] if method else tables


def _clusters(found: Fields) -> Rows:
    result, unit, means = found["result"], unit_of(found), found["cluster_means"]
    shares = result.cluster_weights
    if found["frame_labels"]:
        counts = np.bincount(np.concatenate(found["frame_labels"]) + 1, minlength=len(shares) + 1)
        shares = counts[1:] / counts[1:].sum()
    rows = [["cluster", "share", "mean stay" + f" ({unit})" * bool(unit)]]
    for cluster, (share, stay) in enumerate(zip(shares, found["dwell_times"], strict=True)):
        rows.append(
            [str(cluster), f"{share:.1%}", "never left" if np.isnan(stay) else figure(stay)]
        )
    if means is None:
        rest = [
            ["states"],
            *([members(vars(result), k, _ROOM_FOR_STATES)] for k in range(len(shares))),
        ]
    elif len(found["columns"]) <= _COLUMNS_IN_A_ROW:
        headings, *rest = map(list, zip(*_means(found)[1:], strict=True))
        rest = [[f"mean {heading}" for heading in headings], *rest]
    else:
        return rows
    return [row + more for row, more in zip(rows, rest, strict=True)]


def _means(found: Fields) -> Rows:
    rows = [["mean of", *(f"cluster {cluster}" for cluster in range(found["n_clusters"]))]]
    for name, means in zip(found["columns"], found["cluster_means"].T, strict=True):
        # A column far from zero needs more digits to show how the clusters differ.
        span = np.ptp(means)
        digits = (
            int(min(3.5 + math.log10(max(np.abs(means).max() / span, 1)), 12)) if span > 0 else 6
        )
        name = f"column {name}" if name.isdecimal() else shortened(printable(name), 24)
        rows.append([name, *(f"{mean:.{digits}g}" for mean in means)])
    return rows
