import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from systems import System

from cycleplugins.cli.main import main

PAGE = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")


def code(language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL))


def without_figures(text):
    return re.sub(r"[-\d.,\s]+", " ", text).strip()


def test_the_tutorial_finds_and_plots_the_motor_cycle(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(code("python"), names)
    found, motor = names["found"], System(names["runs"], names["angle"], 3)
    assert motor.is_found_by(found.frame_labels, found.n_clusters, found.period / 0.02)
    assert found.period == pytest.approx(float(re.search(r"period +(\S+)", PAGE)[1]), rel=0.02)
    assert names["results"].suggested == 3
    assert motor.agreement(names["sound"].labels[np.array(names["states"])], 3) > 0.9
    assert np.diff(names["new_labels"]) % 3 == 1
    printed = without_figures(capsys.readouterr().out)
    assert all(without_figures(line) in printed for line in code("text").splitlines())
    Path("motor.png").unlink()

    for command in code("sh").splitlines():
        assert main(shlex.split(command)[1:]) == 0
    assert Path("motor.png").read_bytes().startswith(b"\x89PNG")
    saved = np.loadtxt("labels.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(saved[:, 2], np.concatenate(found.frame_labels))
