"""Print the CPU seconds and peak MB of reading five million frames from a long table."""

import resource
import tempfile
import time
from pathlib import Path

import numpy as np

import cycleplugins as cp

N_RUNS, N_FRAMES, N_STATES = 1000, 5000, 50


def write_table(path: Path) -> None:
    random = np.random.default_rng(0)
    with path.open("w") as stream:
        stream.write("subject,time,state\n")
        for run in range(N_RUNS):
            states = random.integers(-1, 3, N_FRAMES).cumsum() % N_STATES
            stream.writelines(f"{run},{at},state_{state}\n" for at, state in enumerate(states))


with tempfile.TemporaryDirectory() as folder:
    write_table(table := Path(folder, "long.csv"))
    start = time.process_time()
    cp.read(table, n_clusters=3)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{time.process_time() - start:.1f} {peak:.0f}")
