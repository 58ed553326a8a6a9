import numpy as np
import pytest
from samples import CASES, COUNTS, P, W, text_of, write

import cycleplugins as cp

Q = P - np.eye(7)


def read(folder, matrix, **options):
    return cp.read(write(folder, text_of(matrix)), n_clusters=3, **options)


@pytest.mark.parametrize(
    "matrix, options, note",
    [
        (P, {}, "transition matrix (assumed, since rows sum to 1)"),
        (W, {}, "W (assumed, since entries sum to 1)"),
        (W.round(4), {}, "W (assumed, since entries sum to 1)"),
        (COUNTS, {}, "counts (assumed, since entries are whole numbers)"),
        (Q, {"lag": 1}, "rate matrix (assumed"),
        (Q.round(3), {"lag": 1}, "rate matrix (assumed"),
        (P.T, {"transpose": True}, "transition matrix, transposed"),
    ],
)
def test_the_assumption_is_stated(tmp_path, matrix, options, note):
    assert note in read(tmp_path, matrix, **options).notes[0]


def test_kind_overrides_the_inference(tmp_path):
    np.testing.assert_array_equal(read(tmp_path, COUNTS, kind="flux").weights, COUNTS)


@pytest.mark.parametrize(
    "matrix, options, message",
    [
        (3.3 * W, {}, "cannot tell.*--kind flux"),
        (1.01 * W, {}, "cannot tell"),
        (0 * W, {}, "every entry is zero"),
        (P.T.round(3), {}, "--transpose"),
        (100 * P.T, {}, "--transpose"),
        (Q.T, {}, "--kind rate"),
        (Q, {"kind": "transition"}, "negative"),
        (P, {"lag": 2}, "--lag does not apply"),
        (W, {"stationary": CASES / "flux.csv"}, "not a matrix"),
        (W, {"stationary": np.ones(7)}, "--stationary does not apply"),
        (P, {"variable": "P"}, "only to .mat"),
        (P, {"kind": "markov"}, "unknown kind"),
        (P, {"encoding": "klingon"}, "unknown text encoding"),
    ],
)
def test_nothing_is_guessed_or_ignored(tmp_path, matrix, options, message):
    with pytest.raises(cp.InputError, match=message):
        read(tmp_path, matrix, **options)
