"""Conduct a study: open its folder, run what is missing and store each run as it ends."""

import contextlib
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from tqdm import tqdm

from cycleplugins._common.text import printable
from cycleplugins.errors import InputError
from cycleplugins.experiments.bench.cluster import ClusterRunner
from cycleplugins.experiments.bench.configurations import Configuration
from cycleplugins.experiments.bench.environment import check_solver
from cycleplugins.experiments.bench.execution import execute
from cycleplugins.experiments.bench.instances import InstanceFile
from cycleplugins.experiments.bench.planning import check_versions, missing_runs
from cycleplugins.experiments.bench.records import make_record
from cycleplugins.experiments.bench.runs import Outcome, ResourceLimits, StudyRun
from cycleplugins.experiments.bench.store import Study, is_study

DEFAULT_TIME_LIMIT = 120.0


def open_study(folder: Path, time_limit: float | None, memory_limit: float | None) -> Study:
    """Load or begin a study. A limit left out is the stored one, and none can change."""
    known = Study.load(folder) if is_study(folder) else None
    if known is None or not known.records:
        return Study(folder, time_limit or DEFAULT_TIME_LIMIT, memory_limit)
    for option, given, stored in (
        ("--time-limit", time_limit, known.time_limit),
        ("--memory-limit", memory_limit, known.memory_limit),
    ):
        if given is not None and given != stored:
            was = f"without {option}" if stored is None else f"with {option} {stored:g}"
            raise InputError(f"the study in {folder} ran {was}, not {given:g}; use another folder")
    return known


def conduct(
    study: Study,
    runs: Sequence[StudyRun],
    *,
    grace: float,
    jobs: int = 1,
    scheduler: str | None = None,
    retry_failed: bool = False,
) -> None:
    """Carry out those of ``runs`` that the study has no record of."""
    missing = missing_runs(study, runs, retry_failed=retry_failed)
    if not missing:
        study.save_manifest()
        return
    own_size = _read_instances(missing)
    limits = ResourceLimits(study.time_limit, study.memory_limit, grace)
    configurations = {run.configuration.name: run.configuration for run in missing}
    runner = LocalRunner(jobs) if scheduler is None else ClusterRunner(scheduler)
    with contextlib.closing(runner):
        for name, configuration in configurations.items():
            check_versions(study, name, runner.check(configuration))
        study.configurations = list(dict.fromkeys([*study.configurations, *configurations]))
        study.save_manifest()
        done = len(runs) - len(missing)
        # disable=None draws the bar on a terminal only; a log file gets the lines alone.
        with tqdm(total=len(runs), initial=done, unit="run", disable=None, smoothing=0) as bar:

            def finish(run: StudyRun, outcome: Outcome) -> None:
                nonlocal done
                size = run.configuration.n_clusters
                applies = size is None or own_size[run.instance] in (None, size)
                record = make_record(run, limits, outcome, references_apply=applies)
                study.add(record, outcome.log)
                done += 1
                line = f"[{done}/{len(runs)}] {record}: {record.status}, {record.seconds:.2f} s"
                bar.write(printable(line), file=sys.stderr)
                bar.update()

            runner.run(missing, limits, finish)


def _read_instances(runs: Sequence[StudyRun]) -> dict[InstanceFile, int | None]:
    """Read every instance before anything runs, and return the number of clusters it names."""
    own_size: dict[InstanceFile, int | None] = {}
    for run in {(run.instance, run.configuration.n_clusters): run for run in runs}.values():
        try:
            run.problem()
        except InputError as error:
            place = "" if str(run.instance.path) in str(error) else f"{run.instance.path}: "
            raise InputError(f"{place}{error}") from error
        if run.configuration.n_clusters is not None and run.instance not in own_size:
            own_size[run.instance] = None
            with contextlib.suppress(InputError):
                own_size[run.instance] = run.instance.load(None).n_clusters
    return own_size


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
