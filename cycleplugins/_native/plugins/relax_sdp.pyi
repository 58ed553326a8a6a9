from pyscipopt.scip import Relax

from cycleplugins.scip.callback import Plugin

class SemidefiniteRelaxator(Plugin, Relax): ...

PLUGIN: type[SemidefiniteRelaxator]
