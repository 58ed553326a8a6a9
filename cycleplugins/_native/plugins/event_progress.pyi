from pyscipopt.scip import Eventhdlr

from cycleplugins.scip.callback import Plugin

class ProgressHandler(Plugin, Eventhdlr): ...

PLUGIN: type[ProgressHandler]
