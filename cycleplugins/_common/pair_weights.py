"""The net flow and the coherence of each pair of states, for dense and sparse weights alike."""

import numpy as np

from cycleplugins._common.matrices import Matrix
from cycleplugins._native.kernels.dense_pairs import dense_edges, dense_row_sums


def pair_edges(weights: Matrix, alpha: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return W - W^T and alpha (W + W^T) off the diagonal, as a gain table takes them."""
    if isinstance(weights, np.ndarray):
        return dense_edges(weights, alpha)
    # One complex matrix keeps the two values of an entry on one pattern, side by side in memory.
    pairs = (weights * (1 + 1j) + weights.T * (-1 + 1j)).tocsr()
    rows = np.repeat(np.arange(weights.shape[0], dtype=np.int32), np.diff(pairs.indptr))
    pairs.data[rows == pairs.indices] = 0
    pairs.eliminate_zeros()
    edges = pairs.data.view(np.float64).reshape(-1, 2)
    edges[:, 1] *= alpha
    return pairs.indptr.astype(np.int64), pairs.indices.astype(np.int32, copy=False), edges


def pair_sums(weights: Matrix, alpha: float) -> tuple[np.ndarray, ...]:
    """Return the row sums of |W - W^T|, of alpha (W + W^T) and of the larger, off the diagonal."""
    if isinstance(weights, np.ndarray):
        return dense_row_sums(weights, alpha)
    starts, _, edges = pair_edges(weights, alpha)
    net, coherence = np.abs(edges, out=edges).T
    filled = np.flatnonzero(np.diff(starts))
    sums = np.zeros((3, weights.shape[0]))
    for row, values in zip(sums, (net, coherence, np.maximum(net, coherence)), strict=True):
        row[filled] = np.add.reduceat(values, starts[filled])
    return tuple(sums)


def merge_states(weights: Matrix, groups: np.ndarray) -> Matrix:
    """Sum the rows and the columns of each group. The groups are numbered from 0, without gaps."""
    count = int(groups.max()) + 1
    if isinstance(weights, np.ndarray):
        merged = np.zeros((count, count))
        for group, row in zip(groups, weights, strict=True):
            merged[group] += np.bincount(groups, row)
        return merged
    entries = weights.tocoo()
    places = groups[entries.row], groups[entries.col]
    return type(weights)((entries.data, places), shape=(count, count))
