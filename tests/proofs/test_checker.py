"""The checker accepts no false claim, and refuses a damaged file clearly."""

import ast
import io
import math
import pickle
import subprocess
import sys
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from enumeration import Enumeration, all_labellings, tiny_problem

import cycleplugins as cp
from cycleplugins.cli.main import main
from cycleplugins.proofs import checker
from cycleplugins.proofs.writer import task_of

STORED = Path(__file__).parent / "version_1"
SHAPES = [(7, 3), (6, 4), (6, 5)]
SEEDS = [0, 1, 2, 5, 7, 8, 9, 12]


@pytest.fixture(scope="module")
def proofs(tmp_path_factory):
    @cache
    def made(seed):
        problem = tiny_problem(seed, constrained=seed % 2 == 1, shapes=SHAPES)
        path = tmp_path_factory.mktemp("proofs") / "proof.npz"
        cp.solve(problem, proof_file=path, settings={"sdp_patience": 0})
        return problem, dict(np.load(path)), Enumeration(problem).best()

    return lambda seed: (
        made(seed)[0],
        {k: v.copy() for k, v in made(seed)[1].items()},
        made(seed)[2],
    )


class InMemory(checker.Proof):
    def __init__(self, arrays):
        self.arrays = arrays

    def _array(self, name, *_):
        if name not in self.arrays:
            raise checker.Unreadable(name)
        return np.asarray(self.arrays[name])


def accepted(weights, arrays):
    try:
        return checker.check(weights, InMemory(arrays))
    except (checker.Rejected, checker.Unreadable):
        return None


def damage(arrays, rng):
    evidence = ("steps", "groups", "factor", "cuts", "multipliers", "quotas", "functions", "pivot")
    name = rng.choice(
        [k for k, v in arrays.items() if k.startswith((*evidence, "grid")) and v.size]
    )
    array = arrays[name] = arrays[name].astype(np.int64)
    way = rng.integers(5)
    if way == 0 and array.ndim:
        arrays[name] = np.delete(array, rng.integers(len(array)), axis=0)
    elif way == 1:
        array *= rng.choice([-1, 0, 2, 2**20, 2**40])
    else:
        wild = [-(2**63), 2**63 - 1, 2**62, 2**55, 2**39, -1, 0, 1, 2, 3]
        array.flat[rng.integers(array.size)] = rng.choice(wild)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_change_of_the_evidence_proves_a_false_bound(seed, proofs):
    rng = np.random.default_rng(seed)
    problem, arrays, optimum = proofs(seed)
    assert accepted(problem.weights, arrays) is not None
    if optimum is None:
        arrays["min_size"], arrays["max_size"] = 1, problem.n_states
        arrays["min_weight"], arrays["max_weight"], arrays["allow_backflow"] = 0.0, 1.0, True
        arrays["must_link"] = arrays["cannot_link"] = np.zeros((0, 2), int)
    else:
        arrays |= {"labels": np.zeros(0, int), "objective": -np.inf}
        arrays["bound"] = optimum - 1e-9 * problem.weights.sum()
    assert accepted(problem.weights, arrays) is None
    for _ in range(25):
        changed = {name: np.array(array) for name, array in arrays.items()}
        for _ in range(rng.integers(1, 4)):
            damage(changed, rng)
        assert accepted(problem.weights, changed) is None


@pytest.mark.parametrize("seed", SEEDS)
def test_what_is_accepted_for_another_matrix_is_true_of_it(seed, proofs):
    rng = np.random.default_rng(seed)
    problem, arrays, _ = proofs(seed)
    arrays |= {"labels": np.zeros(0, int), "objective": -np.inf}
    for size in (1e-14, 1e-6, 1e-3, 0.1, 3.0):
        weights = problem.weights * np.exp(size * rng.normal(size=problem.weights.shape))
        other = cp.Problem(weights, problem.n_clusters, problem.alpha, problem.allow_backflow)
        optimum = Enumeration(other.replace(constraints=problem.constraints)).best()
        outcome = accepted(weights, arrays)
        assert outcome is not None or size > 1e-14
        assert outcome is None or optimum is None or optimum <= outcome[2]


