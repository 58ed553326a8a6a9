"""The paper's greedy heuristic: give the states their best label, one after another."""

from pyscipopt import SCIP_HEURTIMING

from cycleplugins.scip.heuristic import LabelHeuristic, move_work


class GreedyHeuristic(LabelHeuristic):
    NAME = "greedy"
    DESCRIPTION = "completes a node's fixings greedily"
    CHARACTER = "g"
    PRIORITY = 50_000
    FREQUENCY = 5
    TIMING = SCIP_HEURTIMING.BEFORENODE
    SHARE = 0.01

    def propose(self, cycle):
        self.spent[cycle] += 100 + cycle.n_states * move_work(cycle)
        cycle.search.greedy(cycle.domains())
        return cycle.search.best()


PLUGIN = GreedyHeuristic
