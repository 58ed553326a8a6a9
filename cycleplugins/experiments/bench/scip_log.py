"""Read the log of a SCIP shell that ran ``optimize`` and displayed solution and statistics."""

import re
from collections.abc import Iterable

from cycleplugins.experiments.bench.runs import Outcome

_SCIP_INFINITY = 1e20
_STATUS_OF_PHRASE = {
    "optimal solution found": "optimal",
    "infeasible": "infeasible",
    "gap limit": "gap_limit",
    "time limit": "time_limit",
    "node limit": "node_limit",
    "memory limit": "memory_limit",
    "limit reached": "other_limit",
}
_SECONDS_OF_UNIT = {"s": 1, "m": 60, "h": 3600, "d": 86400}
_NODES_OF_UNIT = {"": 1, "k": 10**3, "M": 10**6, "G": 10**9}
_SUMMARY = re.compile(
    r"(SCIP Status|Solving Time \(sec\)|Solving Nodes|Primal Bound|Dual Bound) *: *(\S.*)"
)
# At a low verbosity only the statistics hold the summary, under other names.
_SUMMARY_OF_STATISTIC = {"solving": "Solving Time (sec)", "nodes (total)": "Solving Nodes"}
_STATISTIC = re.compile(r"  (solving|nodes \(total\)|Primal Bound|Dual Bound) *: *(\S.*)")
_SOLUTION_LINE = re.compile(r"(x_\d+_\d+)\s+(\S+)")
_ASSIGNMENT = re.compile(r"x_(\d+)_(\d+)")
_BAD_SETTING = re.compile(r"unknown parameter|paramset\.c:\d+\] ERROR")
_COMPLAINT = re.compile(r"\bERROR\b|error reading|no reader for")


def read_scip_log(lines: Iterable[str], n_states: int) -> Outcome:
    """Return what a log claims, in the solver's units. One that breaks off is a crash."""
    outcome = Outcome()
    columns: list[str] = []
    summary: dict[str, str] = {}
    solution: dict[str, float] = {}
    complaint = bad_setting = ""
    for line in lines:
        if match := _SUMMARY.match(line):
            summary[match[1]] = match[2].strip()
        elif match := _STATISTIC.match(line):
            summary.setdefault(_SUMMARY_OF_STATISTIC.get(match[1], match[1]), match[2].strip())
        elif match := _SOLUTION_LINE.match(line):
            solution[match[1]] = _number(match[2]) or 0.0
        elif "|" in line and "dualbound" in line:
            columns = [cell.strip() for cell in line.split("|")]
        elif columns and line.count("|") == len(columns) - 1:
            _read_progress(dict(zip(columns, line.split("|"), strict=True)), outcome)
        elif not columns and _BAD_SETTING.search(line):
            bad_setting = bad_setting or line.strip()
        elif _COMPLAINT.search(line):
            complaint = complaint or line.strip()
    outcome.labels = labels_from_variables(solution.items(), n_states)
    # A solve that stops in presolving has no dual bound.
    if "Primal Bound" in summary:
        _read_summary(summary, outcome)
    else:
        outcome.message = complaint or "the log ends without SCIP's summary"
    if bad_setting:
        # SCIP carries on, and the run would pass for one of a configuration that it is not.
        outcome.status, outcome.message = "refused", bad_setting
    return outcome


def labels_from_variables(values: Iterable[tuple[str, float]], n_states: int) -> list[int] | None:
    """Read labels off ``x_<state>_<cluster>``. A state in no cluster or in several gets -1."""
    clusters: dict[int, list[int]] = {}
    for name, value in values:
        if value > 0.5 and (match := _ASSIGNMENT.fullmatch(name)):
            clusters.setdefault(int(match[1]), []).append(int(match[2]))
    if not clusters:
        return None
    chosen = (clusters.get(state, []) for state in range(n_states))
    return [labels[0] if len(labels) == 1 else -1 for labels in chosen]


def _read_progress(cells: dict[str, str], outcome: Outcome) -> None:
    # The first character of a line names the heuristic that found a solution.
    time = re.fullmatch(r".\s*(\d+\.?\d*)([smhd])", cells.get("time", ""))
    if not time:
        return
    outcome.value = _number(cells.get("primalbound", ""))
    bound = _number(cells["dualbound"])
    outcome.bound = outcome.bound if bound is None else bound
    if nodes := re.fullmatch(r"(\d+)([kMG]?)", cells.get("node", "").strip()):
        outcome.nodes = int(nodes[1]) * _NODES_OF_UNIT[nodes[2]]
    if not outcome.history or outcome.history[-1][1:] != (outcome.value, outcome.bound):
        seconds = float(time[1]) * _SECONDS_OF_UNIT[time[2]]
        outcome.history.append((seconds, outcome.value, outcome.bound))


def _read_summary(summary: dict[str, str], outcome: Outcome) -> None:
    phrase = summary.get("SCIP Status", "")
    statuses = (status for words, status in _STATUS_OF_PHRASE.items() if words in phrase)
    outcome.status = next(statuses, "crash")
    outcome.seconds = _number(summary.get("Solving Time (sec)", ""))
    if outcome.seconds is None:
        outcome.status, outcome.message = "crash", "the log gives no solving time"
    elif outcome.status in ("crash", "other_limit"):
        outcome.message = f"SCIP's status is {phrase!r}"
    # After restarts the line reads "3 (total of 17 nodes in 2 runs)".
    if counts := re.findall(r"(?:^|total of )(\d+)", summary.get("Solving Nodes", "")):
        outcome.nodes = int(counts[-1])
    outcome.value = _number(summary["Primal Bound"])
    outcome.bound = _number(summary.get("Dual Bound", ""))


def _number(text: str) -> float | None:
    try:
        value = float(text.split()[0].rstrip("*"))
    except (ValueError, IndexError):
        return None
    return value if abs(value) < _SCIP_INFINITY else None
