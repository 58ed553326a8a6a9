"""The process of one run: ``python -m cycleplugins.experiments.bench.child STEP``.

It talks to the study through files in its working folder, so that what it wrote survives a kill.
"""

import faulthandler
import json
import pickle
import sys
from pathlib import Path
from typing import Any, TextIO

from cycleplugins.errors import InputError
from cycleplugins.experiments.bench.configurations import Configuration
from cycleplugins.experiments.bench.proof_check import PROOF_NAME, check_proof
from cycleplugins.experiments.bench.runs import Outcome, StudyTask
from cycleplugins.settings import Settings

TASK_NAME = "task.pickle"
OUTCOME_NAME = "outcome.pickle"
PROGRESS_NAME = "progress.jsonl"
MODEL_NAME = "model.mps"
_REPEAT_SECONDS = 1.0


class ProgressWriter:
    """Writes a line when a bound moves, and otherwise once a second for the node count."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._bounds: tuple[float | None, float | None] = (None, None)
        self._written_at = 0.0

    def __call__(
        self, seconds: float, nodes: int, value: float | None, bound: float | None
    ) -> None:
        if (value, bound) != self._bounds or seconds - self._written_at > _REPEAT_SECONDS:
            self._bounds, self._written_at = (value, bound), seconds
            print(json.dumps([seconds, int(nodes), value, bound]), file=self._stream, flush=True)


def read_progress(scratch: Path) -> Outcome:
    """Return the bounds that a process had written when it ended."""
    outcome = Outcome()
    path = scratch / PROGRESS_NAME
    whole_lines = path.read_text().split("\n")[:-1] if path.exists() else []
    for line in whole_lines:
        seconds, outcome.nodes, outcome.value, outcome.bound = json.loads(line)
        outcome.history.append((seconds, outcome.value, outcome.bound))
    return outcome


def own_settings(configuration: Configuration, scratch: Path) -> Settings:
    scip_file = None
    if configuration.scip_file_text is not None:
        scip_file = scratch / "scip_file"
        scip_file.write_text(configuration.scip_file_text, encoding="utf-8")
    return Settings.from_mapping(configuration.settings, scip_file=scip_file)


def _solve(task: StudyTask, progress: ProgressWriter) -> Outcome:
    from cycleplugins.solving import solve
    from cycleplugins.solving.listeners import Log

    configuration = task.configuration
    assert configuration.formulation is not None
    optional: dict[str, Any] = {"verbose": Log(shows_scip=False)}  # so that it costs no time
    if configuration.workers not in (None, 1):
        optional["workers"] = configuration.workers
    result = solve(
        task.problem,
        time_limit=task.limits.seconds,
        gap=configuration.gap,
        threads=configuration.threads,
        seed=task.seed,
        formulation=configuration.formulation,
        heuristic=configuration.heuristic,
        settings=own_settings(configuration, Path()),
        progress=progress,
        proof_file=PROOF_NAME if configuration.proof else None,
        **optional,
    )
    if result.status == "interrupted":
        return Outcome(message="the solve was interrupted from outside")
    stored = result.to_dict()
    return Outcome(
        status=result.status,
        value=result.objective,
        bound=result.bound,
        labels=stored["labels"],
        nodes=result.nodes,
        seconds=result.seconds,
        history=list(result.history),
        settings=stored["settings"],
        statistics=stored["statistics"],
    )


def _take_step(step: str, task: StudyTask, progress: ProgressWriter) -> Outcome:
    if step == "solve":
        return _solve(task, progress)
    if step == "verify":
        return check_proof(task.problem, Path(PROOF_NAME))
    if step == "highs":
        from cycleplugins.experiments.bench.highs import solve_with_highs

        return solve_with_highs(task, Path(MODEL_NAME), progress)
    if step == "toulbar2":
        from cycleplugins.experiments.bench.toulbar2 import solve_with_toulbar2

        return solve_with_toulbar2(task)
    from cycleplugins.formulations.export import export

    assert step == "export" and task.configuration.formulation is not None
    scale = export(task.problem, MODEL_NAME, formulation=task.configuration.formulation)
    return Outcome(status="exported", unit=1 / scale)


def main(step: str) -> None:
    faulthandler.enable()
    task = pickle.loads(Path(TASK_NAME).read_bytes())
    with open(PROGRESS_NAME, "w") as stream:
        try:
            outcome = _take_step(step, task, ProgressWriter(stream))
        except InputError as error:
            outcome = Outcome(status="refused", message=str(error))
        except MemoryError:
            outcome = Outcome(status="memory_limit", message="an allocation failed")
    Path(OUTCOME_NAME).write_bytes(pickle.dumps(outcome))


if __name__ == "__main__":
    main(sys.argv[1])
