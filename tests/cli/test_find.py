import json
import sys

import numpy as np
import pytest
import systems
from samples import CASES

import cycleplugins as cp
from cycleplugins.cli.main import main

CIRCLE = systems.rotor(0, 20, frames=600)


@pytest.fixture(autouse=True)
def frames(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = np.column_stack([np.arange(600) / 4, CIRCLE.runs[0], np.arange(600) % 7 / 2])
    np.savetxt("frames.csv", table, "%.5f", ",", header="time (s),x,y,z", comments="")


def test_the_answer_comes_first_and_every_output_is_written(capsys):
    outputs = [f"-o={name}" for name in ("found.json", "labels.csv", "chain.cyc", "labels.sol")]
    flags = ["--columns", "x,y", "--plot", "found.png", "--proof", "proof.npz"]
    assert main(["find", "frames.csv", *outputs, *flags]) == 0
    lines, found = capsys.readouterr().out.splitlines(), cp.FoundCycle.load("found.json")
    assert lines[0].startswith("cycle   0 -> 1 -> 2 -> 3 -> 0, more than sampling noise")
    assert lines[1].startswith("period") and " s (95% interval" in lines[1]
    assert found.period == pytest.approx(CIRCLE.period / 4, rel=0.02)
    saved = np.loadtxt("labels.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(saved[:, 2], found.frame_labels[0])
    assert main(["verify", "chain.cyc", "proof.npz"]) == 0


def test_flags_override_the_choices(capsys):
    flags = ["-m", "5", "--states", "15", "--lag", "4", "--time-step", "2", "--min-size", "2"]
    assert main(["find", "frames.csv", "--columns", "x,y", "--json", *flags]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["n_clusters"], found["lag"], len(found["result"]["labels"])) == (5, 4, 15)
    assert found["result"]["constraints"]["min_size"] == 2
    assert found["period"] == pytest.approx(2 * CIRCLE.period, rel=0.02)


def test_one_column_is_answered_and_is_no_error(capsys):
    assert main(["find", "frames.csv", "--columns", "x", "--plot", "found.png"]) == 0
    assert "one column cannot show" in capsys.readouterr().out


def test_rates_need_the_time_of_a_frame(capsys):
    np.savetxt("rates.csv", 2 * (np.roll(np.eye(3), 1, axis=1) - np.eye(3)), delimiter=",")
    assert main(["find", "rates.csv"]) == 2
    assert "--time-step" in capsys.readouterr().err
    assert main(["find", "rates.csv", "--time-step", "0.001", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["period"] == pytest.approx(1.5, rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["frames.csv", "-o", "frames.csv"], "it is an input"),
        (["frames.csv", "--open"], "closed chain"),
        ([str(CASES / "transition.csv"), "--states", "5"], "for measurements"),
    ],
)
def test_flags_that_cannot_work_are_refused(arguments, words, capsys):
    assert main(["find", *arguments]) == 2
    assert words in capsys.readouterr().err


def test_a_terminal_sees_each_stage(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert main(["find", "frames.csv", "--columns", "x,y"]) == 0
    shown = capsys.readouterr().err
    assert all(stage in shown for stage in ("reading", "states", "significance", "period"))
