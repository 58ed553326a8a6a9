from pyscipopt.scip import Conshdlr

from cycleplugins.scip.callback import Plugin

class CycleHandler(Plugin, Conshdlr): ...

PLUGIN: type[CycleHandler]
