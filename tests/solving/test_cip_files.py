"""A ``.cip`` file holds a model's cycles, and no other format drops them without a word."""

import json
import re
import zlib
from pathlib import Path

import numpy as np
import pytest
from enumeration import Enumeration, assert_matches
from own_rows import NAMES_A_CLUSTER, assert_solves_to, quiet_model, with_own_rows
from pyscipopt import SCIP_PARAMSETTING, Model
from scipy.sparse import csr_array

import cycleplugins as cp
from cycleplugins._native.plugins.scip_hooks import LOSSY_FORMATS
from cycleplugins.generators import random_chain

pytestmark = pytest.mark.filterwarnings(
    "ignore::pytest.PytestUnraisableExceptionWarning", NAMES_A_CLUSTER
)
both = pytest.mark.parametrize("formulation", ["compact", "pairwise"])
PROBLEM = random_chain(6, n_clusters=3, seed=1)
STORED = Path(__file__).parent / "version_1" / "two_cycles.cip"


def read(path, **options):
    model = quiet_model()
    reader = cp.include_plugins(model, **options)
    model.readProblem(str(path))
    return reader.cycle


@both
@pytest.mark.parametrize("seed", range(6))
def test_a_round_trip_agrees_with_enumeration(seed, formulation, tmp_path):
    cycle, optimum = with_own_rows(seed, formulation, quiet_model() if seed % 2 else None)
    cycle.model.writeProblem(str(tmp_path / "a.cip"), genericnames=seed >= 4)
    back = read(tmp_path / "a.cip", settings={"heuristics": seed < 3})
    assert (back.problem.weights == cycle.problem.weights).all()
    assert (back.y is None) == (formulation == "compact")
    Model(sourceModel=back.model).writeProblem(str(tmp_path / "b.cip"))
    assert_solves_to(back.model, optimum)
    assert_solves_to(read(tmp_path / "b.cip").model, optimum)


@both
def test_a_presolved_problem_is_written(formulation, tmp_path):
    cycle, optimum = with_own_rows(4, formulation, quiet_model())
    cycle.model.setHeuristics(SCIP_PARAMSETTING.OFF)
    cycle.model.presolve()
    cycle.model.writeProblem(str(tmp_path / "a.cip"), trans=True)
    assert_solves_to(read(tmp_path / "a.cip").model, optimum)


def test_one_model_reads_file_after_file(tmp_path):
    first, one = with_own_rows(0, "pairwise")
    first.model.writeProblem(str(tmp_path / "one"))
    _, other = with_own_rows(4, "compact", first.model)
    first.model.writeProblem(tmp_path / "two.cip")
    plain, third = with_own_rows(2, "fortet")
    plain.model.writeProblem(str(tmp_path / "plain.cip"))
    model, optima = quiet_model(), {"one": one, "two": one + other, "plain": third}
    reader = cp.include_plugins(model)
    for name in ("two", "two", "plain", "one"):
        model.readProblem(str(tmp_path / f"{name}.cip"))
        assert_solves_to(model, optima[name])
    assert reader.cycle.result().objective == pytest.approx(one / first.scale)


def test_a_small_file_can_follow_a_large_one(tmp_path):
    """PySCIPOpt would look at the first one's variables, whose memory is gone."""
    large = cp.build_model(random_chain(90, n_clusters=4, seed=1), "pairwise")
    large.model.writeProblem(str(tmp_path / "large.cip"))
    cycle = read(tmp_path / "large.cip")
    cycle.model.readProblem(str(STORED))
    cycle.model.freeTransform()
    assert cp.CycleModel.of(cycle.model).problem.n_states == 5
    with pytest.raises(cp.InputError, match="replaced"):
        cycle.solve()


def test_the_problem_comes_back_whole(tmp_path):
    counts = np.random.default_rng(0).integers(0, 9, (7, 7)).astype(float)
    counts[:, 2] = 0
    problem = cp.Problem.from_counts(
        csr_array(counts),
        3,
        1 / 3,
        True,
        state_names=["a;", "<b>", "gone", "%s", "é\n", '"', "\\"],
        coordinates=np.arange(7) / 7,
        constraints=cp.Constraints([("a;", "%s")], max_size=3, min_weight=0.1),
        name="odd",
    )
    cycle = cp.build_model(problem)
    cycle.model.writeProblem(str(tmp_path / "a.cip"))
    back = read(tmp_path / "a.cip")
    assert (back.problem.weights != problem.weights).nnz == 0
    for name in vars(problem).keys() - {"weights", "_sample"}:
        np.testing.assert_array_equal(getattr(back.problem, name), getattr(problem, name))
    np.testing.assert_array_equal(back.solve().labels, cycle.solve().labels)


