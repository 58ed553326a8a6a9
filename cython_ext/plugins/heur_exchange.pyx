"""The paper's exchange heuristic: Kernighan-Lin passes on the latest labels."""

from cycleplugins.scip.heuristic import LabelHeuristic, move_work


class ExchangeHeuristic(LabelHeuristic):
    NAME = "exchange"
    DESCRIPTION = "Kernighan-Lin passes over single moves"
    CHARACTER = "x"
    PRIORITY = 30_000
    SHARE = 0.02

    def propose(self, cycle):
        start = cycle.candidate
        if start is None:
            start = self.suite.solutions.incumbent(cycle)
        if not self.is_new(cycle, start):
            return None
        self.spent[cycle] += 30 + 3 * cycle.n_states * move_work(cycle)
        proposal = cycle.search.exchange(start, self.allowed(cycle), self.suite.seconds_left())
        self.is_new(cycle, proposal[0])  # its own result is no new start
        return proposal


PLUGIN = ExchangeHeuristic
