"""`find_cycle` on systems whose cycle is known, and on data that has none."""

import numpy as np
import pandas as pd
import pytest
import systems

import cycleplugins as cp

CIRCLE = systems.rotor(0, frames=2000)
POINTS = CIRCLE.runs[0]


def motor(frames=6000):
    random = np.random.default_rng(0)
    phase = random.choice([1, 0, -1], size=frames, p=[0.3, 0.6, 0.1]).cumsum() % 4
    return random.permutation(12).reshape(4, 3)[phase, random.integers(3, size=frames)], phase


def wells(**options):
    return systems.hops(0, frames=9000, **options)


SYSTEMS = {
    "wells on a ring": lambda: systems.ring(0, 4, 2.0, 4.0, runs=40, frames=500),
    "uneven wells": lambda: systems.hops(0, (150, 30, 12), frames=15000),
    "a brief well": lambda: systems.hops(0, (100, 15, 50, 25, 12), dimension=6, frames=15000),
    "eight wells": lambda: wells(stays=(20,) * 8, noise=0.08),
    "wells beside a slow coordinate": lambda: wells(stays=(40,) * 3).with_unrelated(0, [1000]),
    "blurred wells": lambda: wells(stays=(60,) * 3).blurred(0, 0.35),
    "brusselator": lambda: systems.brusselator(0, frames=300),
    "lorenz": lambda: systems.lorenz(0, frames=500),
    "two of fifty columns": lambda: CIRCLE.with_unrelated(0, np.geomspace(0.1, 300, 48)),
    "runs of a tenth of a turn": lambda: systems.rotor(0).chopped(5),
    "five frames a turn": lambda: systems.rotor(0, 5.3, 0.1, frames=1000),
    "three turns": lambda: systems.rotor(0, 300, 0.001, 0.02, frames=1000),
    "no noise": lambda: systems.rotor(0, 10.3, 0, 0, frames=1000),
    "a whole period and no noise": lambda: systems.rotor(0, 100, 0, 0, frames=3000),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_the_cycle_and_its_period_are_found(name):
    system = SYSTEMS[name]()
    found = cp.find_cycle(system.runs)
    low, high = found.period_interval
    assert system.is_found_by(found.frame_labels, found.n_clusters, found.period)
    assert found.n_clusters == (system.wells or 4)
    assert low <= system.period <= high
    assert found.result.p_value == found.p_value < 0.05
    assert (found.result.status, found.warnings) == ("optimal", ())
    assert cp.score(found.problem, found.result.labels).objective == found.result.objective


def test_the_interval_covers_the_true_period_and_is_not_idly_wide():
    runs = [systems.rotor(seed, 20, 0.2, frames=600).runs for seed in range(25)]
    found = [cp.find_cycle(each, significance=False, n_states=12) for each in runs]
    low, high = np.array([each.period_interval for each in found]).T
    assert ((low < 20) & (high > 20)).sum() >= 22
    assert np.median(high - low) < 1.4 * 4 * 20 * 0.2 / 600**0.5 / (2 * np.pi / 20)


def test_reversible_data_seldom_has_a_period():
    runs = [systems.rotor(seed, np.inf, 0.3, frames=600).runs for seed in range(12)]
    runs += [systems.red_noise(seed, (1, 300), [2, 5, 20]) for seed in range(4)]
    found = [cp.find_cycle(each) for each in runs]
    quiet = [each for each in found if each.p_value >= 0.05]
    assert len(quiet) >= 14
    assert {(each.period, each.period_interval) for each in quiet} == {(None, None)}
    assert "cannot be told from sampling noise" in quiet[0].verdict


def test_stays_ignore_flicker_at_the_borders():
    found = cp.find_cycle(wells(stays=(150, 60, 100), back=0).blurred(0, 0.35).runs)
    changes = np.count_nonzero(np.diff(found.frame_labels[0]))
    assert changes > 3 * 9000 / 103
    assert found.dwell_times.sum() == pytest.approx(found.period, rel=0.2)


def test_states_give_their_wells_and_stays():
    states, phase = motor()
    found = cp.find_cycle(np.array(list("abcdefghijkl"))[states], time_step=0.5)
    assert len(np.unique((found.frame_labels[0] - phase) % 4)) == 1
    assert found.period == pytest.approx(10, rel=0.1)
    np.testing.assert_allclose(found.dwell_times, 1.25, rtol=0.1)
    first = found.frame_labels[0][0]
    assert found.predict(["abcdefghijkl"[states[0]], "z", None]).tolist() == [first, -1, -1]


def test_a_problem_keeps_its_frames_and_its_task():
    states, phase = motor()
    together = tuple(np.unique(states[phase == 0])[:2] + 1)
    constraints = cp.Constraints(must_link=[together])
    found = cp.find_cycle(
        cp.Problem.from_trajectories(states + 1, 3, 0.01, constraints=constraints)
    )
    assert (found.n_clusters, found.problem.alpha) == (4, 0.01)
    assert found.result.constraints["must_link"] == [list(together)]
    assert found.period == cp.find_cycle(states).period


def test_a_matrix_gives_its_exact_period_in_steps():
    chain = 0.25 * np.roll(np.eye(30), 1, axis=1) + 0.75 * np.eye(30)
    found = cp.find_cycle(cp.Problem.from_transition_matrix(chain, 3))
    assert found.period == pytest.approx(120)
    assert found.dwell_times.sum() == pytest.approx(120)
    assert (found.p_value, found.period_interval, found.frame_labels) == (None, None, [])


def test_counts_give_a_period_only_if_they_turn_more_than_noise():
    links = np.eye(6, k=1) + np.eye(6, k=-5)
    few, many = (cp.Problem.from_counts(k * (3 * links + 2 * links.T), 3) for k in (1, 100))
    assert cp.find_cycle(few).period is None
    assert cp.find_cycle(many).period == pytest.approx(30)


def test_a_table_in_any_units_with_runs_times_and_gaps():
    table = pd.DataFrame({"x": 1e-9 * POINTS[:, 0], "level": 2.5, "y": 1e6 * POINTS[:, 1] + 1e9})
    table["run"], hours = np.divmod(np.arange(2000), 500)
    table["time"] = pd.Timestamp("2020") + pd.to_timedelta(6 * hours, "h")
    table.loc[5::7, "x"] = np.nan
    table.loc[8, "y"] = 1e15
    found = cp.find_cycle(table)
    labels = np.concatenate(found.frame_labels)
    assert (len(found.frame_labels), found.time_unit) == (4, "hours")
    assert found.period == pytest.approx(6 * CIRCLE.period, rel=0.02)
    np.testing.assert_array_equal(labels < 0, table.x.isna())
    np.testing.assert_array_equal(found.predict(table[["y", "x"]]), labels)
    means = table[labels >= 0].groupby(labels[labels >= 0])[list(found.columns)].mean()
    np.testing.assert_allclose(found.cluster_means, means)
    with pytest.raises(cp.InputError, match="lack the measurements headed 'y'"):
        found.predict(table[["x"]])


def test_a_clock_without_a_heading_is_no_cycle():
    noise = np.random.default_rng(0).normal(size=(1000, 2))
    found = cp.find_cycle(np.column_stack([np.arange(1000) % 50 * 0.1, noise]))
    assert found.period is None
    assert "left out as a clock: column '1'" in found.notes


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (POINTS[:, 0], "one column"),
        (POINTS[:, [0, 0]] * [1, -3], "repeat one measurement"),
        (np.full((200, 2), 0.5), "no column varies"),
        (POINTS[:40], "too few frames"),
        ([0, 1, 2] * 5, "too few frames"),
        ([0, 1] * 100, "fewer than three states"),
        (list(range(200)), "comes back"),
        (cp.Problem(np.ones((4, 4)), 3), "reversible"),
        (cp.Problem(np.triu(np.ones((4, 4))), 3), "enters and leaves"),
    ],
)
def test_where_nothing_can_be_found_the_answer_says_why(data, words):
    found = cp.find_cycle(data)
    assert words in found.verdict
    assert words in str(found)
    assert found.period is found.result is None
    with pytest.raises(cp.InputError, match=words):
        found.predict(POINTS)