def test_the_stored_file_of_version_1_opens():
    first = read(STORED)
    second, total = cp.CycleModel.of(first.model, 1), 0
    assert first.problem.weights[0, 1] == 1 / 3
    assert (first.problem.n_clusters, second.problem.n_clusters) == (3, 4)
    assert (first.y is None, second.y is None) == (True, False)
    for cycle in (first, second):
        everything = Enumeration(cycle.problem)
        total += cycle.scale * everything.best(everything.labels[:, 3] != 1)
    assert_solves_to(first.model, total)


def edited(**changes):
    """With a checksum that fits."""

    def edit(match):
        record = {k: v for k, v in (json.loads(match[1]) | changes).items() if v != "none"}
        body = json.dumps(record)
        return f"crc32 {zlib.crc32(body.encode()):08x} {body};"

    return lambda text: re.sub(r"crc32 \w+ (.*);", edit, text, count=1)


DAMAGES = [
    (lambda text: text.replace("version 1", "version 2"), "format version 2"),
    (lambda text: text.replace("version 1", "vers"), "format version"),
    (lambda text: text.replace("0.33333", "0.33334"), "checksum"),
    (lambda text: text[: text.index('"weights"')], "cut short"),
    (lambda text: text.replace("<g_1>", "<other>"), "'g_1', which the file lacks"),
    (lambda text: re.sub(r"(  \[cycle\].*\n)", r"\1\1", text), "another cycle"),
    (edited(states=10**9), "limit of 3,000"),
    (edited(clusters=10**9), "limit of 100"),
    (edited(states=4), "not 4 by 4"),
    (edited(weights=[[1, 2], [3]]), "damaged"),
    (edited(weights=(-np.ones((5, 5))).tolist()), "negative"),
    (edited(weights={"rows": [9], "columns": [0], "values": [1]}), "from 0 to 4"),
    (edited(scale=3), "scale"),
    (edited(pivot=-1), "pivot"),
    (edited(pairs=[[2, 1]]), "pairs"),
    (edited(pairs=[[1, 2]]), "25 distinct variables"),
    (edited(alpha="none"), "lacks the field 'alpha'"),
    (edited(constraints={"size": 1}), "damaged"),
]


@pytest.mark.parametrize(("damage", "cause"), DAMAGES)
def test_a_damaged_file_fails_and_says_why(damage, cause, tmp_path):
    (path := tmp_path / "bad.cip").write_text(damage(STORED.read_text()))
    model = quiet_model()
    reader = cp.include_plugins(model)
    with pytest.raises(Exception, match="SCIP"):
        model.readProblem(str(path))
    with pytest.raises(cp.InputError, match=rf"bad\.cip.*{cause}"):
        _ = reader.cycle
    model.readProblem(str(STORED))
    assert reader.cycle.problem.n_states == 5


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.cip").open("wb") as file:
        file.truncate(2**30 + 1)
    model = quiet_model()
    reader = cp.include_plugins(model)
    with pytest.raises(Exception, match="SCIP"):
        model.readProblem(str(path))
    with pytest.raises(cp.InputError, match="limit of 1 GiB"):
        _ = reader.cycle


def test_a_cycle_is_not_read_without_include_plugins():
    for model in (quiet_model(), cp.build_model(PROBLEM).model):
        with pytest.raises(Exception, match="SCIP"):
            model.readProblem(str(STORED))


@both
def test_other_formats_are_refused(formulation, tmp_path):
    cycle = cp.build_model(PROBLEM, formulation)
    plain = cp.build_model(PROBLEM, formulation, model=quiet_model()).model
    copy = Model(sourceModel=cycle.model)
    for suffix in LOSSY_FORMATS:
        with pytest.raises(cp.InputError, match=r"only a \.cip file"):
            cycle.model.writeProblem(str(tmp_path / f"ours.{suffix}"))
        for model in (plain, copy):
            with pytest.raises(Exception, match="SCIP"):
                model.writeProblem(str(tmp_path / f"theirs.{suffix}"))
    assert not any(path.stat().st_size or "ours" in path.name for path in tmp_path.iterdir())
    cycle.model.printProblem(".lp")
    assert_matches(cycle.solve(), PROBLEM, Enumeration(PROBLEM).best())
    plain.createProbBasic()
    plain.addVar("alone", obj=1)
    plain.writeProblem(str(tmp_path / "theirs.mps"))
    assert "alone" in (tmp_path / "theirs.mps").read_text()


def test_a_name_that_two_variables_share_is_refused(tmp_path):
    cycle = cp.build_model(PROBLEM)
    cycle.model.addVar("value")
    (path := tmp_path / "a.cip").write_text("earlier")
    with pytest.raises(cp.InputError, match="two variables are named 'value'"):
        cycle.model.writeProblem(str(path))
    assert path.read_text() == "earlier"
    cycle.model.writeProblem(str(path), genericnames=True)
    assert_matches(read(path).solve(), PROBLEM, Enumeration(PROBLEM).best())
