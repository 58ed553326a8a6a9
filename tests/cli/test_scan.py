import csv
import json
import re
import sys

import pytest
from samples import BEST_OBJECTIVE, CASES

from cycleplugins.cli import progress
from cycleplugins.cli.main import main
from cycleplugins.cli.scan import parse_counts

CHAIN = str(CASES / "transition.csv")


def test_a_scan_writes_its_table_and_plot(tmp_path, capfd):
    table, plot = tmp_path / "scan.csv", tmp_path / "scan.png"
    assert main(["scan", CHAIN, "-m", "3:4", "-o", str(table), "--plot", str(plot)]) == 0
    assert "The strongest cycle has m = 3. Too large: m = 4." in capfd.readouterr().out
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [row["n_clusters"] for row in rows] == ["3", "4"]
    assert float(rows[0]["objective"]) == pytest.approx(BEST_OBJECTIVE)
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_a_range_is_cut_at_the_number_of_states(capfd):
    assert main(["scan", CHAIN, "-m", "3,7:9", "--json"]) == 0
    out, err = capfd.readouterr()
    assert [result["n_clusters"] for result in json.loads(out)["results"]] == [3, 7]
    assert "only 7 states" in err


def test_ranges_include_both_ends():
    assert parse_counts("8,3:5,4") == [3, 4, 5, 8]


@pytest.mark.parametrize("counts", ["2:5", "5:3", "3:", "x", "3:999999999", "8:9"])
def test_a_bad_range_is_refused(counts):
    assert main(["scan", CHAIN, "-m", counts]) == 2


def test_the_progress_shows_m(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert main(["scan", CHAIN, "-m", "3:4"]) == 0
    assert set(re.findall(r"m = (\d)  ", capsys.readouterr().err)) == {"3", "4"}
