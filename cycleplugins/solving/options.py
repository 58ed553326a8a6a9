"""What a caller has asked of `solve`, checked against itself and against the stages that run."""

import dataclasses
import os
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any

from cycleplugins.errors import InputError
from cycleplugins.formulations.builder import formulation_module
from cycleplugins.limits import Limits, Stop
from cycleplugins.problem import Problem
from cycleplugins.result import Result
from cycleplugins.run import Run
from cycleplugins.scip.parameters import with_file_read
from cycleplugins.settings import PLUGIN_SWITCHES, Settings

if TYPE_CHECKING:
    from cycleplugins.proofs.writer import ProofWriter

MAX_WORKERS = 1024
_LIMITS_OF_A_JOB = ("memory", "maxsol", "maxorigsol", "autorestartnodes")
_FOR_SHARING = {"branch_state": True, "break_symmetry": True}
# The checker has no rule for the others.
_FOR_A_PROOF = _FOR_SHARING | {"propagate_coherence": False, "propagate_objective": False}
# The settings that tune a plugin, by how their names begin.
_TUNING = {
    "cons_cycle": ("propagate_",),
    "relax_low_rank": ("low_rank_always", "sdp_triangles"),
    "relax_sdp": ("sdp_", "warm_start_megabytes"),
    "heur_neighbourhood": ("neighbourhood_size",),
}


@dataclasses.dataclass
class SolveOptions:
    """``settings`` are those that were ``asked`` for, as far as sharing and a proof allow."""

    asked: Settings
    formulation: str
    heuristic: bool
    workers: int
    executor: Any
    checkpoint: str | os.PathLike[str] | None
    proof_file: str | os.PathLike[str] | None

    def __post_init__(self) -> None:
        self._plugins = formulation_module(self.formulation).PLUGINS
        has_workers = self.workers > 1 or self.executor is not None
        self.is_shared = has_workers or self.checkpoint is not None
        self._forced = _FOR_SHARING if self.is_shared else {}
        if self.is_shared:
            self._check_sharing()
        if self.proof_file is not None:
            self._forced = _FOR_A_PROOF
            if self.formulation != "compact":
                raise InputError(
                    f"the {self.formulation} formulation cannot write a proof, as the checker has "
                    "no rule for the bounds of its LP: use compact"
                )
        forced: dict[str, Any] = self._forced
        self.settings = dataclasses.replace(self.asked, **forced) if forced else self.asked

    def record(self, limits: Limits) -> dict[str, Any]:
        mode = {"heuristic": True} if self.heuristic else {"formulation": self.formulation}
        sharing = {"workers": self.workers} if self.is_shared else {}
        return mode | dataclasses.asdict(limits) | sharing

    def open_proof(self, problem: Problem, stack: ExitStack) -> "ProofWriter | None":
        if self.proof_file is None:
            return None
        from cycleplugins.proofs.writer import ProofWriter

        return stack.enter_context(closing(ProofWriter(problem, self.proof_file)))

    def may_stall(self, limits: Limits) -> bool:
        has_limit = limits.time_limit is not None or limits.node_limit is not None
        return not (has_limit or self.settings.scip or self.settings.scip_file)

    def unheeded(self, limits: Limits, has_tree: bool) -> list[str]:
        """A warning that names what was asked for, and that no stage will look at."""
        asked, names = self.asked, list(with_file_read(self.asked)._changes())
        for group in (PLUGIN_SWITCHES, [key for key in PLUGIN_SWITCHES if key.startswith("heur_")]):
            if not any(getattr(asked, key) for key in group):  # then none of them runs, as asked
                prefixes = (*group, "propagate_") if group is PLUGIN_SWITCHES else tuple(group)
                names = [n for n in names if not n.startswith(prefixes) or n in self._forced]
        if has_tree:
            names = [name for name in names if "/" not in name and not self._tree_heeds(name)]
            cause = (
                "with these options" if self._forced else f"on the plugins of {self.formulation}"
            )
        else:
            heeded = ["relax_low_rank", "heur_tabu", "heur_rounding"]
            heeded += ["low_rank_always", "sdp_triangles"] * asked.relax_low_rank
            heeded += ["heur_greedy", "heur_exchange"] * (not asked.heur_tabu)
            others = {"node_limit": limits.node_limit is not None, "workers": self.workers > 1}
            others["executor"] = self.executor is not None
            others["formulation"] = self.formulation != "compact"
            names = [name for name in names if name not in heeded]
            names += [name for name, is_given in others.items() if is_given]
            cause = "without an exact search"
        return [f"no effect {cause}: {', '.join(names)}"] if names else []

    def _tree_heeds(self, name: str) -> bool:
        if name in self._forced:
            return getattr(self.asked, name) == self._forced[name]
        running = [key for key in self._plugins if getattr(self.asked, key, True)]
        if self.proof_file is not None and "relax_low_rank" in running:
            running.remove("relax_low_rank")
        general = ["break_symmetry", "heuristic_effort"] + ["job_nodes"] * self.is_shared
        is_tuning = any(name.startswith(_TUNING.get(key, ())) for key in running)
        return is_tuning or name in self._plugins or name in general

    def _check_sharing(self) -> None:
        if self.formulation != "compact":
            raise InputError(
                f"workers and checkpoints need the compact formulation, not {self.formulation}"
            )
        if self.workers > MAX_WORKERS and self.executor is None:
            raise InputError(f"{self.workers} workers exceed the limit of {MAX_WORKERS}")
        for name in with_file_read(self.asked).scip:
            if name.startswith("limits/") and name.removeprefix("limits/") not in _LIMITS_OF_A_JOB:
                raise InputError(
                    f"SCIP's {name} would apply to each job, and not to the search: with workers "
                    "or a checkpoint, use the time limit, the node limit and the gap of solve"
                )


def check_on_interrupt(on_interrupt: str) -> None:
    if on_interrupt not in ("return", "raise"):
        raise InputError(f"on_interrupt must be 'return' or 'raise', not {on_interrupt!r}")


def after_signal(run: Run, result: Result, on_interrupt: str) -> Result:
    if run.stop_reason is not Stop.SIGNAL or on_interrupt == "return":
        return result
    interrupt = KeyboardInterrupt()
    interrupt.result = result  # type: ignore[attr-defined]
    raise interrupt
