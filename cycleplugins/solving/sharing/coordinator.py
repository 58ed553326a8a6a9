"""Handing the open nodes out as jobs until none is left, or a limit cuts in."""

import dataclasses
import math
import pickle
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager

from cycleplugins.bounds.bound import OPTIMALITY_GAP, Bound
from cycleplugins.scip.parameters import with_file_read
from cycleplugins.solving.sharing.jobs import Job, Report, run_job, run_pickled
from cycleplugins.solving.sharing.tree import SharedTree

# A job takes about 20 ms to set up. Short ones spread a young tree, and end an old one evenly.
_SHORTEST_JOB, _LONGEST_JOB = 0.15, 1.5
_LARGEST_BATCH = 64
_MOST_FAILURES = 4  # of one node
_POLL_SECONDS = 0.1
_GRACE_SECONDS = 0.4  # for the reports of jobs that the time limit has stopped


class Coordinator:
    """With no ``executor``, jobs run in this process. ``count_slots`` gives the jobs at a time."""

    def __init__(
        self,
        tree: SharedTree,
        executor: futures.Executor | None,
        count_slots: Callable[[], int],
    ) -> None:
        self._tree, self._frontier, self._incumbent = tree, tree.frontier, tree.state.incumbent
        self._settings, self._limits = with_file_read(tree.state.settings), tree.state.limits
        self._executor, self._count_slots = executor, count_slots
        self._slots = 1
        self._running: dict[futures.Future[bytes], Job] = {}
        self._node_seconds = _SHORTEST_JOB
        self._stop: str | None = None

    def run(self, nodes_left: float) -> str:
        """Return why the search has ended: a status, or "exhausted"."""
        self._nodes_left = nodes_left
        with self._catching_ctrl_c():
            try:
                while (status := self._status()) is None:
                    self._hand_out()
                    self._collect()
                    self._incumbent.report()
            finally:
                for future in self._running:
                    future.cancel()
        self._incumbent.report()
        return status

    def _seconds_left(self) -> float:
        limit = self._limits.time_limit
        return math.inf if limit is None else limit - self._incumbent.seconds

    def _status(self) -> str | None:
        self._tighten()
        if not len(self._frontier):
            return "exhausted"
        if self._limits.gap > OPTIMALITY_GAP and self._incumbent.gap <= self._limits.gap:
            return "gap_limit"
        if self._seconds_left() <= (-_GRACE_SECONDS if self._running else 0):
            return self._stop or "time_limit"
        return self._stop or ("node_limit" if self._nodes_left <= 0 and not self._running else None)

    def _tighten(self) -> None:
        self._incumbent.tighten(Bound(max(self._frontier.bound, self._incumbent.value)))

    def _hand_out(self) -> None:
        self._slots = self._count_slots()
        while len(self._running) < self._slots and self._stop is None:
            if (job := self._next_job()) is None:
                return
            if self._executor is None:
                return self._settle(job, run_job(job, self._incumbent.report))
            try:
                self._running[self._executor.submit(run_pickled, pickle.dumps(job))] = job
            except Exception as error:
                self._fail(job, error)

    def _next_job(self) -> Job | None:
        frontier, idle = self._frontier, self._slots - len(self._running)
        if self._nodes_left <= 0 or self._seconds_left() <= 0:
            return None
        share = math.ceil(frontier.n_waiting / self._slots)
        seconds = min(max(share * self._node_seconds, _SHORTEST_JOB), _LONGEST_JOB)
        seconds = _LONGEST_JOB if self._executor is None else seconds
        budget = self._settings.job_nodes
        if self._nodes_left < math.inf:
            budget = min(budget, math.ceil(self._nodes_left / idle))
        count = min(share, budget, math.ceil(seconds / self._node_seconds), _LARGEST_BATCH)
        if not (nodes := frontier.take(count, self._incumbent.value)):
            return None
        self._nodes_left -= budget
        limits = dataclasses.replace(
            self._limits,
            time_limit=max(self._seconds_left(), 0.0),
            gap=min(self._limits.gap, OPTIMALITY_GAP),
            node_limit=budget,
        )
        tree, labels = self._tree, self._incumbent.labels
        return Job(
            tree.state.problem, tree.pivot, self._settings, limits, seconds, nodes, labels,
            frontier.reach, tree.proof is not None,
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
        if report.was_interrupted and self._executor is None:
            self._interrupt()
        is_idle = report.n_solved < 0 or (report.n_solved == 0 and report.nodes)
        if is_idle and self._stop is None and self._seconds_left() > 0:
            return self._fail(job, RuntimeError("SCIP stopped before its first node"))
        self._nodes_left += (job.limits.node_limit or 0) - max(report.n_solved, 0)
        if report.n_solved < 0:
            return self._frontier.add(job.nodes)
        self._tree.settle(job.nodes, report)
        self._node_seconds += 0.3 * (report.seconds / max(report.n_solved, 1) - self._node_seconds)

    def _fail(self, job: Job, error: BaseException) -> None:
        self._nodes_left += job.limits.node_limit or 0
        self._frontier.add(node._replace(failures=node.failures + 1) for node in job.nodes)
        if job.nodes[0].failures + 1 >= _MOST_FAILURES and self._stop is None:
            self._stop = "memory_limit" if isinstance(error, MemoryError) else "interrupted"
            self._tree.warnings.append(
                f"the search ended early, as a job failed {_MOST_FAILURES} times "
                f"({type(error).__name__}: {str(error)[:200]}); the bound covers its nodes"
            )

    def _interrupt(self, *_: object) -> None:
        self._stop, self._tree.state.had_ctrl_c = "interrupted", True

    @contextmanager
    def _catching_ctrl_c(self) -> Iterator[None]:
        """An exception at any moment could leave a node neither queued nor settled."""
        is_main = threading.current_thread() is threading.main_thread()
        if not is_main or signal.getsignal(signal.SIGINT) in (signal.SIG_IGN, None):
            yield
            return
        previous = signal.signal(signal.SIGINT, self._interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)
