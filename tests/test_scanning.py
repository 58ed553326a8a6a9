import numpy as np
import pytest
from samples import W

import cycleplugins as cp
from cycleplugins import solving


def ring(length, states_each=2):
    steps = np.roll(np.eye(length), 1, axis=1) + np.eye(length)
    return cp.Problem.from_counts(np.kron(steps, np.ones((states_each, states_each))), 3)


@pytest.mark.parametrize("length", [3, 4])
def test_the_real_length_is_suggested(length):
    results = cp.scan(ring(length), range(6, 2, -1))
    assert [result.n_clusters for result in results] == [3, 4, 5, 6]
    assert results.suggested == length
    assert list(results.too_large) == list(range(length + 1, 7))
    row = results.rows()[length - 3]
    assert row["weakest_step"] == pytest.approx(0.5 / length)
    assert (row["smallest_size"], row["remark"]) == (2, "suggested")
    assert "too large" in results._repr_html_()


def test_the_end_of_the_range_is_not_called_the_answer():
    assert "larger m may be stronger" in cp.scan(ring(5, 1), [4, 5]).summary()


def test_a_reversible_chain_has_no_suggestion():
    results = cp.scan(cp.Problem(W + W.T, 3), [3, 4])
    assert results.suggested is None
    assert "reversible" in results.summary()


def test_ctrl_c_keeps_the_finished_solves(monkeypatch):
    real_solve = solving.solve

    def solve(problem, **options):
        if problem.n_clusters == 4:
            raise KeyboardInterrupt
        return real_solve(problem, **options)

    monkeypatch.setattr(solving, "solve", solve)
    assert len(cp.scan(ring(3), [3, 4, 5])) == 1
