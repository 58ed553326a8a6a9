import pytest

from cycleplugins import Problem, Result
from cycleplugins.experiments.reproduce import results_table
from cycleplugins.experiments.reproduce.results_table import TABLE


def run_of(name, published=None):
    problem = Problem([[5, 1, 0], [0, 5, 1], [1, 0, 5]], 3, name=name)
    result = Result.from_labels(
        problem, [0, 1, 2], status="time_limit", bound=4.015, nodes=1, seconds=0
    )
    return results_table.TableEntry(problem, result, "generated", published)


def test_figures_leave_out_the_diagonal():
    assert run_of("ring").figures() == pytest.approx([3, 4, 3, 0])


def test_the_published_row_comes_once_before_ours():
    rows = results_table.rows([run_of("a", TABLE[0]), run_of("b", TABLE[0]), run_of("c")])
    assert [row[1] for row in rows[1:]] == ["paper", "generated", "generated", "generated"]
    assert rows[1][2:6] == ["0.0018", "0.0018", "0.0013", "0.5374"]


def test_file_names_stay_text():
    runs = [run_of(r"=a|b_\c&")]
    assert r"| =a\|b\_\\c\& |" in results_table.as_markdown(runs)
    assert r"=a\textbar{}b\_\textbackslash{}c\& &" in results_table.as_latex(runs)
    assert results_table.as_csv(runs).splitlines()[1].startswith("'=a")
