"""Event handler that starts each search for the other plugins and records its bounds."""

from pyscipopt import SCIP_EVENTTYPE, Eventhdlr

from cycleplugins.scip.callback import Plugin, callback

NAME = "cycleprogress"
EVENTS = (
    SCIP_EVENTTYPE.BESTSOLFOUND
    | SCIP_EVENTTYPE.DUALBOUNDIMPROVED
    | SCIP_EVENTTYPE.NODEFOCUSED
    | SCIP_EVENTTYPE.LPEVENT
    | SCIP_EVENTTYPE.PRESOLVEROUND
)


class ProgressHandler(Plugin, Eventhdlr):
    KEY = "event_progress"

    def include_in(self, model):
        model.includeEventhdlr(self, NAME, "records the bounds over time")

    @callback()
    def eventinit(self):
        self.suite.start_solve()
        self.model.catchEvent(EVENTS, self)
        self.suite.solutions.offer_starts()

    @callback()
    def eventinitsol(self):
        self.suite.start_search()

    @callback()
    def eventexitsol(self, *_):
        self.suite.reset_search()

    @callback()
    def eventexec(self, event):
        if self.model.getStageName() == "SOLVING":
            self.suite.record_bounds()
        if self.model.getStageName() in ("PRESOLVING", "SOLVING"):
            self.suite.must_stop()


PLUGIN = ProgressHandler
