import pytest
from studies import record, study_of

from cycleplugins.experiments.bench.checks import check_study
from cycleplugins.experiments.bench.instances import Reference

BACKWARD = {"backflow": True, "runs_forward": False}
OPEN = {"status": "time_limit", "bound": 9.0}
KILLED = {"status": "hang", "labels": None, "labels_valid": False, "objective": None, "bound": 9.0}


def flagged(*records, references=None):
    return {key[0] for key in check_study(study_of(*records, references=references)).flags}


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ({}, {}, set()),
        ({}, {"value": 1 + 5e-7}, set()),
        ({}, {"value": 1 + 5e-6}, {"x"}),
        ({}, {"value": 1.1, **OPEN}, {"x"}),
        ({"history": [(0.1, None, 1.05)], **OPEN}, {"value": 1.1}, {"x"}),
        ({}, {"value": 1.1, "n_clusters": 4}, set()),
        ({}, {"value": 1.1, "instance": "b"}, set()),
        ({}, {"value": 1.1, **BACKWARD}, set()),
        ({}, {"value": 1.1, "backflow": True}, {"x"}),
        ({}, {"value": 0.9, **BACKWARD}, {"y"}),
        ({"value": None, "status": "infeasible"}, {}, {"x"}),
        ({"value": None, "status": "infeasible"}, BACKWARD, set()),
        ({}, {"value": 1.1, **KILLED}, {"y"}),
        ({}, {"value": 0.9, **KILLED}, set()),
        ({}, {"value": 1.1, "labels_valid": False}, {"y"}),
        ({"value": 1e-3}, {"value": 1e-3 - 5e-7, "solver": "binary"}, set()),
        ({"value": 1e-3}, {"value": 1e-3 - 5e-7, "solver": "highs", "unit": 1e-3}, {"y"}),
        ({"value": 1e-3}, {"value": 1e-3 - 5e-7}, {"y"}),
    ],
)
def test_two_runs(first, second, expected):
    assert flagged(record("x", **first), record("y", **second)) == expected


@pytest.mark.parametrize(
    ("changes", "is_flagged"),
    [
        ({"claimed_objective": 1.01}, True),
        ({"claimed_objective": 0.99, **OPEN}, True),
        ({"claimed_objective": 0.99, "solver": "binary", **OPEN}, False),
        ({"claimed_objective": 0.99, "solver": "binary"}, True),
        ({"bound": 1.01}, True),
        ({"bound": None}, True),
        ({"status": "time_limit", "bound": 0.99}, True),
        ({"labels": None, "labels_valid": False, "objective": None}, True),
        ({"labels": [0, 1, -1], "labels_valid": False, "objective": None}, True),
        ({"value": None, "status": "time_limit"}, False),
    ],
)
def test_one_run(changes, is_flagged):
    assert bool(flagged(record("x", **changes))) == is_flagged


@pytest.mark.parametrize(
    ("tag", "value", "changes", "is_flagged"),
    [
        ("=opt=", 0.75, {}, False),
        ("=opt=", 0.75004, {}, False),
        ("=opt=", 0.76, {}, True),
        ("=opt=", 0.76, OPEN, False),
        ("=opt=", 0.74, OPEN, True),
        ("=opt=", 0.74, BACKWARD, False),
        ("=opt=", 0.74, {"references_apply": False}, False),
        ("=best=", 0.74, {}, False),
        ("=best=", 0.76, {}, True),
        ("=bestdual=", 0.76, {}, False),
        ("=bestdual=", 0.74, {}, True),
        ("=inf=", None, {}, True),
        ("=inf=", None, {"value": None, "status": "infeasible"}, False),
        ("=feas=", None, {"value": None, "status": "infeasible"}, True),
        ("=unkn=", None, {}, False),
    ],
)
def test_a_known_value_without_the_diagonal(tag, value, changes, is_flagged):
    references = {"a": [Reference(tag, value, 5e-5, "a.solu")]}
    assert bool(flagged(record("x", **changes), references=references)) == is_flagged


def test_the_best_known_value_belongs_to_the_runs_own_model():
    records = record("x"), record("y", 1.2, **BACKWARD), record("z", 0.5, **OPEN)
    best = check_study(study_of(*records)).best_known
    assert [best[each.key] for each in records] == [1.0, 1.2, 1.0]
