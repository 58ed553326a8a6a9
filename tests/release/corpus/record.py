"""Print what the installed release reads from each input: ``python record.py > COMMIT.jsonl``.

``cases.csv`` lists the inputs. Where the releases differ or were wrong, ``stands`` names the one
whose W holds today, or a plain input with the right W, or ``error``. The flags in
``other_reading`` then give the W that does not stand.
"""

import csv
import json
from pathlib import Path

import cycleplugins as cp

FOLDER = Path(__file__).parent
with (FOLDER / "cases.csv").open(newline="") as stream:
    CASES = list(csv.DictReader(stream))


def reading(file, arguments):
    """The kept states and W, or None if the file or a flag is refused."""
    options = {}
    for flag in arguments.split():
        name, is_valued, value = flag.removeprefix("--").partition("=")
        options[name.replace("-", "_")] = (
            float(value) if name == "lag" else value if is_valued else True
        )
    try:
        problem = cp.read(FOLDER / "inputs" / file, n_clusters=3, **options)
    except (cp.InputError, TypeError):
        return None
    return {"states": list(problem.state_names), "W": problem.dense_weights().round(14).tolist()}


if __name__ == "__main__":
    for case in CASES:
        key = case["file"], case["arguments"]
        print(json.dumps([*key, reading(*key)]))
