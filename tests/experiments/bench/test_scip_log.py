import pytest

from cycleplugins.experiments.bench.scip_log import labels_from_variables, read_scip_log

PROGRESS = """\
 time | node  | left  |mem/heur|  dualbound   | primalbound  |  gap   | compl.
  0.1s|     1 |     0 |    10M |      --      |      --      |    Inf | unknown
r12.5s|     1 |     0 |rounding| 9.000000e-01 | 2.000000e-01 | 350.00%| unknown
  130s|   500 |    20 |    11M | 9.000000e-01 | 2.000000e-01 | 350.00%|  10.00%
*  20m|  1234k|    30 |    LP  | 5.000000e-01 | 3.000000e-01*|  66.67%|  50.00%
"""
SUMMARY = """
SCIP Status        : {status}
Solving Time (sec) : 1300.50
Solving Nodes      : 40 (total of 1234567 nodes in 2 runs)
Primal Bound       : {primal} (3 solutions)
Dual Bound         : +4.00000000000000e-01
x_0_2                                               1 \t(obj:0)
x_1_0                               0.999999999999998 \t(obj:0)
x_1_1                                           2e-15 \t(obj:0)
x_2_1                                               1 \t(obj:0)
y_0_1_1                                             1 \t(obj:0.1)
  Dual Bound       : +7.00000000000000e-01
"""


def read(status="solving was interrupted [time limit reached]", primal="+3.0e-01", start=""):
    log = start + PROGRESS + SUMMARY.format(status=status, primal=primal)
    return read_scip_log(log.splitlines(), 3)


def test_a_whole_log():
    outcome = read()
    assert (outcome.status, outcome.seconds, outcome.nodes) == ("time_limit", 1300.5, 1234567)
    assert (outcome.value, outcome.bound, outcome.labels) == (0.3, 0.4, [2, 0, 1])
    assert outcome.history == [(0.1, None, None), (12.5, 0.2, 0.9), (1200, 0.3, 0.5)]


def test_a_log_that_breaks_off_keeps_its_last_whole_line():
    outcome = read_scip_log((PROGRESS + "  21m|  1300k|    30 |    12M | 4.1").splitlines(), 3)
    assert (outcome.status, outcome.seconds, outcome.labels) == ("crash", None, None)
    assert (outcome.value, outcome.bound, outcome.nodes) == (0.3, 0.5, 1234000)


@pytest.mark.parametrize(
    ("phrase", "status"),
    [
        ("problem is solved [optimal solution found]", "optimal"),
        ("problem is solved [infeasible]", "infeasible"),
        ("solving was interrupted [gap limit reached]", "gap_limit"),
        ("solving was interrupted [total node limit reached]", "node_limit"),
        ("solving was interrupted [memory limit reached]", "memory_limit"),
        ("solving was interrupted [solution limit reached]", "other_limit"),
        ("solving was interrupted [user interrupt]", "crash"),
    ],
)
def test_statuses(phrase, status):
    assert read(phrase).status == status


def test_a_limit_in_presolving_leaves_no_dual_bound():
    log = """\
SCIP Status        : solving was interrupted [time limit reached]
Solving Time (sec) : 0.80
Solving Nodes      : 0
Primal Bound       : -1.00000000000000e+20 (0 solutions)
  Primal Bound     :          -
  Dual Bound       :          -
"""
    outcome = read_scip_log(log.splitlines(), 3)
    assert (outcome.status, outcome.seconds) == ("time_limit", 0.8)
    assert (outcome.value, outcome.bound, outcome.labels) == (None, None, None)


def test_scips_infinity_is_no_value():
    assert read(primal="-1.00000000000000e+20").value is None


@pytest.mark.parametrize(
    "line", ["WARNING: unknown parameter <a/b>", "[paramset.c:13] ERROR: invalid parameter value"]
)
def test_a_setting_that_scip_skipped_voids_the_run(line):
    outcome = read(start=line + "\n")
    assert (outcome.status, outcome.message) == ("refused", line)


def test_a_state_in_no_cluster_or_in_two_gets_no_label():
    values = [("x_0_0", 1), ("x_0_1", 1), ("x_2_1", 1)]
    assert labels_from_variables(values, 3) == [-1, -1, 1]
