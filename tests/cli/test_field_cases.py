"""Files as people save them."""

import csv
import json

import pytest
from samples import DATA

from cycleplugins.cli.main import main

FOLDER = DATA / "field-cases"
with (FOLDER / "expected.csv").open(newline="") as stream:
    EXPECTED = list(csv.DictReader(stream))
# These solve, and also say what was dropped, or that nothing goes round.
MAY_WARN = ("journeys.txt", "absorbing.csv")


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: f"{case['file']} {case['arguments']}")
def test_case(case, capfd):
    code = main(["solve", str(FOLDER / case["file"]), *case["arguments"].split(), "--json"])
    out, err = capfd.readouterr()
    if case["outcome"] == "error":
        assert (code, out) == (2, "")
        assert case["mentions"] in err.partition(case["file"])[2]
        return
    assert code == 0, err
    result = json.loads(out)
    assert result["status"] == "optimal"
    assert result["objective"] == pytest.approx(float(case["objective"]), rel=1e-8)
    if case["file"] not in MAY_WARN:
        assert bool(result["warnings"]) == (case["outcome"] != "solves"), err