@pytest.mark.parametrize("seed", range(12))
def test_any_multipliers_and_factors_keep_every_better_labelling(seed):
    """The evidence is arbitrary, and small enough that the bound is close to the best value."""
    rng = np.random.default_rng(seed)
    problem = tiny_problem(seed, constrained=True, shapes=[(5, 3), (4, 4), (5, 4)])
    problem = problem.replace(allow_backflow=True)
    n, m, everything = problem.n_states, problem.n_clusters, Enumeration(problem, first_fixed=False)
    grid = math.frexp(problem.weights.sum() * (1 + problem.alpha) or 1)[1] - 30
    instance = checker.Instance(problem.weights, task_of(problem), grid)
    for _ in range(12):
        domains = rng.random((n, m)) < 0.8
        domains[:2] = np.eye(m, dtype=bool)[rng.integers(m, size=2)]
        instance.narrow(domains)
        inside = everything.feasible & domains[np.arange(n), everything.labels].all(axis=1)
        if not inside.any():
            continue
        names = np.where(domains.sum(axis=1) == 1, -1, instance.leaders)
        groups = np.unique(names, return_inverse=True)[1]
        groups[(groups == groups.max()) & (rng.random() < 0.3)] = -1
        size, sizes = max(groups.max(), 0) + 1, 2 ** rng.integers(15, 28, 3)
        arrays = {
            "groups_0": groups,
            "factor_0": rng.integers(-sizes[0], sizes[0], (size, size, m)),
            "functions": rng.integers(0, 4, (3, m)),
            "cuts_0": rng.integers(0, [size] * 3 + [m] * 3 + [3], (4, 7)),
            "multipliers_0": rng.integers(0, sizes[1], 4),
            "quotas_0": rng.integers(0, [4, size + 1, m, sizes[2]], (3, 4)),
        }
        rows = arrays["quotas_0"]
        arrays["quotas_0"] = rows[np.unique(rows[:, :3], axis=0, return_index=True)[1]]
        best = np.flatnonzero(inside)[everything.values[inside].argmax()]
        value = instance.value(everything.labels[best]) - instance.diagonal
        target = math.ceil(value / instance.unit) - 1
        checker.apply_certificate(instance, InMemory(arrays), 0, rng.integers(3), domains, target)
        assert domains[np.arange(n), everything.labels[best]].all()


@pytest.mark.parametrize("seed", range(14))
def test_the_rules_refute_no_domains_that_hold_a_clustering(seed):
    rng = np.random.default_rng(seed)
    problem = tiny_problem(seed, constrained=seed % 2 == 1, shapes=[(5, 3), (5, 4)])
    n, m, everything = problem.n_states, problem.n_clusters, Enumeration(problem, first_fixed=False)
    grid = math.frexp(problem.weights.sum() * (1 + problem.alpha) or 1)[1] - 45
    instance, refuted = checker.Instance(problem.weights, task_of(problem), grid), 0
    for _ in range(60):
        domains = np.eye(m, dtype=bool)[rng.integers(m, size=n)] | (rng.random((n, m)) < 0.15)
        inside = everything.feasible & domains[np.arange(n), everything.labels].all(axis=1)
        instance.narrow(domains)
        assert domains[np.arange(n), everything.labels[inside]].all()
        if instance.is_infeasible(domains):
            refuted += 1
            assert not inside.any()
    assert refuted > 0


def test_squares_are_summed_exactly_at_the_largest_size():
    factor = np.random.default_rng(0).choice([-1, 1], (4, 4, 3)) * (2**38 + 12345)
    table = np.zeros((4, 4, 3), np.int64)
    checker.add_squares(table, factor)
    for labels in all_labellings(4, 3).astype(int):
        total = sum(int(table[g, h, labels[h] - labels[g]]) for g in range(4) for h in range(4))
        sums = sum(np.roll(factor[g].astype(object), -labels[g], axis=1) for g in range(4))
        assert 0 <= total * 2**28 - (sums * sums).sum() < 16 * 2**28
    with pytest.raises(checker.Rejected, match="too large"):
        checker.add_squares(table, 2 * factor)


