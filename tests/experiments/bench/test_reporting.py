import csv
import importlib.util
import json
import shutil

import pytest
from studies import STORED_STUDY, record, study_of

from cycleplugins.cli.main import main
from cycleplugins.experiments.bench.checks import check_study
from cycleplugins.experiments.bench.reporting import write_report


def report(folder, *records):
    study = study_of(*records, folder=folder)
    names = list(dict.fromkeys(each.name for each in records))
    return write_report(study, names, check_study(study))


def rows(folder, name):
    with (folder / "report" / f"{name}.csv").open(newline="") as stream:
        return list(csv.DictReader(stream))


def figures(row, *titles):
    return pytest.approx([float(row[title]) for title in titles])


def test_the_figures_match_a_calculation_by_hand(tmp_path):
    text = report(
        tmp_path,
        record("x", seconds=0.0, nodes=0),
        record("x", instance="b", seconds=3.0, nodes=300, history=[(1.0, 0.5, 4.0)]),
        record("x", instance="c", seconds=9.0),
        record("y", seconds=1.75, peak_megabytes=500.0),
        record("y", 0.8, instance="b", status="time_limit", bound=1.25, seconds=2.0),
    )
    x, y = rows(tmp_path, "summary")
    assert figures(x, "runs", "solved", "time (s)", "ratio", "nodes") == [2, 2, 1, 1, 100]
    assert figures(x, "primal integral", "dual integral") == [2 / 2, 2.5 / 2]
    assert figures(y, "solved", "time (s)", "ratio", "memory (MB)") == [1, 4.5, 4.5, 500]
    assert figures(y, "gap", "primal integral") == [0.5625 / 2, (1.75 + 2 + 8 * 0.2) / 2]
    assert "leave out 1 of 3 cases" in text
    (duel,) = rows(tmp_path, "head_to_head")
    assert figures(duel, "faster", "slower", "gained", "lost", "both solved") == [0, 2, 0, 1, 1]
    assert figures(rows(tmp_path, "solved_by_all")[1], "runs", "time (s)") == [1, 1.75]
    profile = rows(tmp_path, "profile")
    assert figures(profile[-2], "factor", "x", "y") == [128, 1, 0]
    assert figures(profile[-1], "factor", "x", "y") == [256, 1, 0.5]
    assert [row["y (s)"][:4] for row in rows(tmp_path, "instances")] == ["1.75", "10.0", ""]
    if importlib.util.find_spec("matplotlib"):
        assert (tmp_path / "report" / "profile.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("changes", [{"seconds": 10.5}, {"bound": 2.0}, {"status": "crash"}])
def test_late_flagged_and_failed_runs_count_at_the_limit(tmp_path, changes):
    report(tmp_path, record("x", **changes))
    assert figures(rows(tmp_path, "summary")[0], "solved", "time (s)") == [0, 10]


def test_a_table_that_no_longer_applies_is_removed(tmp_path):
    report(tmp_path, record("x", bound=2.0))
    assert len(rows(tmp_path, "flags")) == 1
    report(tmp_path, record("x"))
    assert not (tmp_path / "report" / "flags.csv").exists()


def test_names_stay_text(tmp_path):
    text = report(tmp_path, record("x", instance="=a_b|*c*\\d%&\x1b"))
    assert "\x1b" not in text
    assert rows(tmp_path, "runs")[0]["instance"].startswith("'=a_b")
    assert r"| =a_b\|\*c\*\\\\d%\&" in (tmp_path / "report" / "report.md").read_text()
    latex = (tmp_path / "report" / "report.tex").read_text()
    assert r"=a\_b\textbar{}{*}c{*}\textbackslash{}\textbackslash{}d\%\&" in latex


def test_a_study_of_format_version_1_is_still_read(tmp_path):
    shutil.copytree(STORED_STUDY, tmp_path, dirs_exist_ok=True)
    assert main(["bench", "--report-only", "-o", str(tmp_path)]) == 0
    (row,) = rows(tmp_path, "runs")
    assert (row["instance"], row["status"], row["time (s)"]) == ("tiny", "optimal", "0.25")


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[:50], "is damaged"),
        (lambda text: json.dumps({"format_version": 1}), "is damaged"),
        (lambda text: json.dumps(json.loads(text) | {"format_version": 2}), "format_version 2"),
        (lambda text: text.replace('"seconds": 10.0', '"seconds": 5.0'), "other limits"),
    ],
)
def test_a_bad_record_is_named(tmp_path, capsys, damage, words):
    shutil.copytree(STORED_STUDY, tmp_path, dirs_exist_ok=True)
    (path,) = tmp_path.glob("runs/*/*.json")
    path.write_text(damage(path.read_text()))
    assert main(["bench", "--report-only", "-o", str(tmp_path)]) == 2
    message = capsys.readouterr().err
    assert path.name in message and words in message
