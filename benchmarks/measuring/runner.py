"""Running commands, each in a fresh process, and reading what they report.

This process loads no solver, since a child's peak memory starts from that of its parent.
"""

import csv
import itertools
import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs" / "benchmarks.md"
PROVEN = 1e-6

# -P, so that a checkout in the working folder does not hide the installed package.
_CYCLEPLUGINS = ("-P", "-m", "cycleplugins")
_EXIT_FLAGGED = 1
_MAXRSS_PER_MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10

Row = dict[str, str]


class Failure(Exception):
    """A section cannot be measured or written."""


class Process(NamedTuple):
    output: str
    seconds: float
    megabytes: float


class Chain(NamedTuple):
    """``source`` is a file of the project, or else the arguments of ``cycleplugins generate``."""

    source: str
    n_clusters: int


@dataclass(frozen=True)
class Solve:
    result: dict[str, Any]
    megabytes: float

    @property
    def is_proven(self) -> bool:
        return self.result["status"] == "optimal"

    def gaps(self) -> list[tuple[float, float]]:
        """The seconds and the gap, from when there is a clustering and a bound."""
        last = self.result["seconds"], self.result["objective"], self.result["bound"]
        return [
            (seconds, (bound - objective) / abs(objective))
            for seconds, objective, bound in (*self.result["history"], last)
            if objective and bound is not None
        ]

    def seconds_to(self, wanted: float) -> float | None:
        return next((seconds for seconds, gap in self.gaps() if gap <= wanted), None)


class Study(NamedTuple):
    folder: Path

    def table(self, name: str) -> list[Row]:
        with (self.folder / "report" / f"{name}.csv").open(newline="") as stream:
            return list(csv.DictReader(stream))

    def records(self, configuration: str) -> list[dict[str, Any]]:
        paths = sorted((self.folder / "runs" / configuration).glob("*.json"))
        return [json.loads(path.read_text()) for path in paths]


def run_python(*arguments: object, exit_codes: tuple[int, ...] = (0,)) -> Process:
    command = [sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        with subprocess.Popen(command, stdout=output, stderr=errors) as process:
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
        seconds = time.perf_counter() - began
        output.seek(0)
        errors.seek(0)
        if process.returncode not in exit_codes:
            said = output.read()[-2000:] + errors.read()[-2000:]
            raise Failure(f"{shlex.join(command)} exited with {process.returncode}:\n{said}")
        return Process(output.read(), seconds, usage.ru_maxrss / _MAXRSS_PER_MEGABYTE)


def run_command(*arguments: object, exit_codes: tuple[int, ...] = (0,)) -> Process:
    return run_python(*_CYCLEPLUGINS, *arguments, exit_codes=exit_codes)


@dataclass
class Runner:
    """Holds the options of `measure.py`. It generates each chain once, and solves it once."""

    scratch: Path
    public: Path | None
    jobs: int
    count: int
    _files: dict[Chain, Path] = field(default_factory=dict)
    _solves: dict[tuple[object, ...], Solve] = field(default_factory=dict)
    _numbers: Iterator[int] = field(default_factory=itertools.count)

    def machine(self) -> str:
        (record,) = self.study([ROOT / "instances/nine_states.cyc"], None, 60).records("default")
        machine = record["machine"]
        versions = ", ".join(f"{name} {version}" for name, version in record["versions"].items())
        return (
            f"Machine: {machine['processor']}, {machine['cores']} cores, "
            f"{machine['megabytes'] / 1024:.0f} GB, {machine['system'].split()[0]}.\n"
            f"Versions: {versions}."
        )

    def solve(self, chain: Chain, *flags: object) -> Solve:
        if (key := (chain, *flags)) not in self._solves:
            kind = ("--kind", "counts") if chain.source.startswith("sampled") else ()
            problem = self._file(chain), "-m", chain.n_clusters, *kind
            process = run_command("solve", *problem, *flags, "--json")
            self._solves[key] = Solve(json.loads(process.output), process.megabytes)
        return self._solves[key]

    def study(
        self,
        instances: list[Path],
        configurations: str | None,
        limit: float,
        *flags: object,
        may_be_flagged: bool = False,
    ) -> Study:
        """``configurations`` names a file in benchmarks/."""
        folder = self.scratch / f"study_{next(self._numbers)}"
        if configurations is not None:
            flags = "-c", ROOT / "benchmarks" / configurations, *flags
        codes = (0, _EXIT_FLAGGED) if may_be_flagged else (0,)
        run_command(
            "bench", *instances, "--time-limit", limit, *flags, "-o", folder, exit_codes=codes
        )
        if not (folder / "report" / "summary.csv").exists():
            raise Failure(f"the study of {configurations} left no report")
        return Study(folder)

    def _file(self, chain: Chain) -> Path:
        if chain.source.endswith(".cyc"):
            return ROOT / chain.source
        if chain not in self._files:
            path = self.scratch / f"chain_{next(self._numbers)}.npz"
            run_command("generate", *chain.source.split(), "-m", chain.n_clusters, "-o", path)
            self._files[chain] = path
        return self._files[chain]
