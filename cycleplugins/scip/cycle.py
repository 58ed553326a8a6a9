"""One cycle in a SCIP model: its data, its variables and their state during a solve."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from pyscipopt import SCIP_LPSOLSTAT, Model, Variable
from pyscipopt.scip import Solution

from cycleplugins._native.kernels.local_search import LocalSearch
from cycleplugins._native.kernels.subproblem import Subproblem
from cycleplugins._native.kernels.warm_start import WarmStart
from cycleplugins.assessment.scoring import Score
from cycleplugins.bounds.lifting import Lifting
from cycleplugins.problem import Problem
from cycleplugins.program.program import Program
from cycleplugins.program.rows import Link
from cycleplugins.proofs.journal import Journal
from cycleplugins.scip.point import Point
from cycleplugins.scip.tree import Tree, lineage
from cycleplugins.scip.units import choose_units
from cycleplugins.search.local_search import build_search
from cycleplugins.settings import Settings

HARMFUL_PIVOT = (
    "the model's rows or objective name a cluster, but break_symmetry has fixed the first state to "
    "cluster 0, which may cut off the optimum: pass break_symmetry=False"
)


@dataclass(eq=False)
class Share:
    """A cycle's share of the model: the rows that reach it, and its terms of the objective.

    The ``terms`` are maximised, and sum to ``gain`` times the program's objective in the scaled
    units. Without any, that objective is the cycle's value. ``variables`` are the program's.
    """

    program: Program
    terms: Sequence[tuple[Variable, float]] = ()
    gain: float = 0.0
    variables: Sequence[Variable] = ()
    n_rows: int = 0
    n_unused: int = 0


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

    def __init__(
        self,
        model: Model,
        problem: Problem,
        settings: Settings,
        prefix: str,
        new_variable: Callable[..., Variable] | None = None,
    ) -> None:
        self.new_variable = add = new_variable or model.addVar  # a copy has its variables already
        self.constraint: int | None = None  # the address of the original one, if there is one
        self.identities: list[tuple[int, int, str]] = []  # each variable's address, index and name
        self.model, self.problem, self.settings, self.prefix = model, problem, settings, prefix
        self.n_states, self.n_clusters = problem.n_states, problem.n_clusters
        self.units = units = choose_units(problem)
        self.weights = np.ascontiguousarray(units.scale * problem.dense_weights())
        self.plugins: set[str] = set()
        self.pivot: int | None = None  # the state fixed to cluster 0
        self.auxiliary: Auxiliary | None = None
        self.is_reduced = False  # in a copy, by SCIP: then its rows are no longer the caller's
        self.seed = 0
        self.journal, self.tree = Journal(), Tree(model, self.n_clusters)
        self.start: WarmStart | None = None  # for the root's relaxation
        self.reach: float | None = None  # see `Enumerator`
        self.share = Share(Program(problem))  # until a solve reads the model
        self._search: LocalSearch | None = None
        self.while_building: Callable[[], None] = lambda: None  # may raise, to give up
        clusters = range(self.n_clusters)
        self.x = np.empty((self.n_states, self.n_clusters), dtype=object)
        for state, cluster in np.ndindex(self.x.shape):
            self.x[state, cluster] = add(f"{prefix}x_{state}_{cluster}", "B")
        most_flow, most_value = units.total_flow + 1, units.trivial_bound + 1
        self.f = [add(f"{prefix}f_{k}", "C", units.least_flow, most_flow) for k in clusters]
        self.g = [add(f"{prefix}g_{k}", "C", 0, units.total_weight + 1) for k in clusters]
        least_value = max(self.n_clusters * units.least_flow, -most_flow) - 1
        gain = 1.0 if model.getObjectiveSense() == "maximize" else -1.0
        self.value = add(f"{prefix}value", "C", least_value, most_value, obj=gain)
        self.first_figure_bounds = self.figure_bounds()

    @property
    def figures(self) -> list[Variable]:
        return [*self.f, *self.g, self.value]

    def figure_bounds(self) -> list[tuple[float, float]]:
        return [(figure.getLbOriginal(), figure.getUbOriginal()) for figure in self.figures]

    def figure_values(self, scored: Score) -> np.ndarray:
        """What `figures` equal for a scored labelling."""
        return self.units.scale * np.array([*scored.flows, *scored.coherences, scored.objective])

    @property
    def is_pivot_harmful(self) -> bool:
        return self.pivot is not None and not self.is_reduced and self.share.program.names_a_cluster

    @cached_property
    def lifting(self) -> Lifting:
        return Lifting(self.share.program, self.weights, self.units.scale)

    @cached_property
    def importance(self) -> np.ndarray:
        return self.lifting.importance()

    @property
    def search(self) -> LocalSearch:
        if self._search is None:
            self._search = build_search(self.share.program, self.seed, self.pivot)
        return self._search

    def subproblem(self, domains: np.ndarray, negligible: Sequence[int] = ()) -> Subproblem:
        """What is left of the share at the current node."""
        first, bounds = self.x.size, []
        for column in self.lifting.columns:
            variable = self._solving_columns[column - first]
            ends = variable.getLbLocal(), variable.getUbLocal()
            lower, upper = (finite_or_not(self.model, end) for end in ends)
            if column - first < 2 * self.n_clusters:  # SCIP holds a figure only to its tolerance
                slack = self.model.feastol() * (1 + max(abs(lower), abs(upper)))
                lower, upper = (
                    (lower - slack) / self.units.scale,
                    (upper + slack) / self.units.scale,
                )
            bounds.append((lower, upper))
        return self.lifting.subproblem(domains, self.links(), bounds, negligible)

    def transform(self) -> None:
        """Fetch the transformed variables, once the share is read."""
        for name in ("lifting", "importance"):
            vars(self).pop(name, None)
        self._search = None
        self.solving_x = [self.model.getTransformedVar(variable) for variable in self.x.flat]
        self.solving_figures = [self.model.getTransformedVar(v) for v in self.figures]
        *self._solving_columns, self.solving_value = self.solving_figures
        self._solving_columns += map(self.model.getTransformedVar, self.share.variables)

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
        """Those of the program, and the pair branchings above the current node."""
        links = list(self.share.program.links)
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


def finite_or_not(model: Model, value: float) -> float:
    """SCIP's infinity is a number."""
    return math.copysign(math.inf, value) if model.isInfinity(abs(value)) else value
