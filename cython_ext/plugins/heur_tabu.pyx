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

# Rows of a caller's own make basins that no rounding leads to. Annealing from a melt finds them.
RESTART_SWEEPS = (200, 400, 800)
RESTART_HEAT = 1.0
RESTART_MOVES = 40
REHEATS = (0.3, 0.15)
NEAR = 0.015
RESTARTS_AFTER = 1.5e5  # work, by which an easy model is done
EARLY_RESTARTS = 1e6  # work, for which they get twice as much as the exact search
RESTART_SHARE = 0.08  # after that


class TabuHeuristic(LabelHeuristic):
    NAME = "tabu"
    DESCRIPTION = "tabu search, with annealing for fresh starts"
    CHARACTER = "t"
    PRIORITY = 20_000
    SHARE = 0.025

    def __init__(self, suite):
        super().__init__(suite)
        self.searched = set()  # the cycles that have had their thorough search

    def begin(self):
        super().begin()
        self.runs = 0
        self.restarted = dict.fromkeys(self.cycles(), 0.0)  # the work
        self.records = {}

    def propose(self, cycle):
        if self.owes_thorough_search(cycle):
            return self.search_thoroughly(cycle)
        if self.restart_budget(cycle) > 0:
            return self.restart(cycle)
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
        if cycle.share.program.rows and is_small(cycle.problem):  # the restarts do better
            return False
        used = self.model.getSolvingTime() if run is None else run.seconds
        is_late = used > LATE_SHARE * (used + self.suite.seconds_left())
        is_behind = self.spent[cycle] < 2 * MOVES_IN_ALL * move_work(cycle)
        return not is_small(cycle.problem) or (is_late and is_behind)

    def budget(self, cycle):
        is_owed = self.owes_thorough_search(cycle) or self.restart_budget(cycle) > 0
        return max(super().budget(cycle), 0 if is_owed else -np.inf)

    def restart_budget(self, cycle):
        if not (cycle.share.program.rows or cycle.share.program.costs):
            return 0
        work = self.suite.work(cycle) - RESTARTS_AFTER
        work = min(2 * work, EARLY_RESTARTS) + RESTART_SHARE * work
        return cycle.settings.heuristic_effort * work - self.restarted[cycle]

    def restart(self, cycle):
        """An outcome near the best is reheated a few times, to reach the floor of its basin."""
        found, unplaced = [], np.full(cycle.n_states, -1, np.int32)
        while not found or (self.restart_budget(cycle) > 0 and not self.suite.must_stop()):
            self.runs += 1
            outcome = self.cool(cycle, unplaced, RESTART_SWEEPS[self.runs % 3], RESTART_HEAT)
            record = self.records[cycle] = max(self.records.get(cycle, -np.inf), outcome[1])
            for heat in REHEATS if outcome[1] > record - NEAR * abs(record) else ():
                reheated = self.cool(cycle, outcome[0], RESTART_SWEEPS[0], heat)
                outcome = max(outcome, reheated, key=lambda proposal: proposal[1])
            found.append(outcome)
        return max(found, key=lambda proposal: proposal[1])

    def cool(self, cycle, labels, sweeps, heat):
        allowed, seconds = self.allowed(cycle), self.suite.seconds_left()
        self.restarted[cycle] += (sweeps + 2 * RESTART_MOVES) * move_work(cycle)
        labels, _ = cycle.search.anneal(labels, sweeps, heat, allowed, seconds)
        return cycle.search.tabu(labels, RESTART_MOVES, allowed, seconds)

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
