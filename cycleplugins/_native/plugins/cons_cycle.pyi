from pyscipopt.scip import Conshdlr

from cycleplugins.scip.callback import Plugin
from cycleplugins.scip.cip import CipFiles

class CycleHandler(Plugin, Conshdlr):
    files: CipFiles
    has_hooks: bool

PLUGIN: type[CycleHandler]
