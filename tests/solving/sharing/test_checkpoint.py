"""A search that is stopped or killed resumes, and a checkpoint that does not fit is left alone."""

import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from enumeration import assert_matches
from scipy import sparse
from trees import BUSHY, branching_problem, optimum_of

import cycleplugins as cp
from cycleplugins.scip.suite import Suite
from cycleplugins.solving.sharing import checkpoint

STORED = Path(__file__).parent / "version_1"
SETTINGS = BUSHY | {"job_nodes": 3, "heuristics": False}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_same_call_resumes_until_the_proof_is_whole(tmp_path):
    problem, proof, results = branching_problem(), tmp_path / "proof.npz", []
    options = {"checkpoint": tmp_path / "saved", "proof_file": proof, "settings": SETTINGS}
    while not results or results[-1].status == "node_limit":
        results.append(cp.solve(problem, node_limit=41, **options))
        assert optimum_of(problem) <= cp.verify(problem, proof).bound
    assert len(results) > 2
    assert [result.nodes for result in results[:2]] == [41, 82]
    assert_matches(results[-1], problem, optimum_of(problem))
    assert cp.verify(problem, proof).gap <= 1e-6
    again = cp.solve(problem, **options)
    assert (again.status, again.nodes) == ("optimal", results[-1].nodes)
    assert again.statistics == results[-1].statistics
    assert any("resumed" in note for note in again.notes)


@pytest.mark.parametrize("seed", range(4))
def test_ctrl_c_at_any_moment_loses_no_node(seed, tmp_path, monkeypatch):
    """The proof shows that the nodes of all the runs cover the tree."""
    rng, must_stop, countdown = np.random.default_rng(seed), Suite.must_stop, 0

    def interrupting(suite, *reserve):
        nonlocal countdown
        if (countdown := countdown - 1) == 0:
            signal.raise_signal(signal.SIGINT)
        return must_stop(suite, *reserve)

    monkeypatch.setattr(Suite, "must_stop", interrupting)
    problem, proof = branching_problem(), tmp_path / "proof.npz"
    options = {"checkpoint": tmp_path / "saved", "proof_file": proof}
    options["settings"] = BUSHY | {"heuristics": seed % 2}
    for moment in (*rng.integers(1, 12, 2), *rng.integers(1, 40, 5)):
        countdown = moment
        result = cp.solve(problem, **options)
        assert result.status == "interrupted"
        assert result.bound >= optimum_of(problem)
    countdown = 0
    assert_matches(cp.solve(problem, **options), problem, optimum_of(problem))
    assert cp.verify(problem, proof).gap <= 1e-6


KILLED = """
import os, sys
from cycleplugins.cli.main import main
from cycleplugins.solving.sharing import tree

tree.SAVE_SECONDS, tree._SAVING_SHARE, left, sync = 0, 1, int(sys.argv[1]), os.fsync
save, tree.SharedTree.interval = tree.SharedTree.on_progress, 0
tree.SharedTree.on_progress = lambda self, run: "shared tree" in run.stages and save(self, run)

def dying(descriptor):
    global left
    if (left := left - 1) == 0:
        os.kill(os.getpid(), 9)
    sync(descriptor)

os.fsync = dying
main(sys.argv[2:])
"""


@pytest.mark.parametrize("workers", [1, 2])
def test_a_coordinator_killed_while_it_writes_resumes(workers, tmp_path):
    problem, chain, proof = branching_problem(), tmp_path / "chain.cyc", tmp_path / "proof.npz"
    folder, nodes = tmp_path / "saved", []
    cp.write_cyc(problem, chain)
    flags = [f"--set={name}={value}" for name, value in SETTINGS.items()]
    flags += [f"--workers={workers}", f"--checkpoint={folder}", f"--proof={proof}"]
    for writes in np.random.default_rng(workers).integers(5, 12, 2):
        command = [sys.executable, "-c", KILLED, str(writes), "solve", chain, *flags]
        assert subprocess.run(command, capture_output=True).returncode == -signal.SIGKILL
        looked = cp.solve(problem, node_limit=0, checkpoint=folder, proof_file=proof)
        assert looked.bound >= optimum_of(problem)
        nodes.append(looked.nodes)
    assert 0 < nodes[0] <= nodes[1]
    result = cp.solve(problem, checkpoint=folder, proof_file=proof, settings=SETTINGS)
    assert_matches(result, problem, optimum_of(problem))
    assert cp.verify(problem, proof).gap <= 1e-6
    assert not any(name.startswith(".") for name in contents(folder))


