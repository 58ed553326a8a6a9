"""One cycle in a SCIP model: its data, its variables and their state during a solve."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Protocol

import numpy as np
from pyscipopt import SCIP_LPSOLSTAT, Model, Variable
from pyscipopt.scip import Solution

from cycleplugins._native.kernels.local_search import LocalSearch
from cycleplugins.assessment.scoring import Score
from cycleplugins.problem import Problem
from cycleplugins.proofs.journal import Journal
from cycleplugins.scip.point import Point
from cycleplugins.scip.tree import Tree, lineage
from cycleplugins.scip.units import choose_units
from cycleplugins.search.local_search import build_search
from cycleplugins.settings import Settings

# (i, j, d, equal): the label of state j minus that of state i is d, or is not.
Link = tuple[int, int, int, bool]


class Auxiliary(Protocol):
    """The further variables of a formulation, which the labels determine."""

    def values(self, labels: np.ndarray) -> Iterable[tuple[Variable, float]]:
        """The original variables that are not zero."""

    def lp_point(self, assignment: np.ndarray, at_any_size: bool) -> Point | None:
        """The LP solution on the pairs, if the formulation has one."""


class Cycle:
    """The variables x, f, g and value, in the units of ``units``.

    ``plugins`` names the plugins that serve this cycle. Attributes set in `begin` last for one
    run of SCIP's search.
    """

    def __init__(self, model: Model, problem: Problem, settings: Settings, prefix: str) -> None:
        self.model, self.problem, self.settings, self.prefix = model, problem, settings, prefix
        self.n_states, self.n_clusters = problem.n_states, problem.n_clusters
        self.units = units = choose_units(problem)
        self.weights = np.ascontiguousarray(units.scale * problem.dense_weights())
        self.plugins: set[str] = set()
        self.pivot: int | None = None  # the state fixed to cluster 0
        self.auxiliary: Auxiliary | None = None
        self.seed = 0
        self.journal, self.tree = Journal(), Tree(model, self.n_clusters)
        self.reach: float | None = None  # see `Enumerator`
        self._search: LocalSearch | None = None
        self.while_building: Callable[[], None] = lambda: None  # may raise, to give up
        clusters = range(self.n_clusters)
        self.x = np.empty((self.n_states, self.n_clusters), dtype=object)
        for state, cluster in np.ndindex(self.x.shape):
            self.x[state, cluster] = model.addVar(f"{prefix}x_{state}_{cluster}", "B")
        most_flow, most_value = units.total_flow + 1, units.trivial_bound + 1
        self.least_flow = (
            -most_flow if problem.allow_backflow else -units.scale * problem.flow_tolerance
        )
        self.f = [model.addVar(f"{prefix}f_{k}", "C", self.least_flow, most_flow) for k in clusters]
        self.g = [model.addVar(f"{prefix}g_{k}", "C", 0, units.total_weight + 1) for k in clusters]
        least_value = max(self.n_clusters * self.least_flow, -most_flow) - 1
        gain = 1.0 if model.getObjectiveSense() == "maximize" else -1.0
        self.value = model.addVar(f"{prefix}value", "C", least_value, most_value, obj=gain)
        self.first_figure_bounds = self.figure_bounds()

    @property
    def figures(self) -> list[Variable]:
        return [*self.f, *self.g, self.value]

    def figure_bounds(self) -> list[tuple[float, float]]:
        return [(figure.getLbOriginal(), figure.getUbOriginal()) for figure in self.figures]

    def figure_values(self, scored: Score) -> np.ndarray:
        """What `figures` equal for a scored labelling."""
        return self.units.scale * np.array([*scored.flows, *scored.coherences, scored.objective])

    @cached_property
    def importance(self) -> np.ndarray:
        """The most that each state's pairs can add to the value."""
        weights = self.weights
        pairs = np.maximum(np.abs(weights - weights.T), self.problem.alpha * (weights + weights.T))
        np.fill_diagonal(pairs, 0)
        return pairs.sum(axis=1)

    @property
    def search(self) -> LocalSearch:
        if self._search is None:
            self._search = build_search(self.problem, self.seed)
        return self._search

    def transform(self) -> None:
        """Fetch the transformed variables."""
        self.solving_x = [self.model.getTransformedVar(variable) for variable in self.x.flat]
        self.solving_figures = [self.model.getTransformedVar(v) for v in self.figures]
        self.solving_value = self.solving_figures[-1]

    def begin(self) -> None:
        self._search = None
        self.tree.begin(self.solving_x)
        self.node_links: dict[int, Link] = {}
        self.relaxed: tuple[int, Point] | None = None  # with its node's number
        self.candidate: np.ndarray | None = None  # passes from one heuristic to the next
        self.relaxation_work = 0.0

    def domains(self) -> np.ndarray:
        """Which labels each state may take at the current node."""
        return self.tree.domains()

    def links(self) -> list[Link]:
        """The must-links, the cannot-links and the pair branchings above the current node."""
        constraints = self.problem.constraints
        links = [(i, j, 0, True) for i, j in constraints.must_link]
        links += [(i, j, 0, False) for i, j in constraints.cannot_link]
        if self.node_links:
            numbers = lineage(self.model.getCurrentNode())
            links += [self.node_links[number] for number in numbers if number in self.node_links]
        return links

    def assignment(self, solution: Solution | None) -> np.ndarray:
        """The values of x in a solution; None stands for the LP or pseudo solution."""
        if solution is None:
            return self._by_label(map(Variable.getLPSol, self.solving_x))
        return self._by_label(map(solution.__getitem__, self.x.flat))

    def point(self, with_pairs: bool = False) -> Point | None:
        """The current node's relaxed solution: the relaxator's, or else the LP's."""
        if self.model.getStageName() != "SOLVING":
            return None
        node = self.model.getCurrentNode()
        if self.relaxed is not None and node is not None and self.relaxed[0] == node.getNumber():
            return self.relaxed[1]
        if self.model.getLPSolstat() != SCIP_LPSOLSTAT.OPTIMAL:
            return None
        assignment = self.assignment(None)
        on_pairs = self.auxiliary.lp_point(assignment, with_pairs) if self.auxiliary else None
        return on_pairs or Point.of_states(np.pad(assignment, ((1, 0), (0, 0)))[None])

    def solution_values(self, labels: np.ndarray, scored: Score) -> list[tuple[Variable, float]]:
        """The original variables that are not zero for these labels."""
        values = [(variable, 1.0) for variable in self.x[np.arange(self.n_states), labels]]
        values += zip(self.figures, self.figure_values(scored).tolist(), strict=True)
        return [*values, *(self.auxiliary.values(labels) if self.auxiliary else ())]

    def _by_label(self, values: Iterable[float]) -> np.ndarray:
        return np.fromiter(values, float, self.x.size).reshape(self.x.shape)
