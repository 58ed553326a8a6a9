"""Estimate the speed-up of many workers: ``python benchmarks/simulate_workers.py FILE.cyc``.

The tree is solved once in one model. Then it is solved in the jobs that each number of workers
would get, one after another, and their recorded times are scheduled on that many workers.
"""

import heapq
import pickle
import sys
import time
from concurrent.futures import Executor, Future

import cycleplugins as cp

WORKERS = (16, 64, 256)
LATENCY = 0.005  # seconds from one machine to another and back


class Recording(Executor):
    """Keeps each job's seconds, and the jobs that made its nodes."""

    def __init__(self):
        self.jobs, self._makers = [], {}

    def submit(self, function, payload):
        future, began = Future(), time.perf_counter()
        future.set_result(function(payload))
        seconds = time.perf_counter() - began
        given, made = pickle.loads(payload).nodes, pickle.loads(future.result()).nodes
        makers = {self._makers.get(node.domains.tobytes()) for node in given} - {None}
        self._makers |= {node.domains.tobytes(): len(self.jobs) for node in made}
        self.jobs.append((seconds, makers, time.perf_counter() - began))
        return future


def makespan(jobs, workers, handling):
    """The coordinator spends ``handling`` seconds on each job, and on one at a time."""
    free, ends, coordinator = [0.0] * workers, [], 0.0
    for seconds, makers, _ in jobs:
        ready = max([heapq.heappop(free), *(ends[maker] for maker in makers)])
        coordinator += handling
        ends.append(max(ready + handling, coordinator) + LATENCY + seconds)
        heapq.heappush(free, ends[-1])
    return max(ends)


if __name__ == "__main__":
    problem = cp.read(sys.argv[1])
    serial, root = cp.solve(problem), cp.solve(problem, node_limit=1).seconds
    print(f"one model: {serial.seconds:.1f} s, {serial.nodes} nodes")
    for workers in WORKERS:
        recording = Recording()
        result = cp.solve(problem, workers=workers, executor=recording)
        handling = (result.seconds - root - sum(job[2] for job in recording.jobs)) / len(
            recording.jobs
        )
        seconds = root + makespan(recording.jobs, workers, max(handling, 0))
        print(f"{workers} workers, simulated: {seconds:.1f} s, {serial.seconds / seconds:.1f} x")
