"""What copies of a model cost, in seconds of CPU time.

``python benchmarks/copies.py speed FILE`` solves a model, its copies and its ``.cip`` file.
``python benchmarks/copies.py memory`` runs a thousand rounds of copying, solving and freeing.
``python benchmarks/copies.py heuristics FILE SECONDS`` tries SCIP's sub-problem heuristics.
"""

import gc
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import psutil
from own_models import KINDS
from pyscipopt import Model

import cycleplugins as cp
from cycleplugins.generators import random_chain

SUB_PROBLEM_HEURISTICS = ("rens", "rins", "crossover", "gins", "alns")


def _timed(cycle: cp.CycleModel) -> tuple[float, cp.Result]:
    started = time.process_time()
    result = cycle.solve()
    return time.process_time() - started, result


def speed(problem: cp.Problem) -> None:
    seconds = defaultdict(list)
    for _ in range(5):
        source, presolved, read = (*(cp.build_model(problem).model for _ in "ab"), Model())
        presolved.presolve()
        read.hideOutput()
        cp.include_plugins(read)
        with tempfile.TemporaryDirectory() as folder:
            source.writeProblem(path := str(Path(folder, "model.cip")), verbose=False)
            read.readProblem(path)
        models = {"source": source, "copy": Model(sourceModel=source), "file": read}
        for name, model in (models | {"transformed copy": Model(sourceModel=presolved)}).items():
            spent, result = _timed(cp.CycleModel.of(model))
            if result.status != "optimal":
                sys.exit(f"the {name} ended as {result.status}")
            seconds[name].append(spent)
    for name, spent_each in seconds.items():
        print(f"{name}: {statistics.median(spent_each):.2f} s")


def memory() -> None:
    problem = random_chain(7, n_clusters=3, seed=1)
    for turn in range(1001):
        source = cp.build_model(problem).model
        copy = Model(sourceModel=source)
        if turn % 2:
            source.free()
        copy.optimize()
        copy.free()
        source.free()
        if turn % 200 == 0:
            gc.collect()
            print(f"round {turn}: {psutil.Process().memory_info().rss / 1e6:.1f} MB")


def heuristics(problem: cp.Problem, limit: float) -> None:
    plain = cp.solve(problem)
    for kind in ("weakest", "splits"):
        for names in ((), SUB_PROBLEM_HEURISTICS):
            cycle = cp.build_model(problem)
            KINDS[kind](cycle, plain, np.random.default_rng(1))
            cycle.model.setParams({"timing/clocktype": 1, "limits/time": limit})
            for name in names:
                cycle.model.resetParam(f"heuristics/{name}/freq")
            spent, result = _timed(cycle)
            best = cycle.model.getPrimalbound() / cycle.scale
            print(
                f"{kind}, {'on' if names else 'off'}: {spent:.2f} s, {best:.7g}, {result.gap:.2%}"
            )


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["speed", path]:
            speed(cp.read(path))
        case ["memory"]:
            memory()
        case ["heuristics", path, limit]:
            heuristics(cp.read(path), float(limit))
        case _:
            sys.exit(__doc__)
