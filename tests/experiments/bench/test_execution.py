import csv
import dataclasses
import hashlib
import sys

import pytest

import cycleplugins as cp
from cycleplugins.cli.main import main
from cycleplugins.experiments.bench.configurations import Configuration
from cycleplugins.experiments.bench.execution import execute
from cycleplugins.experiments.bench.runs import ResourceLimits, StudyTask


def test_a_binary_is_read_and_scored_again_in_every_order_of_the_states(bench):
    assert bench.run("--seeds", 2, "--permutations", 3, "--jobs", 2) == 0
    records, best = bench.records(), bench.optimum()
    assert {each.case for each in records} == {("tiny", s, p) for s in (0, 1) for p in (0, 1, 2)}
    assert len(bench.starts(seed=1)) == 3
    # The fake puts the first state that it sees in cluster 0, so other orders show as rotations.
    assert len({tuple(each.labels) for each in records}) > 1
    digest = hashlib.sha256((bench.folder / "set" / "tiny.cyc").read_bytes()).hexdigest()
    for each in records:
        assert (each.status, each.seconds, each.nodes) == ("optimal", 0.25, 9)
        assert cp.score(bench.problem, each.labels).objective == pytest.approx(best.objective)
        assert [each.objective, each.bound] == pytest.approx([best.objective] * 2, rel=1e-12)
        assert each.instance_sha256 == digest
        assert each.versions == {
            "binary_sha256": hashlib.sha256(bench.binary.read_bytes()).hexdigest()
        }
        assert each.machine["cores"] >= 1


def test_a_crash_and_a_memory_overrun_are_recorded_and_the_study_goes_on(bench, capsys):
    bench.configure(crash={"fault": "crash"}, hog={"fault": "hog"}, sound={})
    assert bench.run("--memory-limit", 100) == 0
    crash, hog, sound = bench.records()
    assert (crash.status, hog.status, sound.status) == ("crash", "memory_limit", "optimal")
    assert "signal 9" in crash.message
    # The test process is larger than the limit; its size must not count for the run.
    assert 0 < sound.peak_megabytes < 100 < hog.peak_megabytes
    assert "Failed runs" in capsys.readouterr().out


def test_a_hang_is_killed_and_keeps_the_bounds_of_its_log(bench):
    bench.configure(stuck={"fault": "hang"})
    assert bench.run("--time-limit", 0.5, "--grace", 1.5) == 0
    (stuck,), best = bench.records(), bench.optimum()
    diagonal = best.objective - best.objective_without_diagonal
    assert (stuck.status, stuck.nodes, stuck.labels) == ("hang", 7, None)
    assert stuck.bound == pytest.approx(2 * best.objective_without_diagonal + diagonal)
    assert stuck.value == pytest.approx(best.objective_without_diagonal / 2 + diagonal)


def test_a_program_that_cannot_start_is_a_crash(bench):
    bench.binary.write_bytes(b"\0 not a program")
    assert bench.run() == 0
    assert bench.records()[0].status == "crash"
    assert "cannot start" in (bench.out / "runs" / "fake" / "tiny.s0.p0.log").read_text()


@pytest.mark.parametrize(
    ("fault", "words"), [("boast", "but its labels score"), ("second best", "sound on tiny found")]
)
def test_a_wrong_answer_fails_the_command(bench, capsys, fault, words):
    bench.configure(sound={}, wrong={"fault": fault})
    assert bench.run() == 1
    assert words in capsys.readouterr().out
    rows = (bench.out / "report" / "flags.csv").read_text().splitlines()[1:]
    assert [row.split(",")[0] for row in rows] == ["wrong on tiny"]


def test_a_solu_file_is_found_and_leaves_out_the_diagonal(bench):
    best, solu = bench.optimum(), bench.folder / "set" / "known.solu"
    solu.write_text(f"=opt= tiny {best.objective!r}\n")
    assert bench.run() == 1
    assert main(["bench", "--report-only", "-o", str(bench.out)]) == 1
    solu.write_text(f"=opt= tiny {best.objective_without_diagonal!r}\n")
    assert bench.run() == 0


