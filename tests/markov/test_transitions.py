import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.sparse
from samples import COUNTS, NAMES, PI, P, W, flux_of_counts

import cycleplugins as cp

from_transitions = cp.Problem.from_transition_matrix
RING = np.roll(np.eye(3), 1, axis=1)
TWO_CLASSES = scipy.linalg.block_diag(RING, P)
pytestmark = pytest.mark.filterwarnings("error")
both_forms = pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_matrix])


@both_forms
def test_w_is_the_stationary_flux(form):
    problem = from_transitions(form(P), 3)
    np.testing.assert_allclose(problem.dense_weights(), W, rtol=1e-12)
    assert scipy.sparse.issparse(problem.weights) == (form is not np.array)


@pytest.mark.parametrize("spelling", ["%.2f", "%.3f", "%.3g", "%.4e"])
def test_rounded_rows_are_renormalised_with_a_warning(spelling):
    problem = from_transitions(np.char.mod(spelling, P).astype(float), 3)
    np.testing.assert_allclose(problem.weights.sum(axis=0), problem.weights.sum(axis=1))
    assert "renormalised" in problem.warnings[0]


@both_forms
@pytest.mark.parametrize(
    "factor, message",
    [(0.0, "'closed' .row 3. has no way out"), (0.999, "'closed' .row 3. sums to 0.999")],
)
def test_a_faulty_row_is_named(form, factor, message):
    chain = P.copy()
    chain[2] *= factor
    with pytest.raises(cp.InputError, match=message):
        from_transitions(form(chain), 3, state_names=NAMES)


@both_forms
def test_several_closed_classes_need_a_choice(form):
    with pytest.raises(cp.InputError, match="2 closed classes, of 7 and 3 states"):
        from_transitions(form(TWO_CLASSES), 3)
    problem = from_transitions(form(TWO_CLASSES), 3, largest_class=True)
    np.testing.assert_allclose(problem.dense_weights(), W)
    assert problem.kept_states.tolist() == list(range(3, 10))
    weighted = from_transitions(form(TWO_CLASSES), 3, stationary=[*[1 / 6] * 3, *PI / 2])
    np.testing.assert_allclose(weighted.dense_weights(), scipy.linalg.block_diag(RING / 6, W / 2))


def test_a_tiny_link_still_joins_classes():
    chain = TWO_CLASSES.copy()
    chain[0, 3] = 1e-30
    assert from_transitions(chain, 3).kept_states.tolist() == list(range(3, 10))


def test_an_absorbing_state_is_explained():
    chain = P.copy()
    chain[0] = np.eye(7)[0]
    with pytest.raises(cp.InputError, match=r"states \(1\), since dropped 6 states"):
        from_transitions(chain, 3)


def test_details_refer_to_the_states_of_the_input():
    options = {"largest_class": True, "coordinates": np.arange(10)}
    links = cp.Constraints(must_link=[(3, 9)])
    problem = from_transitions(TWO_CLASSES, 3, constraints=links, **options)
    assert problem.constraints.must_link == ((0, 6),)
    assert problem.coordinates[:, 0].tolist() == list(range(3, 10))
    with pytest.raises(cp.InputError, match="was dropped"):
        from_transitions(TWO_CLASSES, 3, constraints=cp.Constraints([(0, 9)]), **options)


def test_a_given_distribution_is_matched_by_name():
    frame, weights = pd.DataFrame(P, NAMES, NAMES), pd.Series(PI, NAMES)[::-1]
    np.testing.assert_allclose(from_transitions(frame, 3, stationary=weights).weights, W)


def test_a_rough_distribution_is_used_with_a_warning():
    problem = from_transitions(P, 3, stationary=PI.round(3))
    assert "roughly stationary" in problem.warnings[-1]


@pytest.mark.parametrize(
    "weights, message",
    [
        (np.eye(7)[0], "not stationary"),
        (PI[:6], "6 entries"),
        (-PI, "weight of state 0"),
        (0 * PI, "all zeros"),
        (["a"] * 7, "real numbers"),
    ],
)
def test_a_wrong_distribution_is_refused(weights, message):
    with pytest.raises(cp.InputError, match=message):
        from_transitions(P, 3, stationary=weights)


@both_forms
@pytest.mark.parametrize("self_counts", [0, 2])
def test_counts_lose_the_states_where_a_trajectory_ended(form, self_counts):
    counts = np.pad(COUNTS, (0, 1))
    counts[0, 7], counts[7, 7] = 1, self_counts
    problem = cp.Problem.from_counts(form(counts), 3)
    np.testing.assert_allclose(problem.dense_weights(), flux_of_counts(COUNTS))
    assert problem.warnings[0].endswith("(label -1): 7")


def test_counts_of_two_processes_need_a_choice():
    counts = scipy.linalg.block_diag(COUNTS, RING)
    with pytest.raises(cp.InputError, match=r"of 7 and 3 states.*--largest-class"):
        cp.Problem.from_counts(counts, 3)
    assert cp.Problem.from_counts(counts, 3, largest_class=True).n_states == 7
