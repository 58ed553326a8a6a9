"""Layouts as other tools spell them, as files and as data frames."""

import numpy as np
import pandas as pd
import pytest
from samples import COUNTS, NAMES, assert_counts, flux_of_counts, read, simulate

import cycleplugins as cp

RANDOM = np.random.default_rng(0)
RUNS = simulate(360).reshape(30, 12)
STATES, WORDS = RUNS.ravel(), np.array(NAMES)[RUNS.ravel()]
IDS, TIMES = np.arange(360) // 12, np.arange(360) % 12
DATES = pd.Timestamp("2020", tz="UTC") + pd.to_timedelta(TIMES, "D")
NOISE = {"x": RANDOM.normal(size=360), "y": RANDOM.normal(size=360)}
PATHS = np.split(STATES, np.cumsum(np.resize([3, 2, 9, 5], 60)))
SOURCES, TARGETS = np.nonzero(COUNTS)
EDGES = pd.DataFrame({"source": np.array(NAMES)[SOURCES], "target": np.array(NAMES)[TARGETS]})
WEIGHTS = COUNTS[SOURCES, TARGETS]


def bouts(opens, closes):
    pairs = pd.DataFrame({"Subject": IDS, "Time": 2.0 * TIMES, "Behavior": WORDS})
    both = [pairs.assign(Status=opens), pairs.assign(Status=closes, Time=pairs.Time + 2)]
    return pd.concat(both).sort_index(kind="stable")


FRAMES = {
    "an unusual heading": pd.DataFrame({"id": IDS, "date": DATES, **NOISE, "sky": WORDS}),
    "numbers beside measurements": pd.DataFrame({"motif": STATES, "run": IDS, **NOISE}),
    "a measurement headed value": pd.DataFrame({"run": IDS, "value": NOISE["x"], "sky": WORDS}),
    "a run and a state alone": pd.DataFrame({"subject": IDS, "mood": STATES}),
    "dates under an unusual heading": pd.DataFrame({"id": IDS, "when": DATES, "sky": WORDS})[::-1],
    "XES": pd.DataFrame(
        {"concept:name": WORDS, "time:timestamp": DATES, "case:concept:name": IDS, "org:group": "a"}
    )[::-1],
    "Disco": pd.DataFrame({"Case ID": IDS, "Activity": WORDS, "Complete Timestamp": DATES})[::-1],
    "one-hot": pd.get_dummies(WORDS, dtype=int).assign(id=IDS),
    "get_dummies": pd.get_dummies(pd.DataFrame({"id": IDS, "t": TIMES, "state": WORDS}))[::-1],
    "one-hot floats": pd.get_dummies(STATES, prefix="is", dtype=float).assign(run=IDS, **NOISE),
    "BORIS": bouts("START", "STOP"),
    "begin and end": bouts("begin", "end").rename(columns={"Status": "edge"}),
    "lifecycle": bouts("start", "complete").set_axis(
        ["case:concept:name", "time:timestamp", "concept:name", "lifecycle:transition"], axis=1
    ),
    "point events": bouts("START", "STOP")
    .query("Behavior != 'apo' or Status == 'START'")
    .pipe(lambda frame: frame.assign(Status=frame.Status.mask(frame.Behavior == "apo", "POINT"))),
}


@pytest.mark.parametrize("name", FRAMES)
def test_tables_of_frames(tmp_path, name):
    assert_counts(read(tmp_path, FRAMES[name]), RUNS)
    assert_counts(cp.Problem.from_trajectories(FRAMES[name], 3), RUNS)
    FRAMES[name].reset_index(drop=True).to_parquet(tmp_path / "a.parquet")
    assert_counts(cp.read(tmp_path / "a.parquet", n_clusters=3), RUNS)


def test_one_hot_without_a_header_or_beside_other_flags(tmp_path):
    hot = pd.get_dummies(WORDS, dtype=int)
    assert_counts(read(tmp_path, hot.to_csv(header=False, index=False)), [STATES])
    np.save(tmp_path / "hot.npy", hot.to_numpy())
    assert_counts(cp.read(tmp_path / "hot.npy", n_clusters=3), [STATES])
    flagged = hot.assign(dark=TIMES % 2)
    with pytest.raises(cp.InputError, match=r"one-hot.*--state-column"):
        read(tmp_path, flagged)
    assert_counts(read(tmp_path, flagged, state_column=",".join(NAMES), run_column=""), [STATES])


