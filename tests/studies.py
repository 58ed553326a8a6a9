"""Helpers for the tests of ``cycleplugins bench``."""

import dataclasses
import itertools
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil

import cycleplugins as cp
from cycleplugins.cli.main import main
from cycleplugins.experiments.bench.configurations import Configuration
from cycleplugins.experiments.bench.store import Study

STORED_STUDY = Path(__file__).parent / "experiments" / "bench" / "study_v1"
ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(cp.__file__).parents[1])}


class Bench:
    """A folder with one tiny instance, the fake binary, and a study in ``out``."""

    def __init__(self, folder):
        self.folder, self.out, self.tally = folder, folder / "out", folder / "tally"
        self.tally.mkdir()
        (folder / "set").mkdir()
        self.problem = self.write_instance("tiny", seed=1)
        self.binary = folder / "fake"
        source = (Path(__file__).parent / "fake_scip.py").read_text()
        self.binary.write_text(f"#!{sys.executable} -S\n{source}")
        self.binary.chmod(0o755)
        self.configure(fake={})

    def write_instance(self, name, seed):
        weights = np.random.default_rng(seed).random((6, 6))
        problem = cp.Problem(weights / weights.sum(), 3)
        cp.write_cyc(problem, self.folder / "set" / f"{name}.cyc")
        return problem

    def optimum(self, n_clusters=3, allow_backflow=True):
        problem = self.problem.replace(n_clusters=n_clusters, allow_backflow=allow_backflow)
        rests = itertools.product(range(n_clusters), repeat=5)
        scores = (cp.score(problem, (0, *rest)) for rest in rests)
        return max((each for each in scores if each.feasible), key=lambda each: each.objective)

    def configure(self, extra="", **fakes):
        lines = []
        for name, settings in fakes.items():
            lines += [f"[{name}]", 'binary = "./fake"', f"[{name}.settings]"]
            steering = {"tally": str(self.tally), **settings}
            lines += [f'"fake/{key}" = {value!r}' for key, value in steering.items()]
        (self.folder / "study.toml").write_text("\n".join([*lines, extra]))

    def arguments(self, *options):
        paths = [self.folder / "set", "-c", self.folder / "study.toml", "-o", self.out]
        return ["bench", *map(str, [*paths, *options])]

    def run(self, *options):
        return main(self.arguments(*options))

    def start(self, *options):
        command = [sys.executable, "-m", "cycleplugins", *self.arguments(*options)]
        return subprocess.Popen(command, env=ENVIRONMENT, start_new_session=True)

    def records(self):
        return list(Study.load(self.out).records.values())

    def record_files(self):
        return {path: path.read_bytes() for path in self.out.glob("runs/*/[!.]*.json")}

    def starts(self, seed="*"):
        """Return the process id of each start of the fake binary."""
        return [int(path.suffix[1:]) for path in self.tally.glob(f"seed{seed}.*")]


def wait_until(condition):
    give_up = time.monotonic() + 50
    while not condition():
        assert time.monotonic() < give_up, "the awaited state never came"
        time.sleep(0.02)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def record(name, value=1.0, *, backflow=False, solver="cycleplugins", **changes):
    """Return the record of a run that proved ``value`` optimal, unless changed."""
    template = next(iter(Study.load(STORED_STUDY).records.values()))
    configuration = Configuration(name=name, allow_backflow=backflow, solver=solver)
    fields = {
        "configuration": configuration.definition(),
        "instance": "a",
        "status": "optimal",
        "message": "",
        "diagonal_term": 0.25,
        "history": [],
        **dict.fromkeys(("claimed_objective", "objective", "bound"), value),
        "labels": None if value is None else template.labels,
        "labels_valid": value is not None,
    }
    return dataclasses.replace(template, **fields | changes)


def study_of(*records, folder=Path(), references=None):
    by_key = {each.key: each for each in records}
    return Study(folder, 10.0, None, references=references or {}, records=by_key)
