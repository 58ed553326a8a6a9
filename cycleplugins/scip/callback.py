"""The wrapper around each plugin's callbacks: accounting, and exceptions that are not lost."""

import functools
import time
from collections.abc import Callable
from typing import Any

from pyscipopt import SCIP_RESULT

from cycleplugins.run import new_tally

Method = Callable[..., Any]


def callback(on_error: int = SCIP_RESULT.DIDNOTRUN, *, counted: bool = True) -> Callable[..., Any]:
    """Decorate a method that returns a SCIP result, or a dict of them, or nothing.

    PySCIPOpt would print an exception and drop it. Here it goes to `Suite.fail`, and SCIP
    gets ``on_error``. The plugin needs the attributes ``suite`` and ``tally``.
    """

    def decorate(method: Method) -> Method:
        @functools.wraps(method)
        def guarded(plugin: Any, *arguments: Any) -> dict[str, Any]:
            started = time.perf_counter()
            try:
                outcome = method(plugin, *arguments)
            except BaseException as error:
                plugin.suite.fail(error)
                outcome = on_error
            plugin.tally["seconds"] += time.perf_counter() - started
            if outcome is None:
                return {}
            plugin.tally["calls"] += counted and outcome != SCIP_RESULT.DIDNOTRUN
            return outcome if isinstance(outcome, dict) else {"result": outcome}

        return guarded

    return decorate


class Plugin:
    """What our plugins have in common. Each goes by its file's name, in `Settings` too."""

    def __init__(self, suite: Any) -> None:
        self.suite, self.key = suite, type(self).__module__.rpartition(".")[2]
        self.tally = suite.statistics[self.key] = new_tally()

    def cycles(self) -> list[Any]:
        """The cycles that this plugin serves."""
        return [cycle for cycle in self.suite.cycles if self.key in cycle.plugins]

    def include_in(self, model: Any) -> None:
        raise NotImplementedError

    def inherit(self, source: Any) -> None:
        """In a copy of a model, take over what was set on the source's plugin."""

    def begin(self) -> None:
        """Forget the last search. Called when one starts or restarts, and when it is freed."""

    def _on_free(self) -> None:
        self.suite.note_freed(self.key)

    branchfree = consfree = eventfree = heurfree = relaxfree = sepafree = _on_free
