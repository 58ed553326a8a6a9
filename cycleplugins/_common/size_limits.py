"""The sizes past which input is refused, checked before anything is allocated."""

import math
from collections.abc import Sequence

from cycleplugins.errors import InputError

MAX_FILE_BYTES = 2**30
MAX_DENSE_STATES = 10_000
MAX_SPARSE_STATES = 1_000_000
MAX_SPARSE_ENTRIES = 50_000_000
MAX_CLUSTERS = 100


def check_dense_size(n_states: int) -> None:
    if n_states > MAX_DENSE_STATES:
        raise InputError(
            f"{n_states:,} states exceed the limit of {MAX_DENSE_STATES:,} for a dense matrix "
            f"({MAX_SPARSE_STATES:,} for a sparse one: .npz, Matrix Market or an edge list)"
        )


def check_sparse_size(n_states: int, n_entries: int = 0) -> None:
    if n_states > MAX_SPARSE_STATES:
        raise InputError(f"{n_states:,} states exceed the limit of {MAX_SPARSE_STATES:,}")
    if n_entries > MAX_SPARSE_ENTRIES:
        raise InputError(f"{n_entries:,} entries exceed the limit of {MAX_SPARSE_ENTRIES:,}")


def check_entries(n_entries: int) -> None:
    """Refuse an array that would exceed the limit for files once each entry takes 8 bytes."""
    if n_entries > MAX_FILE_BYTES // 8:
        raise InputError(f"{n_entries:,} entries exceed the limit of {MAX_FILE_BYTES // 8:,}")


def check_array_size(shape: Sequence[int]) -> None:
    if len(shape) == 2:
        check_dense_size(min(shape))
    check_entries(math.prod(shape))


def check_file_size(n_bytes: int) -> None:
    if n_bytes > MAX_FILE_BYTES:
        raise InputError(
            f"the file exceeds the limit of {MAX_FILE_BYTES / 2**30:g} GiB (uncompressed)"
        )
