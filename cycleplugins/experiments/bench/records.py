"""The stored record of a finished run."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np

from cycleplugins.assessment.scoring import score
from cycleplugins.experiments.bench.runs import (
    History,
    Outcome,
    ResourceLimits,
    StudyRun,
    diagonal_term,
)
from cycleplugins.result import finite, relative_gap


@dataclass(frozen=True, kw_only=True)
class Record:
    """One run. All values are objectives with the diagonal; docs/studies.md lists the fields."""

    instance: str
    instance_sha256: str
    n_states: int
    n_clusters: int
    diagonal_term: float
    total_weight: float
    references_apply: bool
    configuration: dict[str, Any]
    seed: int
    permutation: int
    limits: dict[str, float | None]
    status: str
    message: str
    claimed_objective: float | None
    objective: float | None
    bound: float | None
    labels: list[int] | None
    labels_valid: bool
    runs_forward: bool
    unit: float
    nodes: int
    seconds: float
    wall_seconds: float
    peak_megabytes: float
    history: History
    settings: dict[str, Any]
    statistics: dict[str, Any]
    versions: dict[str, str]
    machine: dict[str, Any]
    finished: str
    proof: dict[str, Any] | None = None

    @property
    def name(self) -> str:
        return self.configuration["name"]

    @property
    def case(self) -> tuple[str, int, int]:
        """What the runs of different configurations are compared on."""
        return self.instance, self.seed, self.permutation

    @property
    def key(self) -> tuple[str, str, int, int]:
        return self.name, *self.case

    @property
    def value(self) -> float | None:
        """The score of the labels or, for a run that left none, the value that it claimed."""
        return self.claimed_objective if self.labels is None else self.objective

    @property
    def gap(self) -> float | None:
        if self.status == "infeasible":
            return 0.0
        if self.value is None or self.bound is None:
            return None
        return relative_gap(self.value, self.bound)

    def __str__(self) -> str:
        variant = f" (seed {self.seed}, permutation {self.permutation})"
        return f"{self.name} on {self.instance}{variant if self.seed or self.permutation else ''}"


def make_record(
    run: StudyRun, limits: ResourceLimits, outcome: Outcome, *, references_apply: bool
) -> Record:
    """Score a run's labels again, on the instance as its file has it."""
    problem = run.problem()
    labels, objective = None, None
    labels_valid, runs_forward = False, not problem.allow_backflow
    if outcome.labels is not None:
        labels = [-1] * len(problem.input_state_names)
        states = problem.kept_states[run.state_order(problem.n_states)]
        for state, label in zip(states, outcome.labels, strict=True):
            labels[state] = label
        if all(0 <= label < problem.n_clusters for label in outcome.labels):
            scored = score(problem, np.array(labels))
            objective, labels_valid = scored.objective, scored.feasible
            runs_forward = bool(scored.flows.min() >= -problem.flow_tolerance)
    return Record(
        instance=run.instance.name,
        instance_sha256=run.instance.sha256,
        n_states=problem.n_states,
        n_clusters=problem.n_clusters,
        diagonal_term=diagonal_term(problem),
        total_weight=float(problem.weights.sum()),
        references_apply=references_apply,
        configuration=run.configuration.definition(),
        seed=run.seed,
        permutation=run.permutation,
        limits=dict(vars(limits)),
        status=outcome.status,
        message=outcome.message,
        claimed_objective=finite(outcome.value),
        objective=objective,
        bound=finite(outcome.bound),
        labels=labels,
        labels_valid=labels_valid,
        runs_forward=runs_forward,
        unit=outcome.unit,
        nodes=outcome.nodes,
        seconds=outcome.wall_seconds if outcome.seconds is None else outcome.seconds,
        wall_seconds=outcome.wall_seconds,
        peak_megabytes=outcome.peak_megabytes,
        history=[(at, finite(low), finite(high)) for at, low, high in outcome.history],
        settings=outcome.settings,
        statistics=outcome.statistics,
        proof=outcome.proof,
        versions=outcome.versions,
        machine=outcome.machine,
        finished=datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
    )