def test_every_choice_can_be_overridden():
    found = cp.find_cycle(POINTS, 6, n_states=20, lag=7, alpha=0.01, seed=3)
    assert (found.n_clusters, found.lag, found.problem.n_states) == (6, 7, 20)
    assert (found.result.alpha, found.result.settings["seed"]) == (0.01, 3)
    assert all("as given" in choice for choice in found.choices.values())
    assert "winds" in cp.find_cycle(POINTS, n_states=20, lag=1).warnings[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"n_clusters": 2}, "at least 3 clusters"),
        ({"lag": 1.5}, "whole number"),
        ({"n_states": 3, "n_clusters": 5}, "at least 5"),
        ({"n_states": 2001}, "more states"),
        ({"n_states": 10**6}, "limit"),
        ({"time_step": 0}, "positive"),
        ({"time_limit": -1}, "time limit"),
    ],
)
def test_bad_choices_are_refused(options, words):
    with pytest.raises(cp.InputError, match=words):
        cp.find_cycle(POINTS, **options)


def test_a_second_cycle_is_noted_but_a_harmonic_is_not():
    beside = cp.find_cycle(CIRCLE.beside(systems.rotor(1, 17, 0.15, frames=2000).runs).runs)
    (note,) = (note for note in beside.notes if "second cycle" in note)
    assert float(note.split("about ")[1].split()[0]) == pytest.approx(17, rel=0.1)
    harmonic = np.stack([np.cos(2 * CIRCLE.phase), np.sin(2 * CIRCLE.phase)], axis=2)
    assert "second cycle" not in str(cp.find_cycle(CIRCLE.beside(harmonic).runs))


def test_a_trend_that_hides_turns_is_pointed_out():
    found = cp.find_cycle(POINTS + np.linspace(0, 4, 2000)[:, None])
    assert any("drift" in warning for warning in found.warnings)


def test_progress_is_reported_before_the_solve():
    calls = []
    cp.find_cycle(POINTS, progress=lambda *figures: calls.append(figures))
    assert calls[0][1:] == (0, None, None)
