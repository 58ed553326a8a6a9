"""Rounding of the relaxation: each row of it is one state's view of all the labels."""

from cycleplugins.scip.heuristic import LabelHeuristic, move_work
from cycleplugins.search.local_search import POLISHING_SWEEPS, polish

MOST_ROWS = 32
FEWEST_ROWS = 2


class RoundingHeuristic(LabelHeuristic):
    NAME = "relaxrounding"
    DESCRIPTION = "rounds the semidefinite or linear relaxation, then anneals briefly"
    CHARACTER = "o"
    PRIORITY = 40_000
    SHARE = 0.07

    def begin(self):
        super().begin()
        self.next_row = 0
        self.lp_count = -1

    def propose(self, cycle):
        has_relaxator = "relax_sdp" in cycle.plugins or self.suite.awaits_low_rank(cycle)
        if cycle.relaxed is not None and has_relaxator:
            point = cycle.relaxed[1]
        elif self.lp_count != self.model.getNLPs():
            self.lp_count, point = self.model.getNLPs(), cycle.point()
        else:
            return None
        if not self.is_new(cycle, point):
            return None
        row_work = 30 + (cycle.n_states + POLISHING_SWEEPS) * move_work(cycle)
        count = min(max(int(self.budget(cycle) / row_work), FEWEST_ROWS), MOST_ROWS)
        # A prime stride spreads the rows over the states, call after call.
        rows = {0, *[7919 * (self.next_row + i) % len(point.pairs) for i in range(1, count)]}
        self.next_row += count
        self.spent[cycle] += len(rows) * row_work
        allowed, seconds = self.allowed(cycle), self.suite.seconds_left() / len(rows)
        starts = [point.round(row) for row in sorted(rows)]
        # The dual can be right long before the primal point has left a poorer incumbent.
        starts += [] if point.favoured is None else [point.favoured]
        found = [polish(cycle.search, labels, allowed, seconds) for labels in starts]
        return max(found, key=lambda proposal: proposal[1])


PLUGIN = RoundingHeuristic
