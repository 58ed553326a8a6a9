from pyscipopt.scip import Relax

from cycleplugins.scip.callback import Plugin

class LowRankRelaxator(Plugin, Relax): ...

PLUGIN: type[LowRankRelaxator]
