"""Run tasks on a Dask cluster. Instances go out and logs come back over its connections."""

import collections
import contextlib
import itertools
import pickle
import textwrap
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from cycleplugins._common.dask_client import connect, disconnect
from cycleplugins.errors import InputError, import_extra
from cycleplugins.experiments.bench.configurations import Configuration
from cycleplugins.experiments.bench.environment import check_solver
from cycleplugins.experiments.bench.execution import execute
from cycleplugins.experiments.bench.processes import Abandoned
from cycleplugins.experiments.bench.runs import Outcome, ResourceLimits, StudyRun

# Each queued task holds a matrix in the scheduler's memory, so the queue is kept short.
_QUEUED_PER_THREAD = 2
_SHORTEST_QUEUE = 32
_REFILL_SECONDS = 5
_CAUSE_LENGTH = 200
_MOST_SUBMISSIONS = 5


class ClusterRunner:
    """Submits runs to a scheduler, which moves those of a lost worker to another."""

    def __init__(self, address: str) -> None:
        self._distributed = import_extra("distributed", "cluster")
        self._address = address
        self._priorities = itertools.count(0, -1)
        self._client = connect(address)

    def check(self, configuration: Configuration) -> dict[str, str]:
        with self._explained():
            return self._submit(_check_on_worker, configuration).result()

    def run(
        self,
        runs: Sequence[StudyRun],
        limits: ResourceLimits,
        finish: Callable[[StudyRun, Outcome], None],
    ) -> None:
        waiting = collections.deque(runs)
        false_starts: collections.Counter[Any] = collections.Counter()
        submitted: dict[Any, StudyRun] = {}
        while True:
            with self._explained():
                threads = sum(self._client.nthreads().values())
            room = max(_SHORTEST_QUEUE, _QUEUED_PER_THREAD * threads) - len(submitted)
            for _ in range(min(room, len(waiting))):
                run = waiting.popleft()
                task = run.task(limits)
                with self._explained():
                    submitted[self._submit(_execute_on_worker, task)] = run
            if not submitted:
                return
            with self._explained(), contextlib.suppress(TimeoutError):
                self._distributed.wait(list(submitted), _REFILL_SECONDS, "FIRST_COMPLETED")
            for future in [future for future in submitted if future.done()]:
                run = submitted.pop(future)
                if outcome := self._outcome(future):
                    finish(run, outcome)
                    continue
                waiting.appendleft(run)
                false_starts[run.key] += 1
                if false_starts[run.key] == _MOST_SUBMISSIONS:
                    raise InputError(
                        f"the workers of {self._address} keep dying before they start "
                        f"{run.configuration.name} on {run.instance.name}; the same command resumes"
                    )

    def close(self) -> None:
        disconnect(self._client)

    def _submit(self, function: Callable[[bytes], Any], argument: Any) -> Any:
        # Pickled here, because Dask would take a dataclass apart in search of its own keys.
        payload = pickle.dumps(argument)
        return self._client.submit(function, payload, pure=False, priority=next(self._priorities))

    def _outcome(self, future: Any) -> Outcome | None:
        """Return None for a run that Dask gave up while it only waited on workers that died."""
        with self._explained():
            started = self._distributed.Event(future.key, self._client)
            try:
                return future.result()
            except self._distributed.KilledWorker:
                died = Outcome(message="every worker that took this run died")
                return died if started.is_set() else None
            finally:
                started.clear()

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            with self._client.as_current():
                yield
        except InputError as error:
            raise InputError(f"on a worker of {self._address}: {error}") from error
        except (Exception, CancelledError) as error:
            cause = textwrap.shorten(f"{type(error).__name__}: {error}", _CAUSE_LENGTH)
            raise InputError(
                f"the cluster at {self._address} failed ({cause}). Check that its scheduler and "
                "workers are up and have this release of cycleplugins; the same command resumes"
            ) from error


def _check_on_worker(configuration: bytes) -> dict[str, str]:
    return check_solver(pickle.loads(configuration))


def _execute_on_worker(task: bytes) -> Outcome:
    from distributed import Event, Reschedule, get_worker

    worker = get_worker()
    key = worker.get_current_task()
    Event(key).set()

    # Dask cannot stop a running task; it only marks one that its client has left behind.
    def abandoned() -> bool:
        state = worker.state.tasks.get(key)
        return state is None or state.state == "cancelled"

    try:
        return execute(pickle.loads(task), abandoned)
    except Abandoned:
        # Dask ignores this unless the task is wanted again by now.
        raise Reschedule from None