@pytest.fixture
def saved(tmp_path):
    return Path(shutil.copytree(STORED, tmp_path / "saved"))


def resume(folder, problem=None, with_proof=True):
    proof = folder.parent / "proof.npz" if with_proof else None
    return cp.solve(problem or branching_problem(), checkpoint=folder, proof_file=proof)


def test_version_1_resumes_also_with_sparse_weights(saved):
    problem = cp.Problem(sparse.csr_array(branching_problem().weights), 5)
    result = resume(saved, problem)
    assert_matches(result, problem, optimum_of(problem))
    assert any("and 4 nodes" in note for note in result.notes)
    assert cp.verify(problem, saved.parent / "proof.npz").gap <= 1e-6


def test_a_checkpoint_of_another_solve_is_refused(saved):
    problem, before = branching_problem(), contents(saved)
    others = [
        problem.replace(n_clusters=3),
        problem.replace(alpha=0),
        cp.Problem(problem.weights.T, 5),
    ]
    for other in (*others, problem.replace(constraints=cp.Constraints(min_size=2))):
        with pytest.raises(cp.InputError, match="of another problem"):
            resume(saved, other)
    with pytest.raises(cp.InputError, match="made with a proof"):
        resume(saved, with_proof=False)
    assert contents(saved) == before


@pytest.mark.parametrize("name", ["state.npz", "evidence_1.npz"])
@pytest.mark.parametrize("damage", ["cut", "flipped", "removed", "pickled"])
def test_a_damaged_checkpoint_is_refused(name, damage, saved):
    path = saved / name
    content = bytearray(path.read_bytes())
    if damage == "flipped":
        content[80] ^= 1
    path.write_bytes(content[: len(content) // 2] if damage == "cut" else content)
    if damage == "pickled":
        np.savez(path, **dict.fromkeys(("header", "steps"), np.array([print])))
    if damage == "removed":
        path.unlink()
    before = contents(saved)
    with pytest.raises(cp.InputError, match=f"is damaged: {name}"):
        resume(saved)
    assert contents(saved) == before


def test_a_later_format_is_refused(saved, monkeypatch):
    monkeypatch.setattr(checkpoint, "FORMAT_VERSION", 0)
    with pytest.raises(cp.InputError, match="format_version 1"):
        resume(saved)


def test_a_checkpoint_in_use_is_refused(saved):
    refusals = []

    def intrude(*_):
        with pytest.raises(cp.InputError, match="in use") as refusal:
            resume(saved)
        refusals.append(refusal)

    problem, proof = branching_problem(), saved.parent / "own.npz"
    result = cp.solve(problem, checkpoint=saved, proof_file=proof, progress=intrude)
    assert refusals
    assert result.status == "optimal"


def test_heuristic_mode_keeps_its_clustering(tmp_path):
    problem = branching_problem()
    found = cp.solve(problem, heuristic=True, checkpoint=tmp_path)
    options = {"node_limit": 0, "settings": {"heuristics": False}}
    assert cp.solve(problem, checkpoint=tmp_path, **options).objective == found.objective


def test_a_full_disk_ends_the_saving_but_not_the_search(tmp_path, monkeypatch):
    def fill_up(*_):
        monkeypatch.setattr(checkpoint, "add_arrays", fail)

    def fail(*_):
        raise OSError(28, "No space left on device")

    result = cp.solve(branching_problem(), checkpoint=tmp_path, settings=BUSHY, progress=fill_up)
    assert result.status == "optimal"
    assert any("no longer kept up" in text for text in result.warnings)
    assert list(contents(tmp_path)) == ["state.npz"]
