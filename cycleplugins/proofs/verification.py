"""`verify`: the checker, for a `Problem`."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from cycleplugins.errors import InputError, ProofError
from cycleplugins.problem import Problem
from cycleplugins.proofs import checker
from cycleplugins.proofs.writer import check_size, task_of
from cycleplugins.result import relative_gap


@dataclass(frozen=True)
class Proven:
    """What a proof has shown. As text, it says so in words."""

    objective: float | None
    bound: float
    gap: float | None
    _statement: str = field(repr=False)

    def __str__(self) -> str:
        return self._statement


@contextmanager
def _opened(path: str | os.PathLike[str]) -> Iterator[checker.Proof]:
    """Yield the proof, and turn the checker's errors into ours."""
    try:
        proof = checker.Proof(path)
        with proof.archive:
            yield proof
    except checker.Unreadable as error:
        raise InputError(str(error)) from None
    except checker.Rejected as error:
        raise ProofError(str(error)) from None


def claimed_task(path: str | os.PathLike[str]) -> checker.Task:
    with _opened(path) as proof:
        return checker.read_task(proof)


def check_proof(
    problem: Problem, path: str | os.PathLike[str], progress: Callable[[int, int], object]
) -> Proven:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {type(problem).__name__}: use Problem(W, m)")
    check_size(problem)
    with _opened(path) as proof:
        _check_task(checker.read_task(proof), task_of(problem))
        task, value, bound = checker.check(problem.dense_weights(), proof, progress)
    objective = None if value is None else float(value)
    gap = None if objective is None else relative_gap(objective, bound)
    return Proven(objective, bound, gap, checker.statement(task, value, bound))


def _check_task(claimed: checker.Task, asked: checker.Task) -> None:
    for name, theirs, ours in zip(asked._fields, claimed, asked, strict=True):
        if isinstance(theirs, list) and isinstance(ours, list):
            is_same = set(map(frozenset, theirs)) == set(map(frozenset, ours))
        else:
            is_same = theirs == ours
        checker.require(is_same, f"the claim has {name} = {str(theirs)[:100]}, not {ours}")
