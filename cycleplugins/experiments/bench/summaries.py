"""The tables that compare whole configurations."""

import math
from collections.abc import Sequence
from statistics import fmean

from cycleplugins.experiments.bench import measures
from cycleplugins.experiments.bench.comparison import Comparison
from cycleplugins.experiments.bench.records import Record
from cycleplugins.experiments.bench.runs import FAILURES
from cycleplugins.experiments.bench.tables import Cell, Column, ReportTable

_NAME = Column("configuration")
_MEANS = [Column("time (s)", ".3f"), Column("ratio", ".4g"), Column("nodes", ".1f")]


def summary_tables(comparison: Comparison) -> list[ReportTable]:
    if not comparison.cases:
        return []
    tables = [_summary(comparison)]
    if len(comparison.names) > 1:
        tables += [_solved_by_all(comparison), _head_to_head(comparison)]
    return [*tables, _profile(comparison)]


def _ratio(seconds: float, baseline: float) -> float | None:
    return seconds / baseline if baseline else None


def _means(comparison: Comparison, runs: Sequence[Record], first: Sequence[Record]) -> list[Cell]:
    seconds = comparison.mean_seconds(runs)
    nodes = measures.shifted_geometric_mean((run.nodes for run in runs), measures.NODE_SHIFT)
    return [seconds, _ratio(seconds, comparison.mean_seconds(first)), nodes]


def _summary(comparison: Comparison) -> ReportTable:
    first = comparison.names[0]
    rows = []
    for name, runs in comparison.columns.items():
        primal, dual = zip(*map(comparison.integrals, runs), strict=True)
        row: list[Cell] = [
            name,
            len(runs),
            sum(map(comparison.is_solved, runs)),
            sum(run.status in FAILURES for run in runs),
            sum(map(comparison.is_flagged, runs)),
            *_means(comparison, runs, comparison.columns[first]),
            fmean(map(comparison.counted_gap, runs)),
            fmean(primal),
            fmean(dual),
            max(run.peak_megabytes for run in runs),
        ]
        rows.append(row)
    columns = [
        _NAME,
        *(Column(title, "d") for title in ("runs", "solved", "failed", "flagged")),
        *_MEANS,
        Column("gap", ".2%"),
        Column("primal integral", ".3f"),
        Column("dual integral", ".3f"),
        Column("memory (MB)", ".0f"),
    ]
    caption = (
        f"Time and nodes are shifted geometric means (shifts {measures.TIME_SHIFT:g} s and "
        f"{measures.NODE_SHIFT:g}), with unsolved runs at the time limit. The ratio is to the "
        f"time of {first}. Gaps (capped at 100%) and integrals are means; memory is the peak."
    )
    return ReportTable("summary", "Summary", caption, columns, rows)


def _solved_by_all(comparison: Comparison) -> ReportTable:
    cases = zip(*comparison.columns.values(), strict=True)
    solved = [runs for runs in cases if all(map(comparison.is_solved, runs))]
    by_name = list(zip(*solved, strict=True))
    rows = [[runs[0].name, len(runs), *_means(comparison, runs, by_name[0])] for runs in by_name]
    columns = [_NAME, Column("runs", "d"), *_MEANS]
    caption = "The same means over the cases that every configuration solved."
    return ReportTable("solved_by_all", "Solved by all", caption, columns, rows)


def _head_to_head(comparison: Comparison) -> ReportTable:
    first, *others = comparison.names
    rows: list[list[Cell]] = []
    for name in others:
        pairs = list(zip(comparison.columns[name], comparison.columns[first], strict=True))
        times = [tuple(map(comparison.counted_seconds, pair)) for pair in pairs]
        solved = [tuple(map(comparison.is_solved, pair)) for pair in pairs]
        both = [pair for pair, flags in zip(pairs, solved, strict=True) if all(flags)]
        means = [comparison.mean_seconds(runs) for runs in zip(*both, strict=True)]
        rows.append(
            [
                name,
                sum(own < other for own, other in times),
                sum(own > other for own, other in times),
                solved.count((True, False)),
                solved.count((False, True)),
                len(both),
                _ratio(*means) if both else None,
            ]
        )
    counts = ("faster", "slower", "gained", "lost", "both solved")
    columns = [_NAME, *(Column(title, "d") for title in counts), Column("ratio", ".4g")]
    caption = (
        f"Cases on which a configuration is faster or slower than {first}, that only it solved "
        f"(gained) or only {first} did (lost), and the ratio of times on those that both solved."
    )
    return ReportTable("head_to_head", "Head to head", caption, columns, rows)


def _profile(comparison: Comparison) -> ReportTable:
    ratios = comparison.performance_ratios()
    finite = [ratio for column in ratios.values() for ratio in column if ratio < math.inf]
    doublings = math.ceil(math.log2(max(finite, default=1.0)))
    rows = [
        [2**power, *(measures.share_within(column, 2**power) for column in ratios.values())]
        for power in range(doublings + 1)
    ]
    columns = [Column("factor", "d"), *(Column(name, ".0%") for name in ratios)]
    caption = "The share of cases solved within a factor of the fastest configuration's time."
    return ReportTable("profile", "Performance profile", caption, columns, rows)
