"""Where jobs run: in this process, in worker processes of our own, or on a caller's executor."""

import contextlib
import math
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from multiprocessing.connection import Connection
from typing import Any

from cycleplugins._common.resources import usable_cores
from cycleplugins.errors import InputError

# Without an executor, jobs run in this process. The function gives the jobs at a time.
Pool = tuple[Executor | None, Callable[[], int]]

_ORPHAN_CHECK_SECONDS = 0.1
_RECOUNT_SECONDS, _PATIENCE_SECONDS = 2.0, 0.1
_SERVE = f"import sys; from {__name__} import serve; serve(*map(int, sys.argv[1:]))"


@contextlib.contextmanager
def open_pool(executor: Any, workers: int) -> Iterator[Pool]:
    """``executor`` is a caller's, or a Dask client."""
    if executor is None:
        with _Workers(workers) as own:
            yield own if workers > 1 else None, lambda: workers
        return
    if hasattr(executor, "get_executor"):
        client, executor = executor, executor.get_executor(pure=False)
    elif callable(getattr(executor, "submit", None)):
        client = getattr(executor, "_client", None)
    else:
        raise InputError(f"expected a concurrent.futures.Executor, not {type(executor).__name__}")
    count = workers if workers > 1 else getattr(executor, "_max_workers", usable_cores())
    is_cluster = workers == 1 and hasattr(client, "nthreads")
    yield executor, _ClusterSize(client) if is_cluster else lambda: count


class _Workers(Executor):
    """Processes that start with the first job, are replaced if one dies, and die with us.

    Each has a pipe of its own. The pools of the standard library and of loky share one, and wait
    for ever for the rest of a report whose sender was killed.
    """

    def __init__(self, count: int) -> None:
        self._count = count
        self._processes: dict[Connection, Any] = {}
        self._idle: list[Connection] = []
        self._threads: list[threading.Thread] = []

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future:
        self._threads = [thread for thread in self._threads if thread.is_alive()]
        while len(self._processes) < self._count:
            self._start()
        future: Future = Future()
        future.set_running_or_notify_cancel()
        task = self._idle.pop(), (function, arguments), future
        self._threads.append(threading.Thread(target=self._ask, args=task, daemon=True))
        self._threads[-1].start()
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Running jobs are given up: their nodes are still open."""
        for process in list(self._processes.values()):
            process.kill()
        for thread in self._threads:
            thread.join(1.0)
        for pipe in self._idle:
            self._bury(pipe)

    def _start(self) -> None:
        pipe, far_end = multiprocessing.Pipe()
        arguments = far_end.fileno(), os.getpid()
        # Forking saves a second of imports, but is safe only with no other thread.
        may_fork = sys.platform == "linux" and threading.active_count() == 1
        with far_end:
            if may_fork and not multiprocessing.current_process().daemon:
                process = multiprocessing.get_context("fork").Process(None, serve, args=arguments)
                process.start()
                self._processes[pipe] = process
            else:  # multiprocessing would run the caller's script again
                self._processes[pipe] = subprocess.Popen(
                    [sys.executable, "-P", "-c", _SERVE, *map(str, arguments)],
                    pass_fds=arguments[:1],
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                    process_group=0,
                )
        self._idle.append(pipe)

    def _ask(self, pipe: Connection, task: object, future: Future) -> None:
        try:
            pipe.send(task)
            answer = pipe.recv()
            self._idle.append(pipe)
        except Exception as error:
            answer = OSError(f"a worker has died: {error!r}")
            self._bury(pipe)
        (future.set_exception if isinstance(answer, Exception) else future.set_result)(answer)

    def _bury(self, pipe: Connection) -> None:
        process = self._processes.pop(pipe)
        process.kill()
        process.wait() if isinstance(process, subprocess.Popen) else process.join()
        pipe.close()


def serve(descriptor: int, parent: int) -> None:
    """The life of a worker."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_ORPHAN_CHECK_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a terminal sends it to the whole group
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()
    with Connection(descriptor) as pipe, contextlib.suppress(EOFError, OSError):
        while True:
            function, arguments = pipe.recv()
            try:
                answer = function(*arguments)
            except Exception as error:
                answer = error
            pipe.send(answer)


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
