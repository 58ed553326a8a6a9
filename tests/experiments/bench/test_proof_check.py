import csv
import math

import numpy as np
import pytest
from studies import record, study_of

import cycleplugins as cp
from cycleplugins.experiments.bench import execution
from cycleplugins.experiments.bench.checks import check_study
from cycleplugins.experiments.bench.proof_check import check_proof, describe_proof
from cycleplugins.experiments.bench.runs import Outcome


def test_a_study_checks_proofs_where_it_can_and_gives_the_check_no_deadline(bench, monkeypatch):
    deadlines, supervise = {}, execution.supervise

    def watched(command, scratch, limits, **options):
        deadlines[command[-1]] = limits.seconds + limits.grace
        return supervise(command, scratch, limits, **options)

    monkeypatch.setattr(execution, "supervise", watched)
    bench.configure("[ours]", fake={})
    assert bench.run("--proof") == 0
    assert (deadlines["solve"], deadlines["verify"]) == (150, math.inf)
    fake, ours = bench.records()
    best = bench.optimum(allow_backflow=False).objective
    assert fake.proof is None
    assert [ours.proof["objective"], ours.proof["bound"]] == pytest.approx([best] * 2)
    (row,) = csv.DictReader((bench.out / "report" / "proofs.csv").read_text().splitlines())
    assert (row["run"], row["proof"]) == ("ours on tiny", "holds")
    assert int(row["size (bytes)"]) > 0 and float(row["check (s)"]) > 0
    assert bench.run() == 2


def test_a_proof_of_something_else_or_a_damaged_one_flags_the_run(bench):
    path = bench.folder / "proof.npz"
    cp.solve(bench.problem, proof_file=path)
    other = cp.Problem(np.random.default_rng(5).random((6, 6)), 3)
    checks = {"rejected": check_proof(other, path), "unchecked": Outcome(status="memory_limit")}
    path.write_bytes(path.read_bytes()[:100])
    checks["unreadable"] = check_proof(bench.problem, path)
    for verdict, checked in checks.items():
        proof = describe_proof(path, checked, Outcome(status="optimal"))
        ((fault,),) = check_study(study_of(record("x", proof=proof))).flags.values()
        assert fault.startswith(f"its proof is {verdict}")


@pytest.mark.parametrize(
    ("status", "bound", "proven", "verdict"),
    [
        ("optimal", 1.0, 1 + 5e-7, "holds"),
        ("optimal", 1.0, 1.1, "weaker"),
        ("time_limit", 1.1, 1.1, "holds"),
        ("time_limit", 1.1, 1.2, "weaker"),
        ("infeasible", None, -math.inf, "holds"),
        ("infeasible", None, 1.0, "weaker"),
    ],
)
def test_a_proof_is_compared_with_the_claim(tmp_path, status, bound, proven, verdict):
    checked = Outcome(status="holds", value=1.0, bound=proven)
    proof = describe_proof(tmp_path / "proof.npz", checked, Outcome(status=status, bound=bound))
    assert proof["outcome"] == verdict
    assert not check_study(study_of(record("x", proof=proof))).flags
