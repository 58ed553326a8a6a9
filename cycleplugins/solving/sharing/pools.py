"""Where jobs run: in this process, in worker processes of our own, or on a caller's executor."""

import contextlib
import math
import multiprocessing
import os
import signal
import sys
import threading
import time
import types
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from typing import Any

from cycleplugins._common.resources import usable_cores
from cycleplugins.errors import InputError

_ORPHAN_CHECK_SECONDS = 0.1
_RECOUNT_SECONDS, _PATIENCE_SECONDS = 2.0, 0.1


class Workers(Executor):
    """Processes that start with the first job, are replaced if one dies, and die with us."""

    def __init__(self, count: int) -> None:
        if multiprocessing.current_process().daemon:
            raise InputError(
                "a daemonic process, such as a worker of multiprocessing.Pool, cannot start "
                "workers: leave workers out here, or use concurrent.futures.ProcessPoolExecutor"
            )
        self._count = count
        self._pool: ProcessPoolExecutor | None = None
        self._processes: set[multiprocessing.process.BaseProcess] = set()

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future:
        try:
            return self._submit(function, arguments)
        except BrokenExecutor:
            self.shutdown()
            return self._submit(function, arguments)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Running jobs are given up: their nodes are still open."""
        for process in self._processes:
            process.kill()
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
        self._pool, self._processes = None, set()

    def _submit(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Future:
        if self._pool is None:
            # Forking saves a second of imports, but is safe only with no other thread.
            may_fork = sys.platform == "linux" and threading.active_count() == 1
            context = multiprocessing.get_context("fork" if may_fork else "spawn")
            self._pool = ProcessPoolExecutor(self._count, context, _begin_worker, (os.getpid(),))
        # A spawned process would run the caller's script again. Jobs need nothing from it.
        main, others = sys.modules["__main__"], set(multiprocessing.active_children())
        sys.modules["__main__"] = types.ModuleType("__main__")
        try:
            return self._pool.submit(function, *arguments)
        finally:
            sys.modules["__main__"] = main
            self._processes |= set(multiprocessing.active_children()) - others


def _begin_worker(parent: int) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_ORPHAN_CHECK_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a terminal sends it to the whole group
    threading.Thread(target=watch, daemon=True).start()


def adapt(executor: Any, workers: int) -> tuple[Executor, Callable[[], int]]:
    """A caller's executor or Dask client, and how many jobs to give it at a time."""
    if hasattr(executor, "get_executor"):
        client, executor = executor, executor.get_executor(pure=False)
    elif callable(getattr(executor, "submit", None)):
        client = getattr(executor, "_client", None)
    else:
        raise InputError(f"expected a concurrent.futures.Executor, not {type(executor).__name__}")
    if workers > 1 or not hasattr(client, "nthreads"):
        count = workers if workers > 1 else getattr(executor, "_max_workers", usable_cores())
        return executor, lambda: count
    return executor, _ClusterSize(client)


class _ClusterSize:
    """Asks now and then from a thread, since a scheduler that is gone takes long to time out."""

    def __init__(self, client: Any) -> None:
        self._client, self._count, self._next = client, 1, 0.0

    def __call__(self) -> int:
        if time.monotonic() > self._next:
            self._next = math.inf
            asking = threading.Thread(target=self._ask, daemon=True)
            asking.start()
            asking.join(_PATIENCE_SECONDS)
        return self._count

    def _ask(self) -> None:
        with contextlib.suppress(Exception):  # the next jobs will fail too, and say why
            self._count = max(sum(self._client.nthreads().values()), 1)
        self._next = time.monotonic() + _RECOUNT_SECONDS
