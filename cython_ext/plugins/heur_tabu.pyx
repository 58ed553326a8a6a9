"""Tabu search over single moves, from the latest labels or an annealed incumbent."""

import numpy as np

from cycleplugins.scip.heuristic import LabelHeuristic, move_work

MOVES_PER_STATE = 15
ANNEALING_SWEEPS = 60
HEATS = (0.5, 0.2, 1.0)
MOST_RUNS = 8


class TabuHeuristic(LabelHeuristic):
    KEY = "heur_tabu"
    NAME = "tabu"
    DESCRIPTION = "tabu search, with annealing for fresh starts"
    CHARACTER = "t"
    PRIORITY = 20_000
    SHARE = 0.06

    def begin(self):
        super().begin()
        self.runs = 0

    def propose(self, cycle):
        found = [self.run(cycle, cycle.candidate)]
        while len(found) < MOST_RUNS and self.budget(cycle) > 0 and not self.suite.must_stop():
            found.append(self.run(cycle, self.suite.solutions.incumbent(cycle)))
        return max(found, key=lambda proposal: proposal[1])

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
