"""Event handler that starts each search for the other plugins and records its bounds."""

from pyscipopt import SCIP_EVENTTYPE, Eventhdlr

from cycleplugins._native.plugins import scip_threads
from cycleplugins.scip.callback import Plugin, callback

NAME = "cycleprogress"
ROUNDS = "presolving/maxrounds"
EVENTS = (
    SCIP_EVENTTYPE.BESTSOLFOUND
    | SCIP_EVENTTYPE.DUALBOUNDIMPROVED
    | SCIP_EVENTTYPE.NODEFOCUSED
    | SCIP_EVENTTYPE.LPEVENT
    | SCIP_EVENTTYPE.PRESOLVEROUND
)
REFUSED_AT = (
    SCIP_EVENTTYPE.PRESOLVEROUND, SCIP_EVENTTYPE.NODEFOCUSED, SCIP_EVENTTYPE.FIRSTLPSOLVED
)


class ProgressHandler(Plugin, Eventhdlr):
    def include_in(self, model):
        self.rounds = None
        model.includeEventhdlr(self, NAME, "records the bounds over time")

    @callback()
    def eventinit(self):
        self.suite.is_transformed = True
        self.suite.start_solve()
        if self.suite.is_concurrent:
            scip_threads.unlock_synchronization(self.model)
        self.model.catchEvent(EVENTS, self)
        if self.suite.refusal is None:
            self.suite.solutions.offer_starts()
        else:  # an error leaves the model usable only if it comes in a round of presolving
            self.rounds = self.model.getParam(ROUNDS)
            self.model.setParam(ROUNDS, -1)

    def eventexit(self):
        if self.rounds is not None:
            self.model.setParam(ROUNDS, self.rounds)
        self.rounds = self.suite.refusal = None
        self.suite.is_transformed = False

    @callback()
    def eventinitsol(self):
        self.suite.start_search()

    @callback()
    def eventexitsol(self, *_):
        self.suite.end_search()

    @callback()
    def eventexec(self, event):
        # The dual bound also moves while SCIP frees its tree, which must not fail.
        if self.suite.refusal and event.getType() in REFUSED_AT:
            self.suite.check_support()
        if self.model.getStageName() == "SOLVING":
            self.suite.record_bounds()
            self.suite.watch_late_rows()
        if self.model.getStageName() in ("PRESOLVING", "SOLVING"):
            self.suite.must_stop()


PLUGIN = ProgressHandler
