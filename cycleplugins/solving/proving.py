"""What a solve does differently when it writes a proof."""

import dataclasses
import math
import os
import time

from cycleplugins.bounds.bound import OPTIMALITY_GAP
from cycleplugins.errors import InputError
from cycleplugins.problem import Problem
from cycleplugins.proofs.writer import ProofWriter
from cycleplugins.result import Result, relative_gap
from cycleplugins.settings import Settings
from cycleplugins.solving.solution_files import PROOF_NOT_WRITTEN


def open_proof(
    problem: Problem, formulation: str, path: str | os.PathLike[str], constant: float
) -> ProofWriter:
    if formulation != "compact":
        raise InputError(
            f"the {formulation} formulation cannot write a proof, as the checker has no rule for "
            "the bounds of its LP: use compact"
        )
    return ProofWriter(problem, path, constant)


def provable(settings: Settings) -> Settings:
    """Switch off what the checker has no rule for."""
    return dataclasses.replace(
        settings,
        branch_state=True,
        break_symmetry=True,
        propagate_coherence=False,
        propagate_objective=False,
    )


def finish_proof(proof: ProofWriter, problem: Problem, result: Result) -> Result:
    """Write the file, and add to the result what the proof leaves unproven."""
    began = time.monotonic()
    try:
        bound = proof.finish(None if result.labels is None else result.labels[problem.kept_states])
        warnings = _shortfall(result, bound)
    except InputError as error:  # the clustering is still worth having
        warnings = [f"{PROOF_NOT_WRITTEN}: {error}"]
    seconds = result.seconds + time.monotonic() - began
    return dataclasses.replace(result, seconds=seconds, warnings=(*result.warnings, *warnings))


def _shortfall(result: Result, bound: float) -> list[str]:
    reported = -math.inf if result.status == "infeasible" else result.bound
    if result.status == "optimal" and result.objective is not None:
        is_weaker = relative_gap(result.objective, bound) > OPTIMALITY_GAP
    else:
        is_weaker = reported is not None and relative_gap(reported, bound) > OPTIMALITY_GAP
        is_weaker = is_weaker or (reported == -math.inf and bound > reported)
    if not is_weaker:
        return []
    cause = "the rest is lost in rounding to integers"
    if not result.nodes:
        cause = "no exact search ran, and a low-rank bound cannot be written as a proof"
    return [f"the proof shows only the weaker bound {bound:.9g}: {cause}"]
