import os
import shutil
import signal
from pathlib import Path

import pytest
from studies import is_gone, wait_until

from cycleplugins.cli.main import main


@pytest.mark.parametrize(("stop", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_study_resumes_with_nothing_lost_or_repeated(bench, capsys, stop, code):
    (bench.tally / "hold").touch()
    process = bench.start("--seeds", 3)
    try:
        wait_until(lambda: any(path.read_text() for path in bench.tally.glob("seed1.*")))
        assert bench.run("--seeds", 3) == 2
        assert "another command is running" in capsys.readouterr().err
        os.killpg(process.pid, stop)
        assert process.wait(50) == code
    finally:
        process.kill()
    (mark,) = bench.tally.glob("seed1.*")
    wait_until(lambda: is_gone(bench.starts(seed=1)[0]) and not Path(mark.read_text()).exists())
    before = bench.record_files()
    assert len(before) == 1

    (bench.tally / "hold").unlink()
    assert bench.run("--seeds", 3) == 0
    assert [each.status for each in bench.records()] == ["optimal"] * 3
    assert before.items() <= bench.record_files().items()
    assert [len(bench.starts(seed)) for seed in range(3)] == [1, 2, 1]


def test_a_configuration_can_join_and_the_report_needs_only_the_folder(bench, capsys):
    assert bench.run("--time-limit", 20) == 0
    bench.configure(added={"seconds": 1.0})
    assert bench.run() == 0
    assert len(bench.starts()) == 2
    assert {each.limits["seconds"] for each in bench.records()} == {20}

    shutil.rmtree(bench.folder / "set")
    shutil.rmtree(bench.out / "report")
    bench.binary.unlink()
    capsys.readouterr()
    assert main(["bench", "--report-only", "-o", str(bench.out), "--only", "added,fake"]) == 0
    assert "The ratio is to the time of added" in capsys.readouterr().out
    assert (bench.out / "report" / "summary.csv").read_text().count("\n") == 3


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda bench: bench.configure(fake={"seconds": 2}), [], "'fake' has changed"),
        (lambda bench: bench.write_instance("tiny", seed=2), [], "tiny.cyc is not the file"),
        (lambda bench: bench.binary.write_text("#!/bin/sh\n"), [], "binary_sha256 from"),
        (lambda bench: None, ["-m", 4], "n_clusters from None to 4"),
        (lambda bench: None, ["--time-limit", 7], "with --time-limit 120, not 7"),
        (lambda bench: None, ["--memory-limit", 700], "without --memory-limit"),
    ],
)
def test_a_change_is_never_mixed_with_old_records(bench, capsys, change, options, words):
    assert bench.run() == 0
    before = bench.record_files()
    change(bench)
    assert bench.run("--seeds", 2, *options) == 2
    assert words in capsys.readouterr().err
    assert bench.record_files() == before


def test_removing_its_records_lets_a_configuration_change(bench):
    assert bench.run() == 0
    bench.configure(fake={"seconds": 2})
    shutil.rmtree(bench.out / "runs" / "fake")
    assert bench.run() == 0
    assert [each.seconds for each in bench.records()] == [2]


def test_failed_runs_are_repeated_on_request_only(bench):
    bench.configure(crash={"fault": "crash"}, sound={})
    assert bench.run() == bench.run() == 0
    assert len(bench.starts()) == 2
    assert bench.run("--retry-failed") == 0
    assert len(bench.starts()) == 3


@pytest.mark.parametrize(
    ("toml", "options", "words"),
    [
        ("", ["--time-limit", "nan"], "--time-limit must be a positive number"),
        ("", ["--jobs", 0], "--jobs must be at least 1"),
        ("", ["--workers", 0], "--workers must be at least 1"),
        ("", ["--proof"], "--proof needs a configuration"),
        ("", ["--seeds", 10**9], "runs exceed the limit"),
        ("", ["--only", "fak"], "did you mean 'fake'"),
        ("", ["-m", 7], "tiny.cyc"),
        ("", ["--report-only"], "holds no study"),
        ("[x]\nbinary = 'no-such-program'", [], "'x': there is no program 'no-such-program'"),
        ("[x]\nsettings = { relax_spd = false }", [], "relax_sdp"),
        ("[x]\nsettings = { 'limits/nodez' = 1 }", [], "limits/nodes"),
        ("[x]\nformulation = 'pairwse'", [], "pairwise"),
        ("[x]\nsolver = 'highs'\nformulation = 'compact'", [], "fortet"),
        ("[x]\nsolver = 'highs'\nsettings = { presolv = 'off' }", [], "no option 'presolv'"),
        ("[x]\nsolver = 'toulbar2'\nsettings = { hbsf = 0 }", [], "did you mean 'hbfs'"),
        ("[x]\nsolver = 'toulbar2'\nsettings = { vac = 'on' }", [], "'vac' does not take 'on'"),
        ("[x]\nsolver = 'toulbar2'\nsettings = { relgap = 0.1 }", [], "the study's to set"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(bench, capsys, toml, options, words):
    bench.configure(toml, fake={})
    assert bench.run(*options) == 2
    assert words in capsys.readouterr().err
    assert not bench.starts()


def test_a_malformed_instance_is_refused_before_anything_runs(bench, capsys):
    (bench.folder / "set" / "truncated.cyc").write_text("# p 4 3\n1 2 3 4\n")
    assert bench.run() == 2
    assert "truncated.cyc" in capsys.readouterr().err
    assert not bench.starts()


def test_a_folder_with_other_work_is_left_alone(bench):
    (bench.out / "report").mkdir(parents=True)
    (bench.out / "report" / "report.md").write_text("mine")
    assert bench.run() == 2
    assert (bench.out / "report" / "report.md").read_text() == "mine"
