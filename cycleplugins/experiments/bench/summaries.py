"""The tables that compare whole configurations."""

import math
from collections.abc import Sequence
from statistics import fmean

from cycleplugins.experiments.bench import measures
from cycleplugins.experiments.bench.comparison import Comparison
from cycleplugins.experiments.bench.records import Record
from cycleplugins.experiments.bench.runs import FAILURES
from cycleplugins.experiments.bench.tables import Column, ReportTable, Row


def summary_tables(comparison: Comparison) -> list[ReportTable]:
    if not comparison.cases:
        return []
    tables = [_summary(comparison)]
    if len(comparison.names) > 1:
        tables += [_solved_by_all(comparison), _head_to_head(comparison)]
    return [*tables, _profile(comparison)]


def _ratio(seconds: float, baseline: float) -> float | None:
    return seconds / baseline if baseline else None


def _means(comparison: Comparison, runs: Sequence[Record], first: Sequence[Record]) -> Row:
    seconds = comparison.mean_seconds(runs)
    nodes = measures.shifted_geometric_mean((run.nodes for run in runs), measures.NODE_SHIFT)
    return {
        Column("time (s)", ".3f"): seconds,
        Column("ratio", ".4g"): _ratio(seconds, comparison.mean_seconds(first)),
        Column("nodes", ".1f"): nodes,
    }


def _summary(comparison: Comparison) -> ReportTable:
    first = comparison.names[0]
    rows = []
    for name, runs in comparison.columns.items():
        primal, dual = zip(*map(comparison.integrals, runs), strict=True)
        row: Row = {
            Column("configuration"): name,
            Column("runs", "d"): len(runs),
            Column("solved", "d"): sum(map(comparison.is_solved, runs)),
            Column("failed", "d"): sum(run.status in FAILURES for run in runs),
            Column("flagged", "d"): sum(map(comparison.is_flagged, runs)),
            **_means(comparison, runs, comparison.columns[first]),
            Column("gap", ".2%"): fmean(map(comparison.counted_gap, runs)),
            Column("primal integral", ".3f"): fmean(primal),
            Column("dual integral", ".3f"): fmean(dual),
            Column("memory (MB)", ".0f"): max(run.peak_megabytes for run in runs),
        }
        rows.append(row)
    caption = (
        f"Time and nodes are shifted geometric means (shifts {measures.TIME_SHIFT:g} s and "
        f"{measures.NODE_SHIFT:g}), with unsolved runs at the time limit. The ratio is to the "
        f"time of {first}. Gaps (capped at 100%) and integrals are means; memory is the peak."
    )
    return ReportTable("summary", "Summary", caption, rows)


def _solved_by_all(comparison: Comparison) -> ReportTable:
    cases = zip(*comparison.columns.values(), strict=True)
    solved = [runs for runs in cases if all(map(comparison.is_solved, runs))]
    by_name = list(zip(*solved, strict=True))
    rows: list[Row] = [
        {Column("configuration"): runs[0].name, Column("runs", "d"): len(runs)}
        | _means(comparison, runs, by_name[0])
        for runs in by_name
    ]
    caption = "The same means over the cases that every configuration solved."
    return ReportTable("solved_by_all", "Solved by all", caption, rows)


def _head_to_head(comparison: Comparison) -> ReportTable:
    first, *others = comparison.names
    rows = []
    for name in others:
        pairs = list(zip(comparison.columns[name], comparison.columns[first], strict=True))
        times = [tuple(map(comparison.counted_seconds, pair)) for pair in pairs]
        solved = [tuple(map(comparison.is_solved, pair)) for pair in pairs]
        both = [pair for pair, flags in zip(pairs, solved, strict=True) if all(flags)]
        means = [comparison.mean_seconds(runs) for runs in zip(*both, strict=True)]
        row: Row = {
            Column("configuration"): name,
            Column("faster", "d"): sum(own < other for own, other in times),
            Column("slower", "d"): sum(own > other for own, other in times),
            Column("gained", "d"): solved.count((True, False)),
            Column("lost", "d"): solved.count((False, True)),
            Column("both solved", "d"): len(both),
            Column("ratio", ".4g"): _ratio(*means) if both else None,
        }
        rows.append(row)
    caption = (
        f"Cases on which a configuration is faster or slower than {first}, that only it solved "
        f"(gained) or only {first} did (lost), and the ratio of times on those that both solved."
    )
    return ReportTable("head_to_head", "Head to head", caption, rows)


def _profile(comparison: Comparison) -> ReportTable:
    ratios = comparison.performance_ratios()
    finite = [ratio for column in ratios.values() for ratio in column if ratio < math.inf]
    doublings = math.ceil(math.log2(max(finite, default=1.0)))
    rows: list[Row] = [
        {Column("factor", "d"): 2**power}
        | {Column(name, ".0%"): measures.share_within(ratios[name], 2**power) for name in ratios}
        for power in range(doublings + 1)
    ]
    caption = "The share of cases solved within a factor of the fastest configuration's time."
    return ReportTable("profile", "Performance profile", caption, rows)
