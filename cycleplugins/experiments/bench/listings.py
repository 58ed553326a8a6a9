"""The tables with a row for each instance or run."""

from collections import defaultdict
from statistics import fmean

from cycleplugins.experiments.bench.comparison import Comparison
from cycleplugins.experiments.bench.records import Record
from cycleplugins.experiments.bench.runs import FAILURES, RELAXATION_SOLVED
from cycleplugins.experiments.bench.tables import Cell, Column, ReportTable, Row


def instance_table(comparison: Comparison) -> ReportTable:
    grouped: dict[str, dict[str, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for record in comparison.records:
        grouped[record.instance][record.name].append(record)
    rows = []
    for instance, by_name in grouped.items():
        some_run = next(iter(by_name.values()))[0]
        row: Row = {Column("instance"): instance, Column("n", "d"): some_run.n_states}
        for name in comparison.names:
            runs = by_name[name]
            row[Column(f"{name} (s)", ".2f")] = comparison.mean_seconds(runs) if runs else None
            row[Column(f"{name} gap", ".2%")] = _mean_gap(comparison, runs) if runs else None
        rows.append(row)
    caption = "Time as in the summary and the mean gap, over seeds and permutations."
    return ReportTable("instances", "Instances", caption, rows)


def _mean_gap(comparison: Comparison, runs: list[Record]) -> Cell:
    """Return the mean gap, or the reason why there is none."""
    if any(map(comparison.is_flagged, runs)):
        return "flagged"
    gaps = [run.gap for run in runs if run.gap is not None]
    if len(gaps) == len(runs):
        return fmean(gaps)
    return next((run.status for run in runs if run.status in (*FAILURES, RELAXATION_SOLVED)), None)


def run_table(comparison: Comparison) -> ReportTable:
    rows = []
    for run in comparison.records:
        solved = "yes" if comparison.is_solved(run) else "no"
        primal, dual = comparison.integrals(run)
        row: Row = {
            Column("instance"): run.instance,
            Column("n", "d"): run.n_states,
            Column("m", "d"): run.n_clusters,
            Column("seed", "d"): run.seed,
            Column("permutation", "d"): run.permutation,
            Column("configuration"): run.name,
            Column("status"): run.status,
            Column("solved"): "flagged" if comparison.is_flagged(run) else solved,
            Column("time (s)", ".2f"): run.seconds,
            Column("nodes", "d"): run.nodes,
            Column("objective", ".9g"): run.value,
            Column("bound", ".9g"): run.bound,
            Column("gap", ".2%"): run.gap,
            Column("primal integral", ".3f"): primal,
            Column("dual integral", ".3f"): dual,
            Column("memory (MB)", ".0f"): run.peak_megabytes,
        }
        rows.append(row)
    caption = "Times as measured. Objectives and bounds include the diagonal."
    return ReportTable("runs", "Runs", caption, rows)


def proof_table(comparison: Comparison) -> ReportTable:
    rows: list[Row] = [
        {
            Column("run"): str(run),
            Column("status"): run.status,
            Column("time (s)", ".2f"): run.seconds,
            Column("proof"): run.proof["outcome"],
            Column("size (bytes)", "d"): run.proof["bytes"],
            Column("check (s)", ".2f"): run.proof["seconds"],
            Column("proven bound", ".9g"): run.proof["bound"],
        }
        for run in comparison.records
        if run.proof
    ]
    caption = (
        "A run's time includes writing its proof, but not the check. "
        "A weaker proof holds, but shows less than the run claims."
    )
    return ReportTable("proofs", "Proofs", caption, rows)


def failure_table(comparison: Comparison) -> ReportTable:
    rows: list[Row] = [
        {Column("run"): str(run), Column("status"): run.status, Column("detail"): run.message}
        for run in comparison.records
        if run.status in FAILURES
    ]
    caption = "They count as unsolved and keep the bounds that they had reported."
    return ReportTable("failures", "Failed runs", caption, rows)


def flag_table(comparison: Comparison) -> ReportTable:
    """List the whole study's flags, also those of configurations left out of the report."""
    rows: list[Row] = [
        {Column("run"): str(comparison.study.records[key]), Column("fault"): fault}
        for key, faults in sorted(comparison.verdict.flags.items())
        for fault in faults
    ]
    caption = "These answers failed a check, and count as unsolved."
    return ReportTable("flags", "Flagged answers", caption, rows)
