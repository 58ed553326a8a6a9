"""Files as other tools export them. Each that may solve does, with the right value."""

import csv
import json

import pytest
from samples import DATA

from cycleplugins.cli.main import main

FOLDER = DATA / "exports"
with (FOLDER / "expected.csv").open(newline="") as stream:
    EXPECTED = list(csv.DictReader(stream))
# These solve, and a warning names the flag for the other reading.
WARNINGS = {
    "holding_times.csv": "--time-column",
    "restarting_times.csv": "--run-column",
    "weights_headed_time.csv": "--weight-column",
}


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
    if case["outcome"] == "warning or error":
        assert case["mentions"] in result["warnings"][0]
        return
    assert result["status"] == "optimal"
    assert result["objective"] == pytest.approx(float(case["objective"]), rel=1e-8)
    expected = WARNINGS.get(case["file"])
    assert [expected in text for text in result["warnings"] if expected] == [True] * bool(expected)
    assert expected or not result["warnings"]
