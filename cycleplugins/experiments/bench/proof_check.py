"""Check the proof that a run wrote."""

import math
import time
from pathlib import Path
from typing import Any

from cycleplugins.errors import InputError, ProofError
from cycleplugins.experiments.bench.configurations import Configuration
from cycleplugins.experiments.bench.runs import Outcome
from cycleplugins.problem import Problem
from cycleplugins.proofs import verify
from cycleplugins.result import finite, relative_gap

PROOF_NAME = "proof.npz"
# The solver warns of a weaker proof by itself, so that is no wrong answer.
PROOF_FAILURES = ("rejected", "unreadable", "unchecked")


def check_proof(problem: Problem, path: Path) -> Outcome:
    """Return what the proof shows, or why it shows nothing."""
    start = time.perf_counter()
    try:
        proven = verify(problem, path)
        outcome = Outcome(status="holds", value=proven.objective, bound=proven.bound)
    except ProofError as error:
        outcome = Outcome(status="rejected", message=str(error))
    except InputError as error:
        outcome = Outcome(status="unreadable", message=str(error))
    outcome.seconds = time.perf_counter() - start
    return outcome


def describe_proof(path: Path, checked: Outcome, solved: Outcome) -> dict[str, Any]:
    """Return a record's field ``proof``; docs/studies.md lists its keys."""
    verdict = checked.status if checked.status in ("holds", *PROOF_FAILURES) else "unchecked"
    if verdict == "holds" and _is_weaker(checked, solved):
        verdict = "weaker"
    return {
        "outcome": verdict,
        "message": checked.message,
        "bytes": path.stat().st_size if path.exists() else None,
        "seconds": checked.wall_seconds if checked.seconds is None else checked.seconds,
        "objective": checked.value,
        "bound": finite(checked.bound),
    }


def _is_weaker(checked: Outcome, solved: Outcome) -> bool:
    assert checked.bound is not None
    if solved.status == "infeasible":
        return checked.bound > -math.inf
    claimed = solved.bound
    if solved.status == "optimal":
        claimed = checked.value
        if claimed is None:
            return True
    return claimed is not None and relative_gap(claimed, checked.bound) > Configuration.gap
