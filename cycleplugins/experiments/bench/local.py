"""Run tasks on this machine."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed

from cycleplugins.experiments.bench.configurations import Configuration
from cycleplugins.experiments.bench.environment import check_solver
from cycleplugins.experiments.bench.execution import execute
from cycleplugins.experiments.bench.runs import Outcome, ResourceLimits, StudyRun


class LocalRunner:
    """Keeps ``jobs`` solver processes going, each watched by a thread."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs

    def check(self, configuration: Configuration) -> dict[str, str]:
        return check_solver(configuration)

    def run(
        self,
        runs: Sequence[StudyRun],
        limits: ResourceLimits,
        finish: Callable[[StudyRun, Outcome], None],
    ) -> None:
        stopped, finishing = threading.Event(), threading.Lock()

        # Storing happens in the threads too, where Ctrl-C cannot cut it short.
        def work(run: StudyRun) -> None:
            outcome = execute(run.task(limits), stopped.is_set)
            with finishing:
                finish(run, outcome)

        pool = ThreadPoolExecutor(self._jobs)
        try:
            for future in as_completed([pool.submit(work, run) for run in runs]):
                future.result()
        finally:
            stopped.set()
            pool.shutdown(cancel_futures=True)

    def close(self) -> None:
        """Nothing outlives `run`."""
