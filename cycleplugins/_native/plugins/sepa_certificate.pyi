from pyscipopt.scip import Sepa

from cycleplugins.scip.callback import Plugin

class CertificateSeparator(Plugin, Sepa): ...

PLUGIN: type[CertificateSeparator]
