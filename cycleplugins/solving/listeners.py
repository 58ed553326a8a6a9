"""What follows a run for the caller: progress, the log and the statistics."""

import sys
from collections.abc import Callable
from typing import TextIO, TypeAlias

from cycleplugins._common.text import aligned, number, percent
from cycleplugins.result import relative_gap
from cycleplugins.run import Listener, Run, Stage, new_tally

Progress: TypeAlias = Callable[[float, int, float | None, float | None], object]


def progress_line(
    stage: str, seconds: float, nodes: int, best: float | None, bound: float | None
) -> str:
    if best is None and bound is None:
        return f"{seconds:.1f} s  {stage}"
    gap = None if best is None or bound is None else relative_gap(best, bound)
    figures = f"gap {percent(gap)}  best {number(best, 7)}  bound {number(bound, 7)}"
    return f"{seconds:.1f} s  {stage}  {figures}  nodes {nodes}"


class ProgressListener(Listener):
    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def on_stage(self, run: Run) -> None:
        """Only the command line's progress has a place for the stage."""
        if hasattr(type(self._progress), "enter_stage"):
            self._progress.enter_stage(str(run.stages[-1]))  # type: ignore[attr-defined]

    def on_progress(self, run: Run) -> None:
        self._progress(*run.figures())


class Log(Listener):
    """A line for each stage, and one a second in the stages that SCIP's log does not show."""

    interval = due = 1.0

    def __init__(self, shows_scip: bool = True) -> None:
        self.shows_scip = shows_scip

    def on_stage(self, run: Run) -> None:
        print(progress_line(run.stages[-1], *run.figures()), file=sys.stderr, flush=True)

    def on_progress(self, run: Run) -> None:
        if run.stages[-1:] not in ([], [Stage.EXACT]):
            self.on_stage(run)

    def on_end(self, run: Run) -> None:
        print(progress_line(run.status(), *run.figures()), file=sys.stderr, flush=True)


class StatisticsTable(Listener):
    """In the manner of SCIP's own, which covers only one model."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def on_end(self, run: Run) -> None:
        rows = [["Whole search", ":", *(name.capitalize() for name in new_tally())]]
        for key, tally in run.statistics.items():
            rows.append([f"  {key}", ":", *(f"{tally[name]:.6g}" for name in new_tally())])
        self._stream.write(f"{aligned(rows)}\n  nodes: {run.nodes}\n")