def change_first(prefix, value):
    def change(arrays):
        name = next(k for k, array in arrays.items() if k.startswith(prefix) and array.size)
        arrays[name] = arrays[name].astype(np.int64)
        arrays[name].flat[0] = value

    return change


def drop_first(kind):
    def change(arrays):
        steps = arrays["steps"]
        arrays["steps"] = np.delete(steps, np.argmax(steps[:, 0] == kind), axis=0)

    return change


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda a: a.update(steps=a["steps"][:-1]), r"step \d+: it is missing"),
        (drop_first(checker.LEAF), r"step \d+"),
        (drop_first(checker.SPLIT), r"step \d+"),
        (lambda a: a.update(steps=np.zeros((1, 3), int)), "step 0: this leaf may exceed"),
        (change_first("multipliers", -1), "negative"),
        (change_first("multipliers", 2**62), "too large"),
        (change_first("factor", -(2**63)), "too large"),
        (change_first("cuts", 99), "names no group"),
        (lambda a: a.update(functions=a["functions"] + 50 * (a["functions"] == 0)), r"step \d+"),
        (lambda a: a.update(labels=np.zeros_like(a["labels"])), "labels are infeasible"),
        (lambda a: a.update(objective=a["bound"]), "do not reach"),
        (lambda a: a.update(bound=np.nan), "no bound"),
        (lambda a: a.update(grid=a["grid"] - 20), "too fine"),
    ],
)
def test_the_fault_is_named(change, fault):
    arrays = dict(np.load(STORED / "proof.npz"))
    change(arrays)
    with pytest.raises(checker.Rejected, match=fault):
        checker.check(checker.read_cyc(STORED / "chain.cyc"), InMemory(arrays))


def test_worse_labels_are_rejected():
    problem, arrays = cp.read(STORED / "chain.cyc"), dict(np.load(STORED / "proof.npz"))
    everything = Enumeration(problem)
    feasible = np.flatnonzero(everything.feasible)
    arrays["labels"] = everything.labels[feasible[np.argsort(everything.values[feasible])[-2]]]
    with pytest.raises(checker.Rejected, match="do not reach"):
        checker.check(problem.weights, InMemory(arrays))


