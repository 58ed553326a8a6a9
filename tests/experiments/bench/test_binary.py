import numpy as np
import pytest

import cycleplugins as cp
from cycleplugins.experiments.bench.binary import write_peer_instance


def chain(n_states, total=1.0):
    """Return a problem in which two rows are full."""
    weights = np.zeros((n_states, n_states))
    weights[:2] = np.random.default_rng(0).random((2, n_states))
    return cp.Problem(weights * (total / weights.sum()), 3)


@pytest.mark.parametrize(("n_states", "is_exact"), [(400, True), (700, False)])
def test_every_row_fits_the_applications_buffer(tmp_path, n_states, is_exact):
    problem, path = chain(n_states), tmp_path / "x.cyc"
    rounding = write_peer_instance(problem, path)
    with path.open() as stream:
        assert stream.readline() == f"# p {n_states} 3\n"
        read = np.array([stream.readline(9999).split() for _ in range(n_states)], float)
    assert np.abs(read - problem.dense_weights()).sum() == pytest.approx(rounding, abs=0)
    assert rounding == 0 if is_exact else 0 < rounding < 1e-7


def test_rows_that_would_lose_too_much_are_refused(bench):
    cp.write_cyc(chain(700, total=1e6), bench.folder / "set" / "tiny.cyc")
    assert bench.run() == 0
    (record,) = bench.records()
    assert record.status == "refused"
    assert "10,000 bytes" in record.message
    assert not bench.starts()
