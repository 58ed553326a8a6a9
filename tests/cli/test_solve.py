import json
import subprocess
import sys
import tempfile

import pytest
from samples import BEST_LABELS, BEST_OBJECTIVE, CASES, write

import cycleplugins as cp
from cycleplugins import plots, solving
from cycleplugins.cli import progress
from cycleplugins.cli.main import main

LABELLED = [str(CASES / "labelled.csv"), "-m", "3"]


@pytest.fixture
def solve(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        return (main(["solve", *arguments]), *capfd.readouterr())

    return run


def test_the_text_shows_the_cycle(solve):
    code, out, err = solve(*LABELLED)
    assert (code, err) == (0, "")
    for words in ("rows sum to 1", "optimal", "0.196866295", "0 -> 1 -> 2 -> 0", "projected"):
        assert words in out
    assert "apo, dimer, gated" in out


def test_a_cyc_file_loads_no_reader_or_search_that_it_does_not_need():
    unneeded = {"scipy.linalg", "numpy.random", "zipfile", "cycleplugins.bounds.low_rank"}
    script = (
        "import sys, numpy; known = set(sys.modules); from cycleplugins.cli.main import main; "
        f"assert main() == 0; assert not {unneeded} & set(sys.modules) - known"
    )
    arguments = ["solve", str(CASES / "backflow_7.cyc")]
    subprocess.run([sys.executable, "-c", script, *arguments], check=True)


def test_a_real_process_reads_a_pipe_and_prints_json_alone():
    check = "assert not {'scipy.sparse', 'pandas', 'matplotlib'} & set(sys.modules)"
    script = f"import sys; from cycleplugins.cli.main import main; main(); {check}"
    done = subprocess.run(
        [sys.executable, "-c", script, "solve", "-", "-m3", "--json", "--verbose", "--statistics"],
        input=(CASES / "spreadsheet.csv").read_bytes(),
        capture_output=True,
        check=True,
    )
    assert json.loads(done.stdout)["objective"] == pytest.approx(BEST_OBJECTIVE)
    assert b"SCIP Status" in done.stderr


def test_a_file_takes_precedence_over_a_built_in_instance(solve, tmp_path):
    assert json.loads(solve("nine_states", "--json")[1])["net_flow"] == pytest.approx(0.3 / 9)
    write(tmp_path, (CASES / "roundoff_negative.cyc").read_bytes(), "nine_states")
    assert len(json.loads(solve("nine_states", "--json")[1])["labels"]) == 7


def test_each_output_is_written_and_can_start_a_solve(solve, tmp_path):
    names = ["best.json", "best.csv", "best.sol"]
    assert solve(*LABELLED, *(f"--output={name}" for name in names), "--plot", "best.svg")[0] == 0
    assert cp.Result.load("best.json").labels.tolist() == BEST_LABELS
    assert "<svg" in (tmp_path / "best.svg").read_text()
    for name in names:
        out = solve(*LABELLED, "--start", name, "--time-limit", "0", "--json")[1]
        assert json.loads(out)["labels"] == BEST_LABELS


def test_constraints_go_by_name_or_number(solve):
    flags = ["--must-link", "apo", "bound", "--cannot-link", "0", "dimer", "--max-size", "3"]
    result = json.loads(solve(*LABELLED, *flags, "--min-weight", "0.1", "--json")[1])
    assert result["labels"][1] == result["labels"][0] != result["labels"][3]
    assert max(result["sizes"]) <= 3
    assert result["constraints"]["min_weight"] == 0.1


def test_an_infeasible_problem_is_a_result(solve):
    code, out, _ = solve(*LABELLED, "--max-size", "2")
    assert code == 0
    assert "infeasible" in out


def test_heuristic_mode(solve):
    result = json.loads(solve(*LABELLED, "--heuristic", "--json")[1])
    assert result["status"] == "heuristic"
    assert result["bound"] >= result["objective"] == pytest.approx(BEST_OBJECTIVE)


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["missing.csv", "-m", "3"], "missing.csv: cannot read"),
        (["nine_sates"], "built-in instances are nine_states"),
        (["nine_states", "--lag", "0"], "--lag does not apply"),
        (LABELLED[:1], "with -m"),
        ([*LABELLED, "-o", "nowhere/a.json"], "no folder"),
        ([*LABELLED, "-o", "a.xlsx"], "must end in"),
        ([*LABELLED, "-o", LABELLED[0]], "it is an input"),
        ([*LABELLED, "--plot", "nowhere/a.png"], "no folder"),
        ([*LABELLED, "--must-link", "apo", "dimmer"], "did you mean 'dimer'"),
        ([str(CASES / "transient.csv"), "-m3", "--must-link", "0", "7"], "was dropped"),
        ([*LABELLED, "--set", "relax_sdp"], "NAME=VALUE"),
        ([*LABELLED, "--set", "relax_spd=0"], "relax_sdp"),
    ],
)
def test_bad_input_is_refused_before_the_solve(solve, monkeypatch, arguments, message):
    monkeypatch.setattr(solving, "solve", lambda *_, **__: pytest.fail("the solve started"))
    code, out, err = solve(*arguments)
    assert (code, out) == (2, "")
    assert message in err


@pytest.mark.parametrize("flag", ["--time-limit=-1", "--gap=nan", "--threads=0", "--alpha=-1"])
def test_bad_numbers_are_refused(solve, flag):
    assert solve(*LABELLED, flag)[:2] == (2, "")


def test_a_failed_write_or_plot_does_not_lose_the_result(solve, tmp_path, monkeypatch):
    folder = tmp_path / "gone"
    folder.mkdir()
    real_solve = solving.solve

    def solve_and_remove_folder(*arguments, **options):
        folder.rmdir()
        return real_solve(*arguments, **options)

    monkeypatch.setattr(solving, "solve", solve_and_remove_folder)
    monkeypatch.setattr(plots, "save_overview", lambda *_: 1 / 0)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    code, out, err = solve(*LABELLED, "-o", "gone/a.json", "-o", "b.csv", "--plot", "c.png")
    assert code == 1
    assert "optimal" in out
    assert "cannot write gone/a.json" in err
    assert "cannot write c.png" in err
    assert (tmp_path / "b.csv").exists()
    assert cp.Result.load(*tmp_path.glob("cycleplugins-*.json")).labels.tolist() == BEST_LABELS


def test_progress_shows_only_on_a_terminal(capsys, monkeypatch):
    with progress.live_progress(True) as show:
        assert show is None
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with progress.live_progress(True) as show:
        show.enter_stage("search")
        show(2.0, 5, 0.1, 0.125)
    assert "2.0 s  search  gap 25%  best 0.1  bound 0.125  nodes 5" in capsys.readouterr().err
