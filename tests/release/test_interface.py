"""Programs written against a release keep working. Its records never change."""

import json
from functools import cache
from pathlib import Path

import interface
import pytest

from cycleplugins.cli.main import build_parser

RECORDS = [
    (path.parent.name, *json.loads(line))
    for path in sorted(Path(__file__).parent.glob("*/interface.jsonl"))
    for line in path.read_text().splitlines()
]
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
current_names, current_flags = cache(interface.public_names), cache(interface.flags)


def released(title):
    return [
        pytest.param(name, value, id=f"{release}/{name}")
        for release, kind, name, value in RECORDS
        if kind == title
    ]


def breaks(old, new):
    """The parameters on which a call that fits ``old`` would fail or change its meaning."""
    by_name = {parameter["name"]: parameter for parameter in new}
    changed = [
        parameter["name"] for parameter in old if by_name.get(parameter["name"]) != parameter
    ]
    moved = [
        before["name"]
        for before, after in zip(old, new, strict=False)
        if before["kind"] in POSITIONAL and before["name"] != after["name"]
    ]
    required = [
        parameter["name"]
        for parameter in new
        if parameter not in old and parameter["default"] is None and "VAR" not in parameter["kind"]
    ]
    return sorted({*changed, *moved, *required})


@pytest.mark.parametrize(("name", "parameters"), released("names"))
def test_a_released_name_takes_the_same_calls(name, parameters):
    assert name in current_names()
    if parameters is not None:
        assert breaks(parameters, current_names()[name]) == []


@pytest.mark.parametrize(("flag", "form"), released("flags"))
def test_a_released_flag_takes_the_same_values(flag, form):
    now = current_flags()[flag]
    assert set(form["choices"] or ()) <= set(now["choices"] or form["choices"] or ())
    # A type may widen, as that of --lag did from numbers to "auto".
    if (form["type"], now["type"]) == ("float", "_lag"):
        args = build_parser(flag.split()[0]).parse_args
        rest = {"export": ["-o", "out"], "verify": ["proof"]}.get(flag.split()[0], [])
        assert args([*flag.split(), "2.5", "chain", *rest]).lag == 2.5
        now = now | {"type": "float"}
    assert now | {"choices": None} == form | {"choices": None}


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        (lambda a, b=1, *, c=2, d=3: 0, []),
        (lambda a, b=2, *, c=2: 0, ["b"]),
        (lambda a, d=0, b=1, *, c=2: 0, ["b"]),
        (lambda a, b=1: 0, ["c"]),
        (lambda a, b=1, *, c=2, d: 0, ["d"]),
    ],
)
def test_a_break_is_noticed(changed, expected):
    old = interface.parameters(lambda a, b=1, *, c=2: 0)
    assert breaks(old, interface.parameters(changed)) == expected


@pytest.mark.parametrize("command", ["solve", "scan", "generate", "export", "bench"])
def test_every_spelling_of_the_number_of_clusters_is_the_same_flag(command):
    rest = {"bench": ["-o", "out"], "export": ["chain", "-o", "out"]}.get(command, ["chain"])
    short, *long = (
        build_parser(command).parse_args([command, *rest, flag, "4"])
        for flag in ("-m", "--clusters", "--n-clusters")
    )
    assert long == [short, short] != [build_parser(command).parse_args([command, *rest])] * 2
