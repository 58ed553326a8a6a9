import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from cycleplugins.cli.main import main

PAGE = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")


def code(language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL))


def test_the_tutorial_finds_and_plots_the_motor_cycle(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(code("python"), names)
    result = names["result"]
    assert (result.status, result.n_clusters) == ("optimal", 4)
    assert result.net_flow == pytest.approx(0.2, abs=0.01)
    assert len(np.unique((names["cluster_of_frame"] - names["phase"]) % 4)) == 1
    assert code("text").splitlines()[-1] in capsys.readouterr().out
    Path("cycle.png").unlink()

    for command in code("sh").splitlines():
        assert main(shlex.split(command)[1:]) == 0
    assert Path("cycle.png").read_bytes().startswith(b"\x89PNG")
    saved = np.loadtxt("states.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(saved[:, 1], result.labels)