def test_a_damaged_file_is_refused_or_still_proves_the_same(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "proof.npz"
    problem, content = cp.read(STORED / "chain.cyc"), (STORED / "proof.npz").read_bytes()
    bound, refusals = cp.verify(problem, STORED / "proof.npz").bound, 0
    for trial in range(120):
        damaged = bytearray(content[: rng.integers(len(content))] if trial % 6 == 0 else content)
        for place in rng.integers(len(damaged), size=rng.integers(1, 9)):
            damaged[place] = rng.integers(256)
        path.write_bytes(damaged)
        try:
            assert cp.verify(problem, path).bound == bound
        except cp.InputError as error:
            refusals += 1
            assert "proof.npz" in str(error) and len(str(error)) < 500
    assert refusals > 60


class Trap:
    def __reduce__(self):
        return pytest.fail, ("something was unpickled",)


def npy(header, data=b""):
    stream = io.BytesIO()
    np.lib.format.write_array_header_1_0(stream, header | {"fortran_order": False})
    return stream.getvalue() + data


@pytest.mark.parametrize(
    ("name", "content", "fault"),
    [
        ("steps", npy({"descr": "|O", "shape": (1, 3)}, pickle.dumps(Trap())), "wrong type"),
        ("steps", pickle.dumps(Trap()), "steps"),
        ("steps", npy({"descr": "<i8", "shape": (10**12, 3)}), "too large"),
        ("steps", npy({"descr": "<i8", "shape": (0, 10**12)}), "too large"),
        ("steps", npy({"descr": "<i8", "shape": (5, 3)}, bytes(8)), "steps"),
        ("steps", npy({"descr": "<f8", "shape": (1, 3)}, bytes(24)), "wrong type"),
        ("steps", npy({"descr": "<u8", "shape": (1, 3)}, bytes(24)), "wrong type"),
        ("steps", bytes(2**17), "too large"),
        ("format_version", npy({"descr": "|i1", "shape": ()}, b"\2"), "format_version is 2"),
    ],
    ids=range(9),
)
def test_a_malformed_array_is_refused(name, content, fault, tmp_path, monkeypatch):
    monkeypatch.setattr(checker, "MAX_BYTES", 2**16)
    path = tmp_path / "proof.npz"
    with zipfile.ZipFile(STORED / "proof.npz") as source, zipfile.ZipFile(path, "w") as target:
        for member in source.namelist():
            target.writestr(member, content if member == f"{name}.npy" else source.read(member))
    with pytest.raises(cp.InputError, match=fault):
        cp.verify(cp.read(STORED / "chain.cyc"), path)


@pytest.mark.filterwarnings("ignore:Duplicate name")
@pytest.mark.parametrize("name", ["labels", "labels.npy", "labels.npy.npy"])
def test_a_member_that_another_reader_could_take_for_the_labels_is_refused(name, tmp_path):
    path = tmp_path / "proof.npz"
    path.write_bytes((STORED / "proof.npz").read_bytes())
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr(name, npy({"descr": "|i1", "shape": (8,)}, bytes(8)))
    with pytest.raises(cp.InputError, match="distinct names"):
        cp.verify(cp.read(STORED / "chain.cyc"), path)


@pytest.mark.parametrize(
    "text",
    ["# p 2 junk\n0 1\n1 0", "# p 2 3\n0 1_0\n1 0", "# p 2 3\n0 1\n#\f1 0", "# p 2 3\n0 1\n-1 0"],
)
def test_a_doubtful_instance_is_refused(text, tmp_path):
    (tmp_path / "chain.cyc").write_text(text)
    with pytest.raises(checker.Unreadable):
        checker.read_cyc(tmp_path / "chain.cyc")


def test_negative_weights_are_rejected():
    with pytest.raises(checker.Rejected, match="negative"):
        checker.check(-checker.read_cyc(STORED / "chain.cyc"), checker.Proof(STORED / "proof.npz"))


def test_the_checker_imports_only_numpy_and_the_standard_library():
    nodes = list(ast.walk(ast.parse(Path(checker.__file__).read_text())))
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    assert {name.partition(".")[0] for name in names} - sys.stdlib_module_names == {"numpy"}


def test_both_commands_give_the_same_exit_codes(tmp_path, capsys):
    alone = tmp_path / "checker.py"
    alone.write_text(Path(checker.__file__).read_text())
    chain, proof, other = STORED / "chain.cyc", STORED / "proof.npz", tmp_path / "other.cyc"
    cp.write_cyc(cp.Problem(cp.read(chain).weights.T, 4), other)
    for code, files in [(0, (chain, proof)), (1, (other, proof)), (2, (chain, chain))]:
        run = subprocess.run([sys.executable, alone, *files], capture_output=True, text=True)
        assert (run.returncode, main(["verify", *map(str, files)])) == (code, code)
        assert run.stdout == capsys.readouterr().out
        assert ("are optimal" in run.stdout) == (code == 0)
        assert bool(run.stderr) == (code != 0)


def test_verify_takes_the_model_from_the_proof_unless_flags_name_it(tmp_path, capsys):
    counts, proof = tmp_path / "counts.csv", str(tmp_path / "proof.npz")
    np.savetxt(counts, np.random.default_rng(1).integers(1, 30, (7, 7)), "%d", ",")
    reading = [str(counts), "--kind", "counts"]
    model = ["-m", "4", "--alpha", "0.1", "--cannot-link", "0", "1", "--allow-backflow"]
    assert main(["solve", *reading, *model, "--proof", proof]) == 0
    assert main(["verify", *reading, proof]) == main(["verify", *reading, proof, *model]) == 0
    assert "n_clusters = 4, min_size = 1, max_size = 7, alpha = 0.1" in capsys.readouterr().out
    for flags in (["-m", "3"], ["--alpha", "0"], ["--max-size", "3"], ["--transpose"]):
        assert main(["verify", *reading, proof, *flags]) == 1
        assert capsys.readouterr().err.startswith("rejected")
