import csv

import pytest

from cycleplugins import Result, generators, load_instance, write_cyc
from cycleplugins.cli.main import main
from cycleplugins.experiments.reproduce import run


def test_table_figures_and_results(tmp_path, monkeypatch, capsys):
    def load_small(name):
        return load_instance(name.replace("repressilator_200", "repressilator_40"))

    monkeypatch.setattr(run, "load_instance", load_small)
    authors, output = tmp_path / "authors", tmp_path / "new" / "output"
    authors.mkdir()
    write_cyc(generators.nine_states(), authors / "Pot3Cycle_20B_sym.txt_3cluster.cyc")
    write_cyc(generators.random_chain(6), authors / "other.cyc")
    assert main(["reproduce", "-o", str(output), "--instances", str(authors)]) == 0

    with (output / "table.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert [row["source"] for row in rows] == [
        *("paper", "generated", "authors' file"),
        *("paper", "generated") * 5,
        "authors' file",
    ]
    assert (rows[2]["objective"], rows[2]["status"]) == ("0.0343", "optimal")
    saved = Result.load(output / "results" / "generated_omega3_20.json")
    assert float(rows[1]["objective"]) == pytest.approx(saved.objective_without_diagonal)
    ratio = float(rows[10]["net flow"]) / float(rows[12]["net flow"])
    assert f"{ratio:.2f} times G-PCCA's (8.75 in the paper)" in capsys.readouterr().out
    for name in ("table.md", "table.tex", "potentials.pdf", "concentrations.png", "summary.png"):
        assert (output / name).stat().st_size > 500


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-o out --instances missing", "missing is not a folder"),
        ("-o out --instances .", "holds no .cyc files"),
        ("-o out --time-limit -1", "time limit"),
        ("-o taken", "cannot write to the folder"),
    ],
)
def test_bad_arguments_fail_before_any_solve(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").touch()
    assert main(["reproduce", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]