def test_runs_that_start_in_states_0_and_1_are_not_one_hot():
    runs = np.pad(STATES.reshape(3, -1), [(0, 0), (150, 0)], constant_values=1)
    assert_counts(cp.Problem.from_trajectories(pd.DataFrame(runs.T).add_prefix("run"), 3), runs)


def test_three_columns_that_are_no_edges(tmp_path):
    starts = np.arange(360) / 2
    spells = pd.DataFrame({"start": starts, "end": starts + 0.5, "behavior": WORDS})
    counted = pd.DataFrame({"Nr": range(360), "Wetter": STATES, "Regen": NOISE["x"]})
    for frame in (spells, counted):
        assert_counts(read(tmp_path, frame), [STATES])
    problem = read(tmp_path, pd.get_dummies(STATES % 3, prefix="is", dtype=int))
    expected = cp.Problem.from_trajectories(STATES % 3, 3).weights
    np.testing.assert_allclose(problem.weights, expected)


def test_a_switch_beside_the_states_marks_no_bouts(tmp_path):
    frame = pd.DataFrame({"id": IDS, "time": TIMES, "state": WORDS})
    assert_counts(read(tmp_path, frame.assign(light=RANDOM.choice(["on", "off"], 360))), RUNS)
    doubled = bouts("START", "STOP").drop(columns="Time")
    problem = read(tmp_path, doubled, state_column="Behavior", boundary_column="", run_column="1")
    assert_counts(problem, np.repeat(RUNS, 2, axis=1))


@pytest.mark.parametrize("options", [{}, {"kind": "trajectory"}])
def test_two_columns_that_fit_are_shown_with_the_flag(tmp_path, options):
    frame = pd.DataFrame({"day": range(360), "sky": WORDS, "wind": RANDOM.choice([*"NESW"], 360)})
    with pytest.raises(cp.InputError, match=r"--state-column.*'sky', 'wind'"):
        read(tmp_path, frame, **options)
    with pytest.raises(cp.InputError, match=r"'x', 'y' hold measurements.*find"):
        read(tmp_path, pd.DataFrame({"day": range(360), **NOISE}), **options)


@pytest.mark.parametrize(
    "heading, join",
    [
        *(("route taken", joint.join) for joint in (" > ", ">", "->", " → ", " >> ", ",", "-")),
        *(("Variant", joint.join) for joint in (";", "|", " ")),
        ("clicks", " > ".join),
        ("path", lambda states: str(states.tolist())),
        ("trace", lambda states: str(tuple(states.tolist()))),
    ],
    ids=range(13),
)
def test_paths_in_a_column(tmp_path, heading, join):
    frame = pd.DataFrame({heading: [join(np.array(NAMES)[path]) for path in PATHS]})
    assert_counts(read(tmp_path, frame.assign(user=range(len(PATHS)), value=0.5)), PATHS)
    assert_counts(cp.Problem.from_trajectories(frame, 3), PATHS)
    counts = np.arange(len(PATHS)) % 3
    repeated = [path for path, count in zip(PATHS, counts, strict=True) for _ in range(count)]
    assert_counts(read(tmp_path, frame.assign(count=counts)), repeated)
    assert_counts(read(tmp_path, frame.assign(sales=counts), weight_column="sales"), repeated)


def test_a_name_with_levels_is_no_path(tmp_path):
    frame = pd.DataFrame({"user": IDS, "page": [f"shop > {word[0]} > {word}" for word in WORDS]})
    assert_counts(read(tmp_path, frame), RUNS)


@pytest.mark.parametrize(
    "earlier, later",
    [
        *(("previous_rating", "rating"), ("rating", "next_rating"), ("prevState", "state")),
        *(("state_lag1", "state"), ("state(t-1)", "state(t)"), ("s_t", "s_t+1"), ("old", "new")),
        *(("previous", "current"), ("last_page", "page"), ("status_before", "status_after")),
        *(("state", "state_next"), ("prior grade", "current grade"), ("von", "nach")),
    ],
)
@pytest.mark.parametrize("beside", [{}, {"year": 2020, "firm": "a"}], ids=["alone", "beside"])
def test_the_earlier_column_is_the_source(tmp_path, earlier, later, beside):
    frame = pd.DataFrame({later: WORDS, earlier: pd.Series(WORDS).groupby(IDS).shift()})
    if later not in ("rating", "state", "page"):
        frame = frame.dropna()
    frame = frame.sample(frac=1, random_state=0).assign(**beside)
    assert_counts(read(tmp_path, frame), RUNS)
    assert_counts(cp.Problem.from_counts(frame, 3), RUNS)


