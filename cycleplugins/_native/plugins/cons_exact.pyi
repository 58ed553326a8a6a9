from pyscipopt.scip import Conshdlr

from cycleplugins.scip.callback import Plugin

class ExactnessHandler(Plugin, Conshdlr): ...

PLUGIN: type[ExactnessHandler]
