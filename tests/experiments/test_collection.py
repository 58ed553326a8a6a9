import pytest

from cycleplugins import Problem, Result
from cycleplugins.experiments.collection import solu_line


@pytest.mark.parametrize(
    ("status", "labels", "expected"),
    [
        ("optimal", [0, 1, 2], "=opt= ring 3"),
        ("time_limit", [0, 1, 2], "=best= ring 3"),
        ("heuristic", [0, 1, 2], "=best= ring 3"),
        ("time_limit", None, "=unkn= ring"),
        ("infeasible", None, "=inf= ring"),
    ],
)
def test_only_proofs_are_optimal_and_the_diagonal_is_left_out(status, labels, expected):
    problem = Problem([[5, 1, 0], [0, 5, 1], [1, 0, 5]], 3, name="ring")
    result = Result.from_labels(problem, labels, status=status, bound=None, nodes=1, seconds=0)
    assert solu_line(result).split() == expected.split()
