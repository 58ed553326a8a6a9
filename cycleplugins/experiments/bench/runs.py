"""A run as planned, as sent to a machine, and as it came back."""

import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cycleplugins.experiments.bench.configurations import Configuration
from cycleplugins.experiments.bench.instances import InstanceFile
from cycleplugins.problem import Problem

FAILURES = ("crash", "hang", "memory_limit", "refused")
# The search ended at an optimum that breaks a constraint which the solver's model lacks.
RELAXATION_SOLVED = "relaxation_solved"

# Seconds, the best value and the bound.
History = list[tuple[float, float | None, float | None]]


@dataclass(frozen=True)
class ResourceLimits:
    """Seconds of solving, megabytes, and the further seconds until a process is killed."""

    seconds: float
    megabytes: float | None
    grace: float


@dataclass(frozen=True)
class StudyTask:
    """All that a machine needs for one run. It refers to none of the study's files."""

    problem: Problem
    configuration: Configuration
    seed: int
    limits: ResourceLimits


@dataclass
class Outcome:
    """What a solver claims, unchecked. Values are objectives with the diagonal."""

    status: str = "crash"
    message: str = ""
    value: float | None = None
    bound: float | None = None
    labels: list[int] | None = None
    nodes: int = 0
    seconds: float | None = None
    history: History = field(default_factory=list)
    # The objective that one unit of the solver's own stands for, which scales its tolerances.
    unit: float = 1.0
    settings: dict[str, Any] = field(default_factory=dict)
    statistics: dict[str, Any] = field(default_factory=dict)
    proof: dict[str, Any] | None = None
    wall_seconds: float = 0.0
    peak_megabytes: float = 0.0
    versions: dict[str, str] = field(default_factory=dict)
    machine: dict[str, Any] = field(default_factory=dict)
    log: str = ""

    def convert(self, *, unit: float = 1.0, offset: float = 0.0) -> None:
        """Turn values in a solver's own units into objectives."""

        def converted(value: float | None) -> float | None:
            return None if value is None else value * unit + offset

        self.unit = unit
        self.value, self.bound = converted(self.value), converted(self.bound)
        self.history = [(at, converted(low), converted(high)) for at, low, high in self.history]


@dataclass(frozen=True)
class StudyRun:
    instance: InstanceFile
    configuration: Configuration
    seed: int
    permutation: int

    @property
    def key(self) -> tuple[str, str, int, int]:
        return self.configuration.name, self.instance.name, self.seed, self.permutation

    def problem(self) -> Problem:
        """Return the problem with its states in the file's order."""
        problem = _load(self.instance, self.configuration.n_clusters)
        return problem.replace(allow_backflow=self.configuration.allow_backflow)

    def task(self, limits: ResourceLimits) -> StudyTask:
        problem = self.problem()
        if self.permutation:
            order = self.state_order(problem.n_states)
            weights = problem.weights[order][:, order]
        else:
            weights = problem.weights
        anonymous = Problem(weights, problem.n_clusters, problem.alpha, problem.allow_backflow)
        return StudyTask(anonymous, self.configuration, self.seed, limits)

    def state_order(self, n_states: int) -> np.ndarray:
        """Return the file's index of each state that the solver sees."""
        if not self.permutation:
            return np.arange(n_states)
        # Unlike default_rng, RandomState keeps its stream across NumPy releases.
        return np.random.RandomState(self.permutation).permutation(n_states)


def diagonal_term(problem: Problem) -> float:
    return problem.alpha * float(problem.weights.diagonal().sum())


@functools.lru_cache(maxsize=4)
def _load(instance: InstanceFile, n_clusters: int | None) -> Problem:
    return instance.load(n_clusters)
