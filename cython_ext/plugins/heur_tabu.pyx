"""Tabu search over single moves, from the latest labels or an annealed incumbent."""

import numpy as np

from cycleplugins.bounds.workload import is_small
from cycleplugins.run import Stage
from cycleplugins.scip.heuristic import LabelHeuristic, move_work
from cycleplugins.search.thorough import MOVES_IN_ALL, ThoroughSearch

MOVES_PER_STATE = 15
ANNEALING_SWEEPS = 60
HEATS = (0.5, 0.2, 1.0)
MOST_RUNS = 8
LATE_SHARE = 0.25  # of the time limit
THOROUGH_SHARE = 0.8  # of the time left


class TabuHeuristic(LabelHeuristic):
    NAME = "tabu"
    DESCRIPTION = "tabu search, with annealing for fresh starts"
    CHARACTER = "t"
    PRIORITY = 20_000
    SHARE = 0.06

    def __init__(self, suite):
        super().__init__(suite)
        self.searched = set()  # the cycles that have had their thorough search

    def begin(self):
        super().begin()
        self.runs = 0

    def propose(self, cycle):
        if self.owes_thorough_search(cycle):
            return self.search_thoroughly(cycle)
        found = [self.run(cycle, cycle.candidate)]
        while len(found) < MOST_RUNS and self.budget(cycle) > 0 and not self.suite.must_stop():
            found.append(self.run(cycle, self.suite.solutions.incumbent(cycle)))
        return max(found, key=lambda proposal: proposal[1])

    def owes_thorough_search(self, cycle):
        """A small problem is usually proven without one, unless its time is running out."""
        run = self.suite.run
        is_searched = cycle in self.searched or cycle.tree.waiting or cycle.tree.adopted
        if is_searched or not cycle.share.program.is_exact:
            return False
        if run is not None and Stage.SEARCH in run.stages:
            return False
        used = self.model.getSolvingTime() if run is None else run.seconds
        is_late = used > LATE_SHARE * (used + self.suite.seconds_left())
        is_behind = self.spent[cycle] < 2 * MOVES_IN_ALL * move_work(cycle)
        return not is_small(cycle.problem) or (is_late and is_behind)

    def budget(self, cycle):
        return max(super().budget(cycle), 0 if self.owes_thorough_search(cycle) else -np.inf)

    def search_thoroughly(self, cycle):
        found, deadline = [], self.suite.deadline().share(THOROUGH_SHARE)
        search = ThoroughSearch(
            cycle.problem, cycle.seed, lambda *outcome: found.append(outcome), cycle.search
        )
        self.searched.add(cycle)
        search.begin(None, deadline)
        search.explore(deadline)
        return found[-1] if found else None

    def run(self, cycle, labels):
        search, allowed, moves = cycle.search, self.allowed(cycle), MOVES_PER_STATE * cycle.n_states
        if labels is None:
            labels = np.full(cycle.n_states, -1, np.int32)
        self.runs += 1
        self.spent[cycle] += 50 + moves * move_work(cycle)
        if self.runs % 2 == 0:
            heat = HEATS[self.runs // 2 % len(HEATS)]
            labels, _ = search.anneal(
                labels, ANNEALING_SWEEPS, heat, allowed, self.suite.seconds_left()
            )
            self.spent[cycle] += moves * move_work(cycle)
        return search.tabu(labels, moves, allowed, self.suite.seconds_left())


PLUGIN = TabuHeuristic
