"""The tables with a row for each instance or run."""

from collections import defaultdict
from statistics import fmean

from cycleplugins.experiments.bench.comparison import Comparison
from cycleplugins.experiments.bench.records import Record
from cycleplugins.experiments.bench.runs import FAILURES, RELAXATION_SOLVED
from cycleplugins.experiments.bench.tables import Cell, Column, ReportTable


def instance_table(comparison: Comparison) -> ReportTable:
    grouped: dict[str, dict[str, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for record in comparison.records:
        grouped[record.instance][record.name].append(record)
    rows = []
    for instance, by_name in grouped.items():
        some_run = next(iter(by_name.values()))[0]
        row: list[Cell] = [instance, some_run.n_states]
        for name in comparison.names:
            row += _instance_cells(comparison, by_name[name])
        rows.append(row)
    columns = [Column("instance"), Column("n", "d")]
    for name in comparison.names:
        columns += [Column(f"{name} (s)", ".2f"), Column(f"{name} gap", ".2%")]
    caption = "Time as in the summary and the mean gap, over seeds and permutations."
    return ReportTable("instances", "Instances", caption, columns, rows)


def _instance_cells(comparison: Comparison, runs: list[Record]) -> list[Cell]:
    if not runs:
        return [None, None]
    gaps = [run.gap for run in runs if run.gap is not None]
    gap: Cell = fmean(gaps) if len(gaps) == len(runs) else None
    if any(map(comparison.is_flagged, runs)):
        gap = "flagged"
    elif gap is None:
        telling = (*FAILURES, RELAXATION_SOLVED)
        gap = next((run.status for run in runs if run.status in telling), None)
    return [comparison.mean_seconds(runs), gap]


def run_table(comparison: Comparison) -> ReportTable:
    columns = [
        Column("instance"),
        *(Column(title, "d") for title in ("n", "m", "seed", "permutation")),
        Column("configuration"),
        Column("status"),
        Column("solved"),
        Column("time (s)", ".2f"),
        Column("nodes", "d"),
        Column("objective", ".9g"),
        Column("bound", ".9g"),
        Column("gap", ".2%"),
        Column("primal integral", ".3f"),
        Column("dual integral", ".3f"),
        Column("memory (MB)", ".0f"),
    ]
    rows = [
        [
            *(run.instance, run.n_states, run.n_clusters, run.seed, run.permutation, run.name),
            run.status,
            "flagged"
            if comparison.is_flagged(run)
            else "yes"
            if comparison.is_solved(run)
            else "no",
            *(run.seconds, run.nodes, run.value, run.bound, run.gap),
            *comparison.integrals(run),
            run.peak_megabytes,
        ]
        for run in comparison.records
    ]
    caption = "Times as measured. Objectives and bounds include the diagonal."
    return ReportTable("runs", "Runs", caption, columns, rows)


def proof_table(comparison: Comparison) -> ReportTable:
    keys = "outcome", "bytes", "seconds", "bound"
    rows: list[list[Cell]] = [
        [str(run), run.status, run.seconds, *(run.proof[key] for key in keys)]
        for run in comparison.records
        if run.proof
    ]
    columns = [
        Column("run"),
        Column("status"),
        Column("time (s)", ".2f"),
        Column("proof"),
        Column("size (bytes)", "d"),
        Column("check (s)", ".2f"),
        Column("proven bound", ".9g"),
    ]
    caption = (
        "A run's time includes writing its proof, but not the check. "
        "A weaker proof holds, but shows less than the run claims."
    )
    return ReportTable("proofs", "Proofs", caption, columns, rows)


def failure_table(comparison: Comparison) -> ReportTable:
    rows = [
        [str(run), run.status, run.message] for run in comparison.records if run.status in FAILURES
    ]
    columns = [Column("run"), Column("status"), Column("detail")]
    caption = "They count as unsolved and keep the bounds that they had reported."
    return ReportTable("failures", "Failed runs", caption, columns, rows)


def flag_table(comparison: Comparison) -> ReportTable:
    """List the whole study's flags, also those of configurations left out of the report."""
    rows = [
        [str(comparison.study.records[key]), fault]
        for key, faults in sorted(comparison.verdict.flags.items())
        for fault in faults
    ]
    caption = "These answers failed a check, and count as unsolved."
    return ReportTable("flags", "Flagged answers", caption, [Column("run"), Column("fault")], rows)
