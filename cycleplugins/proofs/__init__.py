"""Proofs of a bound: writing them, and `checker`, which imports nothing else of ours."""

import os
from typing import TYPE_CHECKING

from cycleplugins.problem import Problem

if TYPE_CHECKING:
    from cycleplugins.proofs.verification import Proven

NOT_WRITTEN = "there is no proof"


def verify(problem: Problem, path: str | os.PathLike[str]) -> "Proven":
    """Check a proof that ``solve(proof_file=path)`` wrote, in exact arithmetic.

    The proof must be about this problem: its W, number of clusters, alpha and constraints.

    Returns
    -------
    proven
        With the labels' ``objective``, the ``bound`` that no clustering exceeds, and their ``gap``.
        The bound is ``-inf`` if there is no clustering, and the other two are None if the proof
        has no labels. ``str(proven)`` says it in words.

    Raises
    ------
    ProofError
        If the proof does not hold. The message names the first step that fails.
    InputError
        If the file is unreadable.
    """
    from cycleplugins.proofs.verification import check_proof

    return check_proof(problem, path, lambda *_: None)
