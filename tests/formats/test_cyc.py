import numpy as np
import pytest
from samples import P, W, text_of, write

import cycleplugins as cp

BODY = text_of(W, " ")


def test_a_written_file_reads_back_exactly(tmp_path):
    cp.write_cyc(cp.Problem(W, 4), tmp_path / "chain.cyc")
    problem = cp.read(tmp_path / "chain.cyc")
    np.testing.assert_array_equal(problem.weights, W)
    assert (problem.n_clusters, problem.name) == (4, "chain")


def test_it_holds_w_even_if_its_rows_sum_to_one(tmp_path):
    path = write(tmp_path, "# p 7 3\n" + text_of(P, " "), "chain.txt")
    np.testing.assert_array_equal(cp.read(path).weights, P)
    np.testing.assert_allclose(cp.read(path, kind="transition").weights, W)


def test_arguments_override_the_header(tmp_path):
    problem = cp.read(write(tmp_path, "# p 7 0\n" + BODY, "a.cyc"), n_clusters=5, alpha=0.5)
    assert (problem.n_clusters, problem.alpha) == (5, 0.5)


@pytest.mark.parametrize(
    "text, message",
    [
        (BODY, "starts with '# p N M'"),
        ("# p seven 3\n" + BODY, "starts with '# p N M'"),
        ("# p 7 3\n", "no data"),
        ("# p 6 3\n" + BODY, "promises 6 rows, but the file has 7"),
        ("# p 7 2\n" + BODY, "at least 3 clusters"),
        ("# p 7 8\n" + BODY, r"more clusters \(8\) than states \(7\)"),
        ("# p 3 3\n1 1 1\n1 1\n1 1 1\n", "line 3 has 2 values"),
        ("# p 3 3\n1 1 1 1\n1 1 1 1\n1 1 1 1\n", "line 2 has 4 values"),
        ("# p 3 3\n1 1 1\n1 1 1 x\n1 1 1\n", "line 3 has 4 values"),
        ("# p 3 3\n1 1 1\n1 nan 1\n1 1 1\n", "line 3, column 2"),
        ("# p 3 3\n1 1 1\n1 1 -1e-6\n1 1 1\n", "row 2, column 3.*negative"),
    ],
    ids=range(11),
)
def test_a_malformed_file_is_explained(tmp_path, text, message):
    with pytest.raises(cp.InputError, match=message):
        cp.read(write(tmp_path, text, "chain.cyc"))