@pytest.mark.parametrize("names", [("page", "referrer"), ("in_2021", "in_2020"), ("y", "y_lag")])
def test_two_other_columns_are_in_the_order_that_their_headings_suggest(tmp_path, names):
    frame = pd.DataFrame(dict(zip(names, (WORDS[1:], WORDS[:-1]), strict=True)))
    assert_counts(read(tmp_path, frame), [STATES])


def test_the_previous_state_beside_frames_is_skipped(tmp_path):
    frame = pd.DataFrame({"id": IDS, "time": TIMES, "state": WORDS, "prev": np.roll(WORDS, 1)})
    assert_counts(read(tmp_path, frame.sample(frac=1, random_state=0)), RUNS)


def assert_edges(problem, counts=COUNTS):
    np.testing.assert_allclose(problem.dense_weights(), flux_of_counts(counts), rtol=1e-9)
    assert problem.state_names == NAMES


def test_every_role_of_an_edge_list_has_a_flag(tmp_path):
    frame = EDGES.set_axis(["b", "a"], axis=1).assign(c=1.5, d=WEIGHTS).iloc[:, ::-1]
    ends = {"source_column": "b", "target_column": "a"}
    with pytest.raises(cp.InputError, match="--source-column and --target-column"):
        read(tmp_path, frame)
    with pytest.raises(cp.InputError, match=r"--weight-column.*'d', 'c'"):
        read(tmp_path, frame, **ends)
    assert_edges(read(tmp_path, frame, **ends, weight_column="d"))
    assert_edges(cp.Problem.from_counts(frame, 3, **ends, weight_column="d"))
    assert_edges(read(tmp_path, frame, **ends, weight_column=""), COUNTS > 0)
    bare = frame.to_csv(header=False, index=False)
    assert_edges(read(tmp_path, bare, source_column="4", target_column="3", weight_column="1"))


@pytest.mark.parametrize("heading", ["time", "x", "Time (min)", "age"])
def test_the_only_numbers_are_weights_unless_the_rows_are_events(tmp_path, heading):
    assert_edges(read(tmp_path, EDGES.assign(**{heading: WEIGHTS})))
    events = EDGES.loc[EDGES.index.repeat(WEIGHTS)]
    assert_edges(read(tmp_path, events.assign(**{heading: RANDOM.random(len(events))})))
    assert_edges(read(tmp_path, EDGES.assign(**{heading: range(len(EDGES))})), COUNTS > 0)


@pytest.mark.parametrize("marks", [",.", ".,", "'.", "\u202f,", "\xa0,"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_thousands_separators_beside_a_decimal_mark(tmp_path, marks, separator):
    counts = COUNTS * 211.5

    def spell(value):
        return f"{value:,}".removesuffix(".0").translate(str.maketrans(",.", marks))

    edges = EDGES.assign(weight=list(map(spell, counts[SOURCES, TARGETS])))
    assert_edges(read(tmp_path, edges.to_csv(sep=separator, index=False), kind="counts"))
    matrix = pd.DataFrame(counts, NAMES, NAMES).map(spell)
    assert_edges(read(tmp_path, matrix.to_csv(sep=separator), kind="counts"))


def test_cross_tables_as_pandas_prints_them_and_r_lists_them(tmp_path):
    table = pd.crosstab(STATES[:-1], STATES[1:])
    assert_counts(read(tmp_path, table.to_string()), [STATES])
    listed = table.stack().reset_index().set_axis(["Var1", "Var2", "Freq"], axis=1)
    assert_counts(read(tmp_path, listed.to_csv(quoting=2)), [STATES])


@pytest.mark.parametrize("name", ["All", "Total", "Σ"])
def test_the_margins_of_a_cross_table_are_no_state(tmp_path, name):
    table = pd.crosstab(WORDS[:-1], WORDS[1:], margins=True, margins_name=name)
    for problem in (cp.Problem.from_counts(table, 3), read(tmp_path, table.to_csv())):
        assert_counts(problem, [STATES])
    shares = pd.crosstab(WORDS[:-1], WORDS[1:], margins=True, normalize="index")
    assert_counts(cp.Problem.from_transition_matrix(shares, 3), [STATES])
    names = [*NAMES[:-1], name]
    assert cp.Problem.from_counts(pd.DataFrame(COUNTS, names, names), 3).n_states == 7
