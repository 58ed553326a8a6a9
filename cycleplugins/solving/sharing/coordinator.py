"""Handing the open nodes out as jobs until none is left, or a limit cuts in."""

import dataclasses
import math
import pickle
from collections.abc import Callable
from concurrent import futures

from cycleplugins.bounds.bound import OPTIMALITY_GAP, Bound
from cycleplugins.limits import Stop
from cycleplugins.run import Run
from cycleplugins.scip.parameters import with_file_read
from cycleplugins.solving.optimality import settled_bound
from cycleplugins.solving.sharing.frontier import Frontier
from cycleplugins.solving.sharing.jobs import Job, Report, run_job, run_pickled
from cycleplugins.solving.sharing.pools import Pool

# A job takes about 20 ms to set up. Short ones spread a young tree, and end an old one evenly.
_SHORTEST_JOB, _LONGEST_JOB = 0.15, 1.5
_JOB_SHARE = 0.1  # of the time so far, since a kill loses the jobs in hand
_LARGEST_BATCH = 64
_MOST_FAILURES = 4  # of one node
_POLL_SECONDS = 0.1
_GRACE_SECONDS = 0.4  # for the reports of jobs that the time limit has stopped


class Coordinator:
    """``settle`` takes a job's nodes and its report."""

    def __init__(
        self, run: Run, frontier: Frontier, pool: Pool, settle: Callable[..., None]
    ) -> None:
        self._run, self._frontier, self._settle_nodes = run, frontier, settle
        self._settings = with_file_read(run.settings)
        (self._executor, self._count_slots), self._slots = pool, 1
        self._running: dict[futures.Future[bytes], Job] = {}
        self._node_seconds = _SHORTEST_JOB

    def search(self, pivot: int, with_proof: bool, nodes_left: float) -> None:
        self._pivot, self._with_proof, self._nodes_left = pivot, with_proof, nodes_left
        run = self._run
        try:
            while self._goes_on():
                self._hand_out()
                self._collect()
                run.report()
        finally:
            for future in self._running:
                future.cancel()
        run.bound = Bound(settled_bound(run.problem, run.value, run.bound.value))
        if not len(self._frontier) and run.labels is None:
            run.bound = Bound(-math.inf)

    def _goes_on(self) -> bool:
        run = self._run
        run.tighten(Bound(max(self._frontier.bound, run.value)))
        if not len(self._frontier) or (run.is_loose and run.has_reached_gap):
            run.stop(Stop.GAP_LIMIT)  # unless the gap is a proof
        elif run.seconds_left <= (-_GRACE_SECONDS if self._running else 0):
            run.stop(Stop.TIME_LIMIT)
        elif self._nodes_left <= 0 and not self._running:
            run.stop(Stop.NODE_LIMIT)
        return run.stop_reason is None

    def _hand_out(self) -> None:
        self._slots = self._count_slots()
        while len(self._running) < self._slots and self._run.stop_reason is None:
            if (job := self._next_job()) is None:
                return
            if self._executor is None:
                return self._settle(job, run_job(job, self._run))
            try:
                self._running[self._executor.submit(run_pickled, pickle.dumps(job))] = job
            except Exception as error:
                self._fail(job, error)

    def _next_job(self) -> Job | None:
        run, frontier, idle = self._run, self._frontier, self._slots - len(self._running)
        if self._nodes_left <= 0 or run.seconds_left <= 0:
            return None
        share = math.ceil(frontier.n_waiting / self._slots)
        seconds = min(share * self._node_seconds, _JOB_SHARE * run.seconds, _LONGEST_JOB)
        seconds = max(seconds, _SHORTEST_JOB)
        seconds = _LONGEST_JOB if self._executor is None else seconds
        budget = self._settings.job_nodes
        if self._nodes_left < math.inf:
            budget = min(budget, math.ceil(self._nodes_left / idle))
        count = min(share, budget, math.ceil(seconds / self._node_seconds), _LARGEST_BATCH)
        if not (nodes := frontier.take(count, run.value)):
            return None
        self._nodes_left -= budget
        gap, time_limit = min(run.limits.gap, OPTIMALITY_GAP), max(run.seconds_left, 0.0)
        limits = dataclasses.replace(run.limits, time_limit=time_limit, gap=gap, node_limit=budget)
        return Job(
            run.problem, self._pivot, self._settings, limits, seconds, nodes, run.labels,
            frontier.reach, self._with_proof,
        )  # fmt: skip

    def _collect(self) -> None:
        if self._running:
            futures.wait(self._running, _POLL_SECONDS, futures.FIRST_COMPLETED)
        for future in [future for future in self._running if future.done()]:
            job = self._running.pop(future)
            try:
                report = pickle.loads(future.result())
            except Exception as error:
                self._fail(job, error)
            else:
                self._settle(job, report)

    def _settle(self, job: Job, report: Report) -> None:
        is_idle = report.n_solved < 0 or (report.n_solved == 0 and report.nodes)
        if is_idle and self._run.stop_reason is None and self._run.seconds_left > 0:
            return self._fail(job, RuntimeError("SCIP stopped before its first node"))
        self._nodes_left += (job.limits.node_limit or 0) - max(report.n_solved, 0)
        if report.n_solved < 0:
            return self._frontier.add(job.nodes)
        self._settle_nodes(job.nodes, report)
        self._node_seconds += 0.3 * (report.seconds / max(report.n_solved, 1) - self._node_seconds)

    def _fail(self, job: Job, error: BaseException) -> None:
        self._nodes_left += job.limits.node_limit or 0
        self._frontier.add(node._replace(failures=node.failures + 1) for node in job.nodes)
        if job.nodes[0].failures + 1 >= _MOST_FAILURES and self._run.stop_reason is None:
            self._run.stop(Stop.MEMORY_LIMIT if isinstance(error, MemoryError) else Stop.INTERRUPT)
            self._run.warnings.append(
                f"the search ended early, as a job failed {_MOST_FAILURES} times "
                f"({type(error).__name__}: {str(error)[:200]}); the bound covers its nodes"
            )
