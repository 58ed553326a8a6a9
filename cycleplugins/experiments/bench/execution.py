"""Carry out one task on this machine, in a scratch folder of its own."""

import dataclasses
import math
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TextIO

import cycleplugins
from cycleplugins.errors import InputError
from cycleplugins.experiments.bench import child
from cycleplugins.experiments.bench.binary import prepare_binary, write_peer_instance
from cycleplugins.experiments.bench.environment import describe_machine, solver_versions
from cycleplugins.experiments.bench.processes import LOG_NAME, Ending, supervise
from cycleplugins.experiments.bench.proof_check import PROOF_NAME, describe_proof
from cycleplugins.experiments.bench.runs import (
    FAILURES,
    Outcome,
    ResourceLimits,
    StudyTask,
    diagonal_term,
)
from cycleplugins.experiments.bench.scip_log import read_scip_log
from cycleplugins.experiments.bench.toulbar2 import read_toulbar2_log

_INSTANCE_NAME = "instance.cyc"
_LOG_BYTES_KEPT = 8 * 2**20
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def execute(task: StudyTask, abandoned: Callable[[], bool]) -> Outcome:
    """Run a task to its end, or raise `Abandoned` soon after ``abandoned()`` turns true."""
    versions = solver_versions(task.configuration)
    with tempfile.TemporaryDirectory(prefix="cycleplugins-run-") as folder:
        execution = _Execution(task, Path(folder), abandoned)
        outcome = execution.run()
        outcome.log = _shortened_log(Path(folder) / LOG_NAME)
    outcome.versions, outcome.machine = versions, describe_machine()
    return outcome


class _Execution:
    def __init__(self, task: StudyTask, scratch: Path, abandoned: Callable[[], bool]) -> None:
        self._task, self._scratch, self._abandoned = task, scratch, abandoned

    def run(self) -> Outcome:
        configuration = self._task.configuration
        if configuration.solver == "cycleplugins":
            return self._run_own()
        if configuration.solver == "toulbar2":
            return self._run_child("toulbar2")
        return self._run_on_export() if configuration.needs_export else self._run_on_instance()

    def _run_own(self) -> Outcome:
        outcome = self._run_child("solve")
        if self._task.configuration.proof and outcome.status not in FAILURES:
            # The check has a process of its own, and as long as it takes.
            patient = dataclasses.replace(self._task.limits, grace=math.inf)
            checked = self._run_child("verify", patient)
            outcome.proof = describe_proof(self._scratch / PROOF_NAME, checked, outcome)
        return outcome

    def _run_on_instance(self) -> Outcome:
        try:
            rounding = write_peer_instance(self._task.problem, self._scratch / _INSTANCE_NAME)
        except InputError as error:
            return Outcome(status="refused", message=str(error))
        outcome = self._run_binary(_INSTANCE_NAME)
        outcome.convert(offset=diagonal_term(self._task.problem))
        if rounding and not outcome.message:
            outcome.message = f"the weights were rounded by {rounding:.1e} in all to fit its lines"
        return outcome

    def _run_on_export(self) -> Outcome:
        # A process of its own keeps the export out of the solver's time and memory.
        exported = self._run_child("export")
        if exported.status != "exported":
            exported.message = f"while exporting: {exported.message}"
            return exported
        if self._task.configuration.solver == "highs":
            outcome = self._run_child("highs")
        else:
            outcome = self._run_binary(child.MODEL_NAME)
        outcome.convert(unit=exported.unit)
        return outcome

    def _run_child(self, step: str, limits: ResourceLimits | None = None) -> Outcome:
        (self._scratch / child.TASK_NAME).write_bytes(pickle.dumps(self._task))
        ending = self._supervise([sys.executable, "-m", child.__name__, step], limits)
        progress = self._progress(step)
        answer = self._scratch / child.OUTCOME_NAME
        if ending.failure or not answer.exists():
            outcome = progress
            if ending.failure in (None, "crash"):
                outcome.message = _telling_line(self._scratch / LOG_NAME)
        else:
            outcome = pickle.loads(answer.read_bytes())
            outcome.history = outcome.history or progress.history
            answer.unlink()
        return _with_ending(outcome, ending)

    def _run_binary(self, input_name: str) -> Outcome:
        ending = self._supervise(prepare_binary(self._task, self._scratch, input_name))
        with self._open_log() as lines:
            return _with_ending(read_scip_log(lines, self._task.problem.n_states), ending)

    def _progress(self, step: str) -> Outcome:
        if step != "toulbar2":
            return child.read_progress(self._scratch)
        # It has no callbacks.
        with self._open_log() as lines:
            return read_toulbar2_log(lines, self._task.problem)

    def _open_log(self) -> TextIO:
        log = self._scratch / LOG_NAME
        log.touch()
        return log.open(encoding="utf-8", errors="replace")

    def _supervise(self, command: list[str], limits: ResourceLimits | None = None) -> Ending:
        threads = str(self._task.configuration.threads)
        environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, threads)
        if command[0] == sys.executable:
            # The child must import this very package, also from a checkout that is not installed.
            paths = [str(Path(cycleplugins.__file__).parents[1]), os.environ.get("PYTHONPATH")]
            environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        return supervise(
            command,
            self._scratch,
            limits or self._task.limits,
            environment=environment,
            abandoned=self._abandoned,
        )


def _with_ending(outcome: Outcome, ending: Ending) -> Outcome:
    outcome.wall_seconds, outcome.peak_megabytes = ending.wall_seconds, ending.peak_megabytes
    if ending.failure:
        detail = outcome.message if ending.failure == "crash" else ""
        outcome.status = ending.failure
        outcome.message = f"{ending.message}: {detail}" if detail else ending.message
    return outcome


def _telling_line(log: Path) -> str:
    """Return the last line of a Python traceback, if the log has one."""
    text = _shortened_log(log)
    return text.strip().splitlines()[-1][:200] if "Traceback (most recent" in text else ""


def _shortened_log(path: Path) -> str:
    if not path.exists():
        return ""
    with path.open("rb") as stream:
        if path.stat().st_size <= _LOG_BYTES_KEPT:
            kept = stream.read()
        else:
            head = stream.read(_LOG_BYTES_KEPT // 2)
            stream.seek(-_LOG_BYTES_KEPT // 2, os.SEEK_END)
            kept = head + b"\n[...]\n" + stream.read()
    return kept.decode(errors="replace")