def test_a_solu_file_says_nothing_of_another_number_of_clusters(bench):
    (bench.folder / "set" / "known.solu").write_text("=opt= tiny 5\n")
    assert bench.run("-m", 4) == 0
    assert bench.records()[0].objective == pytest.approx(bench.optimum(4).objective)


def test_the_defaults_run_without_a_configuration_file(bench):
    assert main(["bench", str(bench.folder / "set"), "--time-limit=20", "-o", str(bench.out)]) == 0
    (default,) = bench.records()
    assert (default.name, default.status) == ("default", "optimal")
    assert default.objective == pytest.approx(bench.optimum(allow_backflow=False).objective)
    assert default.seconds < default.wall_seconds
    assert default.versions["cycleplugins"] == cp.__version__
    assert default.statistics and default.history


def test_a_configuration_reaches_the_solver(bench):
    (bench.folder / "short.set").write_text("limits/nodes = 0\n")
    bench.configure(
        """
        [quick]
        heuristic = true
        n_clusters = 4
        allow_backflow = true
        [stopped]
        formulation = "fortet"
        scip_file = "short.set"
        settings = { plugins = false }
        """
    )
    assert bench.run("--time-limit", 1, "--jobs", 2) == 0
    quick, stopped = bench.records()
    assert quick.status == "heuristic"
    assert quick.objective == pytest.approx(bench.optimum(4).objective)
    assert (stopped.status, stopped.settings["formulation"]) == ("node_limit", "fortet")


def test_a_run_that_ends_at_a_solution_limit_is_reported_as_unsolved_and_sound(bench):
    bench.configure(
        """
        [first]
        formulation = "fortet"
        settings = { plugins = false, "limits/solutions" = 1 }
        """
    )
    assert bench.run() == 0
    (first,), best = bench.records(), bench.optimum(allow_backflow=False).objective
    assert first.status == "solution_limit"
    assert first.labels_valid and first.objective <= best + 1e-12 < first.bound
    (run,), (summary,) = (
        csv.DictReader((bench.out / "report" / name).read_text().splitlines())
        for name in ("runs.csv", "summary.csv")
    )
    assert (run["status"], run["solved"]) == ("solution_limit", "no")
    assert [summary[key] for key in ("runs", "solved", "failed", "flagged")] == ["1", "0", "0", "0"]


def test_highs_solves_the_exported_mip(bench):
    pytest.importorskip("highspy")
    bench.configure('[highs]\nsolver = "highs"', fake={})
    assert bench.run() == 0
    _, highs = bench.records()
    best = bench.optimum(allow_backflow=False).objective
    assert highs.status == "optimal"
    assert [highs.objective, highs.claimed_objective, highs.bound] == pytest.approx([best] * 3)
    assert "highs" in highs.versions


@pytest.mark.parametrize("verbosity", [0, 4])
def test_a_binary_with_a_formulation_solves_the_exported_mip(bench, verbosity):
    bench.binary.write_text(
        f"#!{sys.executable}\n"
        "import sys, pyscipopt\n"
        "model = pyscipopt.Model()\n"
        "model.readParams(sys.argv[2])\n"
        "model.readProblem(sys.argv[4].split()[1])\n"
        "model.optimize()\n"
        "model.printBestSol()\n"
        "model.printStatistics()\n"
    )
    settings = f"settings = {{ 'display/verblevel' = {verbosity} }}"
    bench.configure(f'[scip]\nbinary = "./fake"\nformulation = "fortet"\n{settings}')
    assert bench.run() == 0
    (scip,), best = bench.records(), bench.optimum(allow_backflow=False).objective
    assert scip.status == "optimal"
    assert [scip.objective, scip.claimed_objective, scip.bound] == pytest.approx([best] * 3)
    assert scip.nodes >= 1
    assert [row[1] for row in scip.history[-1:]] == pytest.approx([best] if verbosity else [])


def test_a_task_that_the_solver_refuses_is_recorded(bench):
    configuration = dataclasses.replace(Configuration(name="odd"), formulation="unheard of")
    outcome = execute(
        StudyTask(bench.problem, configuration, 0, ResourceLimits(5, None, 30)), lambda: False
    )
    assert outcome.status == "refused"
    assert "unheard of" in outcome.message
