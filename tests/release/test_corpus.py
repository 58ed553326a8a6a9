"""A file that a release read right gives the same W today. The releases' records never change."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest

FOLDER = Path(__file__).parent / "corpus"
RECORDER = runpy.run_path(str(FOLDER / "record.py"))
CASES, reading = RECORDER["CASES"], RECORDER["reading"]
RELEASES = {
    path.stem: {(file, flags): found for file, flags, found in map(json.loads, lines)}
    for path in sorted(FOLDER.glob("*.jsonl"))
    for lines in [path.read_text().splitlines()]
}
SETTLED = [case for case in CASES if case["stands"]]


def is_same(first, second):
    if not first or not second or first["states"] != second["states"]:
        return False
    return np.allclose(first["W"], second["W"], rtol=0, atol=1e-12)


def recorded(case):
    found = {name: release[case["file"], case["arguments"]] for name, release in RELEASES.items()}
    return {name: value for name, value in found.items() if value}


def name_of(case):
    return f"{case['file']} {case['arguments']}".strip()


@pytest.mark.parametrize("case", [case for case in CASES if not case["stands"]], ids=name_of)
def test_today_agrees_with_every_release_that_read_the_file(case):
    today = reading(case["file"], case["arguments"])
    assert recorded(case)
    assert [name for name, found in recorded(case).items() if not is_same(today, found)] == []


@pytest.mark.parametrize("case", SETTLED, ids=name_of)
def test_one_reading_stands_and_flags_give_the_other(case):
    today, stands = reading(case["file"], case["arguments"]), case["stands"]
    if stands == "error":
        assert today is None
    else:
        assert is_same(today, recorded(case).get(stands) or RELEASES["ced5705"][stands, ""])
    if case["other_reading"]:
        other = reading(case["file"], f"{case['arguments']} {case['other_reading']}")
        assert not is_same(other, today)
        assert any(is_same(other, found) for found in recorded(case).values())


def test_every_input_is_a_case():
    assert {path.name for path in (FOLDER / "inputs").iterdir()} == {case["file"] for case in CASES}
    assert len(CASES) >= 60
