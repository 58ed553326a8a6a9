"""A folder in which a search is saved: ``state.npz``, and a file of evidence for each job."""

import contextlib
import fcntl
import hashlib
import json
import os
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from cycleplugins._common.archives import add_arrays, new_archive
from cycleplugins._common.atomic import atomic_path
from cycleplugins._common.matrices import is_sparse
from cycleplugins.assessment.scoring import score
from cycleplugins.errors import InputError
from cycleplugins.problem import Problem
from cycleplugins.proofs.evidence import Arrays
from cycleplugins.proofs.recorder import Step
from cycleplugins.proofs.writer import task_of
from cycleplugins.scip.tree import OpenNode
from cycleplugins.solving.sharing.frontier import Frontier

FORMAT_VERSION = 1
_STATE = "state.npz"
_SCRATCH = re.compile(r"\.[0-9a-f]{32}\.npz")  # see `atomic_path`
_COUNTS = ("discarded", "has_branched", "n_solved", "next_name", "n_certificates", "statistics")

_locks: set[int] = set()


def _drop_locks() -> None:
    """A forked worker would keep the folder locked for a moment after its parent is killed."""
    while _locks:
        os.close(_locks.pop())


os.register_at_fork(after_in_child=_drop_locks)


class Checkpoint:
    """Holds the folder's lock until it is closed."""

    def __init__(self, folder: str | os.PathLike[str], problem: Problem, with_proof: bool) -> None:
        self.folder, self._problem, self._with_proof = Path(folder), problem, with_proof
        self._identity, self._n_files = _identity(problem), 0
        self.earlier_seconds = 0.0
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(self.folder, os.O_RDONLY)
        except OSError as error:
            raise InputError(f"cannot use the folder {folder}: {error.strerror}") from error
        _locks.add(self._lock)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.close()
            raise InputError(f"the checkpoint in {folder} is in use by another solve") from None
        except OSError:
            pass  # Some cluster file systems have no locks.

    def close(self) -> None:
        _locks.discard(self._lock)
        os.close(self._lock)

    def load(self, frontier: Frontier) -> tuple[int, np.ndarray | None] | None:
        """Fill the frontier, and return the pivot and the labels; None if nothing is saved."""
        if not (self.folder / _STATE).exists():
            if any(self.folder.glob("evidence_*.npz")):
                raise self._refusal(f"is damaged: {_STATE} is missing")
            return None
        with self._reading(_STATE) as arrays:
            header = json.loads(arrays["header"].item())
            if (version := arrays["format_version"].item()) != FORMAT_VERSION:
                raise self._refusal(f"has format_version {version}, not {FORMAT_VERSION}")
            if header["identity"] != self._identity:
                raise self._refusal("is of another problem: W, m, alpha or a constraint differs")
            if header["with_proof"] != self._with_proof:
                was = "with" if header["with_proof"] else "without"
                raise self._refusal(f"was made {was} a proof, and must be resumed {was} one")
            n, m = self._problem.n_states, self._problem.n_clusters
            labels = arrays["labels"].astype(np.int32) if len(arrays["labels"]) else None
            if labels is not None and not score(self._problem, labels).feasible:
                raise ValueError("its clustering is infeasible")
            domains = np.unpackbits(arrays["domains"], axis=1, count=n * m).reshape(-1, n, m)
            columns = arrays["names"].tolist(), domains, arrays["bounds"].tolist()
            frontier.add(OpenNode(*node) for node in zip(*columns, strict=True))
            for name in _COUNTS:
                setattr(frontier, name, header[name])
            self._n_files, self.earlier_seconds = header["n_files"], header["seconds"]
            return header["pivot"], labels

    def evidence(self) -> Iterator[tuple[dict[int, list[Step]], list[Arrays]]]:
        """What `add_evidence` was given before the last `save`, in order."""
        for number in range(self._n_files):
            with self._reading(f"evidence_{number}.npz") as arrays:
                parts: dict[int, list[Step]] = {}
                rows = zip(arrays["steps"].tolist(), arrays["bounds"].tolist(), strict=True)
                for (name, *step), bounds in rows:
                    parts.setdefault(name, []).append(Step(*step, *bounds))
                certificates: list[Arrays] = [{} for _ in range(arrays["count"])]
                for key in arrays.keys() - {"steps", "bounds", "count"}:
                    place, _, kind = key.partition("_")
                    certificates[int(place)][kind] = arrays[key]
            yield parts, certificates

    def tidy(self) -> None:
        """Remove what a kill left half-written."""
        for path in self.folder.iterdir():
            if _SCRATCH.fullmatch(path.name):
                path.unlink()

    def add_evidence(self, parts: dict[int, list[Step]], certificates: list[Arrays]) -> None:
        steps = [(name, step) for name, own in parts.items() for step in own]
        arrays = {
            "steps": np.array([(name, *step[:3]) for name, step in steps], np.int64),
            "bounds": np.array([step[3:] for _, step in steps], float),
            "count": len(certificates),
        }
        for place, certificate in enumerate(certificates):
            arrays |= {f"{place}_{kind}": array for kind, array in certificate.items()}
        self._write(f"evidence_{self._n_files}.npz", arrays)
        self._n_files += 1

    def save(
        self, frontier: Frontier, pivot: int, labels: np.ndarray | None, seconds: float
    ) -> None:
        nodes, cells = frontier.nodes, self._problem.n_states * self._problem.n_clusters
        header = {
            "identity": self._identity,
            "with_proof": self._with_proof,
            "pivot": pivot,
            "seconds": self.earlier_seconds + seconds,
            "n_files": self._n_files,
            **{name: getattr(frontier, name) for name in _COUNTS},
        }
        domains = np.array([node.domains for node in nodes], np.uint8).reshape(-1, cells)
        self._write(
            _STATE,
            {
                "format_version": FORMAT_VERSION,
                "header": json.dumps(header),
                "labels": np.array([] if labels is None else labels, np.int32),
                "names": np.array([node.name for node in nodes], np.int64),
                "bounds": np.array([node.bound for node in nodes], float),
                "domains": np.packbits(domains, axis=1),
            },
        )

    def _write(self, name: str, arrays: dict[str, Any]) -> None:
        with atomic_path(self.folder / name) as scratch, new_archive(scratch) as archive:
            add_arrays(archive, arrays)

    @contextlib.contextmanager
    def _reading(self, name: str) -> Iterator[Any]:
        try:
            with zipfile.ZipFile(self.folder / name) as archive:
                if (member := archive.testzip()) is not None:
                    raise ValueError(f"{member[:40]} fails its checksum")
            with np.load(self.folder / name, allow_pickle=False) as arrays:
                yield arrays
        except InputError as error:
            if str(error).startswith("the checkpoint"):
                raise
            raise self._refusal(f"is damaged: {name}: {error}") from None
        except Exception as error:  # zipfile and NumPy have many kinds
            raise self._refusal(f"is damaged: {name}: {str(error)[:200]}") from None

    def _refusal(self, fault: str) -> InputError:
        return InputError(
            f"the checkpoint in {self.folder} {fault}; use another folder to start anew"
        )


def _identity(problem: Problem) -> str:
    """The same for dense and sparse weights, but not for a W that differs in its last bit."""
    weights, digest = problem.weights, hashlib.sha256(repr(tuple(task_of(problem))).encode())
    if is_sparse(weights):
        entries = weights.sorted_indices().tocoo()
        rows, columns, values = entries.row, entries.col, entries.data
    else:
        rows, columns = weights.nonzero()
        values = weights[rows, columns]
    places = rows.astype(np.int64) * problem.n_states + columns
    for array in (np.array([problem.n_states], "<i8"), places.astype("<i8"), values.astype("<f8")):
        digest.update(array.tobytes())
    return digest.hexdigest()
