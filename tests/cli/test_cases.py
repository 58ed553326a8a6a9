import csv
import json

import pytest
from samples import CASES, NAMES

from cycleplugins.cli.main import main

with (CASES / "expected.csv").open(newline="") as stream:
    EXPECTED = list(csv.DictReader(stream))

MENTIONS = {
    "columns_sum_to_one.csv -m 3": ["columns sum to 1", "--transpose"],
    "rates.csv -m 3": ["--kind rate", "--lag"],
    "zero_row.csv -m 3": ["state 4 (row 5)", "no way out"],
    "missing_value.csv -m 3": ["line 3, column 6"],
    "one_bad_row.csv -m 3": ["row 4", "sums to 0.8"],
    "two_classes.csv -m 3": ["7 and 3 states", "--largest-class", "--stationary"],
    "truncated.cyc": ["promises 7 rows", "has 4"],
    "huge_header.cyc": ["limit"],
    "transition.csv -m 8": ["more clusters (8) than states (7)"],
    "transition.csv -m 2": ["at least 3 clusters"],
    "rounded.csv -m 3": ["0.002", "renormalised"],
    "two_classes.csv -m 3 --largest-class": ["dropped 3 states", "7, 8, 9"],
    "transient.csv -m 3": ["dropped 1 state"],
    "reversible.csv -m 3": ["reversible"],
}


def command_of(case):
    return f"{case['file']} {case['arguments']}".strip()


@pytest.mark.parametrize("case", EXPECTED, ids=command_of)
def test_case(case, capfd):
    code = main(["solve", str(CASES / case["file"]), *case["arguments"].split(), "--json"])
    out, err = capfd.readouterr()
    if case["outcome"] != "solves":
        assert len(err.splitlines()) == 1
        assert all(words in err for words in MENTIONS[command_of(case)])
    if case["outcome"] == "error":
        assert (code, out) == (2, "")
        return
    result = json.loads(out)
    assert (code, result["status"]) == (0, "optimal")
    tolerance = float(case["relative_tolerance"])
    assert result["objective"] == pytest.approx(float(case["objective"]), rel=tolerance)
    if case["file"] == "labelled.csv":
        assert tuple(result["state_names"]) == NAMES
    if case["file"] == "periodic.csv":
        # The best three clusters of a ring of six states do go round it twice.
        assert ["winds about 2 times" in text for text in result["warnings"]] == [True]
        return
    assert bool(result["warnings"]) == bool(err) == (case["outcome"] != "solves")
