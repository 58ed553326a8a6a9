from pyscipopt.scip import Conshdlr

from cycleplugins.scip.callback import Plugin

class PairHandler(Plugin, Conshdlr): ...

PLUGIN: type[PairHandler]
