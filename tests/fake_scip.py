"""A stand-in for a SCIP application: enumerates a tiny .cyc file and prints a SCIP-style log.

Like the real one it allows backflow and leaves out the diagonal. Lines of its settings file steer
it: fake/fault picks a misbehaviour, and fake/tally names a folder where each start leaves a file
and where a file "hold" keeps every seed above 0 waiting.
"""

import itertools
import os
import signal
import sys
import time

HEADER = " time | node  | left  |  dualbound   | primalbound  |  gap   "


def value_of(weights, labels, m):
    worth = {0: 0.001, 1: 1.0, m - 1: -1.0}
    pairs = itertools.permutations(range(len(labels)), 2)
    return sum(weights[i][j] * worth.get((labels[j] - labels[i]) % m, 0.0) for i, j in pairs)


def misbehave(fault):
    if fault == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    ballast = b"x" * 200 * 2**20 if fault == "hog" else b""
    if ballast or fault == "hang":
        time.sleep(60)


def wait_while_held(folder, seed):
    with open(os.path.join(folder, f"seed{seed}.{os.getpid()}"), "w") as mark:
        mark.write(os.getcwd())
    give_up = time.monotonic() + 60
    while seed and os.path.exists(os.path.join(folder, "hold")) and time.monotonic() < give_up:
        time.sleep(0.02)


def main():
    options = dict(zip(sys.argv[1::2], sys.argv[2::2], strict=True))
    with open(options["-s"]) as lines:
        pairs = (line.strip().split(" = ", 1) for line in lines if " = " in line)
        settings = {name: value.strip('"') for name, value in pairs}
    with open(options["-c"].split()[1]) as lines:
        m = int(next(lines).split()[3])
        weights = [[float(cell) for cell in line.split()] for line in lines]
    fault = settings.get("fake/fault")
    candidates = [(0, *rest) for rest in itertools.product(range(m), repeat=len(weights) - 1)]
    ranked = sorted((value_of(weights, c, m), c) for c in candidates if len(set(c)) == m)
    value, labels = ranked[-2] if fault == "second best" else ranked[-1]
    value *= 1.01 if fault == "boast" else 1.0

    print(HEADER)
    print(f"h 0.1s|     7 |     2 | {2 * value:.6e} | {value / 2:.6e} | 300.00%", flush=True)
    if "fake/tally" in settings:
        wait_while_held(settings["fake/tally"], int(settings["randomization/randomseedshift"]))
    misbehave(fault)
    print("SCIP Status        : problem is solved [optimal solution found]")
    print(f"Solving Time (sec) : {settings.get('fake/seconds', '0.25')}")
    print("Solving Nodes      : 9")
    print(f"Primal Bound       : {value:+.14e} (2 solutions)")
    print(f"Dual Bound         : {value:+.14e}")
    for state, label in enumerate(labels):
        print(f"x_{state}_{label}    1 \t(obj:0)")


if __name__ == "__main__":
    main()
