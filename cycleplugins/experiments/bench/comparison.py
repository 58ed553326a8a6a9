"""Line up the runs of several configurations and say what each counts for."""

from collections.abc import Sequence

from cycleplugins.experiments.bench import measures
from cycleplugins.experiments.bench.checks import Verdict
from cycleplugins.experiments.bench.records import Record
from cycleplugins.experiments.bench.store import Study

_SOLVED = ("optimal", "infeasible", "gap_limit")


class Comparison:
    """``columns`` holds each configuration's runs on the cases that all of them have run."""

    def __init__(self, study: Study, names: Sequence[str], verdict: Verdict) -> None:
        self.study, self.names, self.verdict = study, list(names), verdict
        self.records = sorted(
            (record for record in study.records.values() if record.name in names),
            key=lambda record: (record.case, self.names.index(record.name)),
        )
        self.all_cases = sorted({record.case for record in self.records})
        self.cases = [
            case for case in self.all_cases if all((name, *case) in study.records for name in names)
        ]
        self.columns = {
            name: [study.records[name, *case] for case in self.cases] for name in self.names
        }

    def is_flagged(self, record: Record) -> bool:
        return record.key in self.verdict.flags

    def is_solved(self, record: Record) -> bool:
        in_time = record.seconds <= self.study.time_limit
        return record.status in _SOLVED and in_time and not self.is_flagged(record)

    def counted_seconds(self, record: Record) -> float:
        return record.seconds if self.is_solved(record) else self.study.time_limit

    def counted_gap(self, record: Record) -> float:
        return 1.0 if record.gap is None or self.is_flagged(record) else min(record.gap, 1.0)

    def mean_seconds(self, records: Sequence[Record]) -> float:
        times = map(self.counted_seconds, records)
        return measures.shifted_geometric_mean(times, measures.TIME_SHIFT)

    def integrals(self, record: Record) -> tuple[float, float]:
        """Return the primal and the dual integral, in seconds."""
        limit = self.study.time_limit
        if record.status == "infeasible" or self.is_flagged(record):
            return self.counted_seconds(record), self.counted_seconds(record)
        history = [*record.history, (record.seconds, record.value, record.bound)]
        best = self.verdict.best_known[record.key]
        return (
            measures.gap_integral([(at, value) for at, value, _ in history], best, limit),
            measures.gap_integral([(at, bound) for at, _, bound in history], best, limit),
        )

    def performance_ratios(self) -> dict[str, list[float]]:
        return measures.performance_ratios(
            {
                name: [record.seconds if self.is_solved(record) else None for record in column]
                for name, column in self.columns.items()
            }
        )
