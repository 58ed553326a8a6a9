"""Long and wide tables of frames, as files and as data frames."""

import io

import numpy as np
import pandas as pd
import pytest
import samples
from samples import NAMES, read, simulate, text_of

import cycleplugins as cp

RUNS = simulate(360).reshape(30, 12)
WORDS = np.array(NAMES)[RUNS]
LONG = pd.DataFrame(
    {"id": np.arange(360) // 12 + 101, "time": np.arange(360) % 12, "state": WORDS.ravel()}
)
SHUFFLED = LONG.sample(frac=1, random_state=0)
DAYS = pd.Timestamp("2023-12-25") + pd.to_timedelta(SHUFFLED.time, "D")
HOURS = pd.Timestamp("2023-12-25") + pd.to_timedelta(5 * SHUFFLED.time, "h")
MONTHS = SHUFFLED.time.map(lambda month: pd.Timestamp("2020-07-01") + pd.DateOffset(months=month))
TIMES = [f"t{time}" for time in range(1, 13)]
WIDE = pd.DataFrame(WORDS, columns=TIMES)
GAPS = np.random.default_rng(1).random(RUNS.shape) < 0.1


def assert_counts(problem, runs=RUNS, warning=None):
    samples.assert_counts(problem, runs, warning)


def headed(*names):
    return SHUFFLED.set_axis(names, axis=1)


LONG_FRAMES = {
    "shuffled": SHUFFLED,
    "newest first": LONG[::-1],
    "capitals": headed("Subject ID", "Time (s)", "STATE"),
    "camel case": headed("patientId", "visitNo", "healthState"),
    "other words": headed("animal", "frame_index", "behaviour"),
    "spells": headed("subject", "start", "activity").assign(end=SHUFFLED.time + 1),
    "other ids": headed("otter_id", "age", "state"),
    "event log": headed("customer", "created_at", "page").assign(created_at=DAYS),
    "numbered states": SHUFFLED.assign(state=RUNS.ravel()[SHUFFLED.index]),
    "named runs": SHUFFLED.assign(id="mouse " + SHUFFLED.id.astype(str)),
    "two run columns": SHUFFLED.assign(id=SHUFFLED.id // 3, session=SHUFFLED.id % 3),
    "trials as times": headed("subject", "trial", "state"),
    "row ids": headed("run", "t", "state").assign(id=range(360)),
    "covariates": SHUFFLED.assign(weight=np.linspace(1, 2, 360), sex=SHUFFLED.id % 2, note=None),
    "dates": SHUFFLED.assign(time=DAYS),
    "time zones": SHUFFLED.assign(time=HOURS.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")),
    "durations": SHUFFLED.assign(time=pd.to_timedelta(5 * SHUFFLED.time, "h")),
    "date and clock": SHUFFLED.assign(date=HOURS.dt.date, time=HOURS.dt.strftime("%I:%M %p")),
    "year and month": LONG[["id", "state"]].assign(month=MONTHS.dt.month, year=MONTHS.dt.year)[
        ::-1
    ],
    "labels": SHUFFLED.assign(time="week " + SHUFFLED.time.astype(str)),
    **{
        form: SHUFFLED.assign(time=DAYS.dt.strftime(form))
        for form in ("%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y 08:30", "%d-%b-%Y", "%B %d, %Y", "%Y%m%d")
    },
    **{form: SHUFFLED.assign(time=MONTHS.dt.strftime(form)) for form in ("%Y-%m", "%m/%d/%Y")},
}


@pytest.mark.parametrize("name", LONG_FRAMES)
def test_a_long_table_means_the_same_as_a_file_and_as_a_frame(tmp_path, name):
    frame = LONG_FRAMES[name]
    assert_counts(read(tmp_path, frame.to_csv(index=False)))
    assert_counts(cp.Problem.from_trajectories(frame, 3))


PLAIN = LONG.to_csv(index=False)
LONG_TEXTS = {
    "index": SHUFFLED.to_csv(),
    "R": SHUFFLED.to_csv(sep=" ", index_label=False, quoting=2),
    "decimal commas": SHUFFLED.assign(time=SHUFFLED.time / 4).to_csv(sep=";", decimal=","),
    "title and footer": f"Sleep study\nExported,2024-01-05\n\n{PLAIN}\nSource: our lab\n",
    "units": PLAIN.replace("\n", "\n-,s,(scored)\n", 1),
    "header as a comment": "# " + LONG.to_csv(index=False, sep=" "),
    "joined files": LONG[:120].to_csv(index=False) + LONG[120:].to_csv(index=False),
    "runs alone": LONG[["state", "id"]].to_csv(index=False),
}


@pytest.mark.parametrize("name", LONG_TEXTS)
def test_ways_to_save_a_long_table(tmp_path, name):
    assert_counts(read(tmp_path, LONG_TEXTS[name]))


def test_columns_are_chosen_by_heading_or_position_and_reported(tmp_path):
    frame = headed("a", "b", "c").assign(state="Ohio")
    chosen = {"state_column": "C", "run_column": "a", "time_column": "b"}
    problem = read(tmp_path, frame.to_csv(index=False), **chosen)
    assert_counts(problem)
    assert all(f"column '{name}'" in problem.notes[1] for name in frame)
    assert_counts(cp.Problem.from_trajectories(frame, 3, **chosen))
    bare = SHUFFLED.to_csv(index=False, header=False)
    assert_counts(read(tmp_path, bare, state_column="3", run_column="1", time_column="2"))
    assert_counts(read(tmp_path, PLAIN, run_column="", time_column=""), [RUNS.ravel()])


@pytest.mark.parametrize(
    "frame, warning",
    [
        (LONG[["id", "state"]].rename(columns={"id": "cage"}), "'cage', which may tell runs"),
        (LONG[::-1].rename(columns={"time": "seen"}), "'seen', which may hold times"),
        (LONG.assign(time=LONG.time**2), "uneven"),
        (LONG.assign(id=["A", *["a"] * 359], time=range(360)), "different runs"),
        (LONG.assign(time=LONG.time.replace(11, 10)), "line 13, column 2 repeats the time"),
        (LONG.assign(time=np.resize(["dawn", "noon", "dusk"], 360)), "no times"),
    ],
    ids=range(6),
)
def test_what_could_change_the_answer_gets_a_warning(tmp_path, frame, warning):
    assert warning in " ".join(read(tmp_path, frame.to_csv(index=False)).warnings)


@pytest.mark.parametrize(
    "text, options, message",
    [
        (PLAIN.replace("id,", "cage,", 1), {}, "--run-column, such as column 'cage'"),
        (PLAIN.replace("101,3,", "101,,"), {}, "line 5, column 2: the time is missing"),
        (PLAIN.replace("101,3,", "101,3x,"), {}, "line 5, column 2: '3x' is not a time"),
        (PLAIN.replace("101,3,", ",3,"), {}, "line 5, column 1: the run is missing"),
        (PLAIN, {"run_column": "cage"}, "there are 'id', 'time', 'state'"),
        (PLAIN, {"state_column": "id", "run_column": "id"}, "a column each"),
        (PLAIN, {"state_column": "state", "kind": "counts"}, "not apply"),
        (
            headed("id", "time", "a").assign(b=RUNS.ravel()).to_csv(),
            {"kind": "trajectory"},
            "--state-column",
        ),
        ("date,state\n" + "1/2/2020,a\n2/1/2020,b\n3/1/2020,c\n1/4/2020,a\n", {}, "month first"),
    ],
    ids=range(9),
)
def test_an_unclear_long_table_is_refused(tmp_path, text, options, message):
    with pytest.raises(cp.InputError, match=message):
        read(tmp_path, text, **options)


WIDE_FRAMES = {
    "times": WIDE,
    "numbered states": pd.DataFrame(RUNS, columns=TIMES).assign(id=range(30)),
    "covariates": WIDE.assign(sex=["f", "m"] * 15, age=range(30, 60)),
    "alphabetical order": WIDE[sorted(TIMES)],
    "baseline": WIDE.rename(columns={"t1": "baseline"}),
    "named rows": LONG.pivot(index="id", columns="time", values="state").rename("m{}".format),
    "years": WIDE.set_axis(range(2001, 2013), axis=1),
    "months": WIDE.set_axis(pd.date_range("2020", periods=12, freq="MS").strftime("%b"), axis=1),
    "pivot": LONG.pivot(index="id", columns="time", values="state"),
    "runs in columns": WIDE.T.reset_index(drop=True).add_prefix("run"),
    "runs beside times": WIDE.T.add_prefix("x").assign(time=range(12))[::-1].set_index("time"),
}


@pytest.mark.parametrize("name", WIDE_FRAMES)
def test_a_wide_table_means_the_same_as_a_file_and_as_a_frame(tmp_path, name):
    frame = WIDE_FRAMES[name]
    assert_counts(read(tmp_path, frame.to_csv(), kind="trajectory"))
    assert_counts(cp.Problem.from_trajectories(frame, 3))


@pytest.mark.parametrize("states", [RUNS, WORDS], ids=["numbers", "names"])
@pytest.mark.parametrize(
    "header", [False, True, [f"V{k}" for k in range(12)], list("abcdefghijkl")]
)
@pytest.mark.parametrize("index", [None, range(30), [f"s{k}" for k in range(30)]])
def test_headers_and_row_names_are_not_frames(tmp_path, states, header, index):
    text = pd.DataFrame(states, index).to_csv(header=header, index=index is not None)
    assert_counts(read(tmp_path, text, kind="trajectory"))
    text = pd.DataFrame(states.T).to_csv(header=index is not None and list(map(str, index)))
    assert_counts(read(tmp_path, text, kind="trajectory", transpose=True))


@pytest.mark.parametrize("separator", [",", "\t", " ", ";", " > ", "->"])
def test_rows_of_unequal_length(tmp_path, separator):
    runs = np.split(RUNS.ravel(), np.cumsum(np.resize([3, 1, 9, 2, 5, 4], 80)))
    names = np.array(NAMES if separator == " " else [f"{name} page" for name in NAMES])
    text = "".join(separator.join(names[run]) + "\n" for run in runs)
    assert_counts(read(tmp_path, text, kind="trajectory"), runs)


@pytest.mark.parametrize("states", [RUNS, WORDS], ids=["numbers", "names"])
@pytest.mark.parametrize("mark", ["", "NA", "nan", "NULL", "None", "#N/A", "<NA>", "n/a", ".", "?"])
def test_missing_frames(tmp_path, states, mark):
    cells, runs = np.where(GAPS, mark, states.astype(str)), np.where(GAPS, -1, RUNS)
    assert_counts(read(tmp_path, LONG.assign(state=cells.ravel()).to_csv(index=False)), runs)
    assert_counts(read(tmp_path, text_of(cells, "\t", spell=str), kind="trajectory"), runs)
    column = pd.DataFrame({"state": cells.ravel()}).to_csv(index=False)
    assert_counts(read(tmp_path, column), [runs.ravel()])
    assert_counts(
        cp.Problem.from_trajectories(pd.read_csv(io.StringIO(column), na_values=mark), 3),
        [runs.ravel()],
    )


def test_a_blank_line_is_an_empty_cell_only_under_a_header(tmp_path):
    text = "\n".join(np.where(GAPS, "", WORDS).ravel())
    assert_counts(read(tmp_path, "state\n" + text), [np.where(GAPS, -1, RUNS).ravel()], "missing")
    assert_counts(read(tmp_path, text), [RUNS[~GAPS]], "counted across")


@pytest.mark.parametrize(
    "names",
    [
        ["+", "-", "0", "1-5", "6+", "Sum", "Total"],
        ["0", "1", "2", "3", "4", "5", "6+"],
        ["day", "event", "id", "run", "state", "time", "to"],
        ["deep sleep", "light sleep", "rem", "stage 1", "stage 2", "torpor", "wake"],
    ],
)
def test_names_that_look_like_something_else(tmp_path, names):
    cells = np.array(names)[RUNS]
    assert_counts(read(tmp_path, text_of(cells, spell=str), kind="trajectory"))
    assert_counts(read(tmp_path, "\n".join(cells.ravel())), [RUNS.ravel()])


def test_a_doubtful_mark_or_a_slip_gets_a_warning(tmp_path):
    assert "'none' was read" in read(tmp_path, PLAIN.replace("apo", "none")).warnings[0]
    slip = text_of(RUNS.reshape(-1, 1)) + "1O\n0\n1\n"
    assert "line 361, column 1: '1O'" in read(tmp_path, slip).warnings[0]


@pytest.mark.parametrize(
    "data",
    [
        dict(enumerate(RUNS)),
        {f"run {k}": list(run) for k, run in enumerate(WORDS)},
        SHUFFLED.to_dict("list"),
        SHUFFLED.set_index(["id", "time"]).state,
        LONG.groupby("id").state.apply(list),
        pd.concat({k: pd.Series(run) for k, run in enumerate(RUNS)}),
        SHUFFLED.astype({"state": "category", "id": "Int64"}),
        pd.Series(np.pad(RUNS, [(0, 0), (0, 1)], constant_values=-1).ravel()).replace(-1, None),
        np.ma.masked_less(np.pad(RUNS, [(0, 0), (0, 1)], constant_values=-9), 0),
    ],
    ids=range(9),
)
def test_python_objects(data):
    assert_counts(cp.Problem.from_trajectories(data, 3))


def test_a_series_is_ordered_by_its_dates(tmp_path):
    series = pd.Series(WORDS.ravel(), pd.date_range("2020", periods=360))[::-1]
    assert_counts(cp.Problem.from_trajectories(series, 3), [RUNS.ravel()])
    assert_counts(read(tmp_path, series.to_csv()), [RUNS.ravel()])
    assert_counts(read(tmp_path, series.to_csv(header=False), kind="trajectory"), [RUNS.ravel()])


def test_a_frame_without_headings_has_its_trajectories_in_columns():
    assert_counts(cp.Problem.from_trajectories(pd.DataFrame(RUNS.T), 3), warning="each column")
    tall = pd.DataFrame(RUNS.reshape(2, -1).T, columns=["a", "b"]).rename_axis("line")
    assert_counts(cp.Problem.from_trajectories(tall, 3), RUNS.reshape(2, -1))
