from contextlib import AbstractContextManager

from pyscipopt import Model

def interruptible_lp(model: Model) -> AbstractContextManager[None]: ...
