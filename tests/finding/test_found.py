"""Storing, printing and plotting a found cycle."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import systems
from matplotlib import rc_context
from matplotlib.figure import Figure
from scipy import sparse

import cycleplugins as cp
from cycleplugins import plots

STORED = Path(__file__).parent / "version_1" / "found.json"
POINTS = systems.rotor(0, 20, frames=400).runs[0]
RING = sparse.csr_array(np.roll(np.eye(4), 1, axis=1) + 0.1 * np.eye(4))


@pytest.fixture(scope="module")
def found():
    return cp.find_cycle(pd.DataFrame(POINTS, columns=["$x^{", "<b>\x1b"]))


@pytest.mark.parametrize(
    "data", [POINTS, POINTS[:, 0], list("abc") * 40, cp.Problem.from_counts(1000 * RING, 3)]
)
def test_what_is_saved_loads_whole(data, tmp_path):
    found = cp.find_cycle(data)
    found.save(tmp_path / "found.json")
    for loaded in (cp.FoundCycle.load(tmp_path / "found.json"), pickle.loads(pickle.dumps(found))):
        assert json.dumps(loaded.to_dict(), allow_nan=False) == json.dumps(found.to_dict())
        assert (str(loaded), loaded.result) == (str(found), found.result)
        if found.result is not None:
            assert (
                cp.score(loaded.problem, loaded.result.labels).objective == found.result.objective
            )
    plots.save_found(loaded, tmp_path / "found.svg")
    assert "<svg" in (tmp_path / "found.svg").read_text()


def test_version_1_opens_and_predicts():
    found = cp.FoundCycle.load(STORED)
    assert (found.n_clusters, found.columns, round(found.period, 1)) == (4, ("x", "y"), 6.0)
    assert found.problem.n_states == 10
    assert cp.solve(found.problem).objective == pytest.approx(found.result.objective)
    labels = found.predict([[0.7, 0.7], [-0.7, 0.7], [-0.7, -0.7], [0.7, -0.7], [np.nan, 0]])
    assert ((labels[:4] - labels[0]) % 4).tolist() == [0, 1, 2, 3]
    assert labels[4] == -1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda stored: stored.update(format_version=2), "format_version 2"),
        (lambda stored: stored.pop("format"), "not a found cycle"),
        (lambda stored: stored.pop("period"), "not a complete"),
        (lambda stored: stored["labeller"]["labels"].pop(), "differ in number"),
        (lambda stored: stored["labeller"]["cells"]["projection"].pop(), "not a complete"),
    ],
)
def test_a_damaged_or_later_file_is_refused(change, words, tmp_path):
    stored = json.loads(STORED.read_text())
    change(stored)
    (tmp_path / "found.json").write_text(json.dumps(stored))
    with pytest.raises(cp.InputError, match=words):
        cp.FoundCycle.load(tmp_path / "found.json")


def test_predict_takes_a_frame_a_run_or_several():
    found = cp.find_cycle(POINTS)
    (labels,) = found.frame_labels
    assert found.predict(POINTS[0]).tolist() == [labels[0]]
    np.testing.assert_array_equal(found.predict(pd.DataFrame(POINTS)), labels)
    np.testing.assert_array_equal(np.hstack(found.predict([POINTS[:3], POINTS[3:]])), labels)
    with pytest.raises(cp.InputError, match="expected 2 measurements"):
        found.predict(np.ones((5, 3)))


def test_headings_stay_text(found, tmp_path):
    with rc_context({"svg.fonttype": "none"}):
        plots.save_found(found, tmp_path / "found.svg")
    assert "$x^{" in (tmp_path / "found.svg").read_text()
    assert "\x1b" not in str(found)
    assert "&lt;b&gt;" in found._repr_html_()


def test_the_plot_has_every_frame_and_an_arrow_for_each_step(found):
    left, right = Figure().subplots(1, 2)
    points = [each.get_offsets() for each in plots.plot_frames(found, left).collections]
    assert list(map(len, points)) == np.bincount(found.frame_labels[0]).tolist()
    np.testing.assert_allclose(
        [each.mean(axis=0) for each in points], found.cluster_means, atol=1e-5
    )
    assert sum(text.arrow_patch is not None for text in left.texts) == 4
    assert plots.plot_labels(found, right).get_xlim() == (0, int(5 * found.period))


def test_the_plot_picks_the_columns_that_carry_the_cycle():
    noise = systems.red_noise(0, (1, 400), [5, 30, 1])[0]
    ax = plots.plot_frames(cp.find_cycle(np.hstack([noise, POINTS])), Figure().subplots())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("column 4", "column 5")


def test_noise_gets_no_arrows():
    ax = plots.plot_frames(
        cp.find_cycle(systems.red_noise(0, (1, 300), [3, 3])), Figure().subplots()
    )
    assert [text for text in ax.texts if text.arrow_patch is not None] == []
