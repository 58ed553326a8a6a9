"""Chains whose stationary distribution is known, because they are built from a balanced W."""

import numpy as np
import scipy.sparse


def from_cycles(n, cycles):
    """Return (P, pi) for the sum of closed walks: (array of one walk a row, their weights)."""
    rows = np.concatenate([walks.ravel() for walks, _ in cycles])
    columns = np.concatenate([np.roll(walks, -1, axis=1).ravel() for walks, _ in cycles])
    values = np.concatenate(
        [np.repeat(np.broadcast_to(flow, len(walks)), walks.shape[1]) for walks, flow in cycles]
    )
    flux = scipy.sparse.csr_array((values, (rows, columns)), shape=(n, n))
    weights = flux.sum(axis=1)
    return scipy.sparse.csr_array(flux / weights[:, None]), weights / weights.sum()


def weakly_coupled(n, n_blocks, coupling=1e-15, degree=6):
    """Random blocks of very different weight, joined in a ring by one weak link each."""
    random = np.random.default_rng(1)
    blocks = np.arange(n).reshape(n_blocks, -1)
    scale = 10.0 ** random.uniform(-3, 0, n_blocks)
    cycles = [
        (random.permuted(blocks, axis=1), scale * random.uniform(0.2, 1)) for _ in range(degree)
    ]
    return from_cycles(n, [*cycles, (blocks[:, :1].T, coupling)])


def periodic(n, period=4, degree=6):
    random = np.random.default_rng(2)
    layers = np.arange(n).reshape(period, -1)
    walks = [random.permuted(layers, axis=1).T for _ in range(degree)]
    return from_cycles(n, [(walk, random.uniform(0.1, 1, len(walk))) for walk in walks])


def lattice(shape, depth=41.0):
    """A walk on a torus with several wells and a drift. Depth 41 gives weights down to 1e-18."""
    states = np.arange(np.prod(shape)).reshape(shape)
    waves = [np.cos(6 * np.pi * np.indices(shape)[axis] / size) for axis, size in enumerate(shape)]
    density = np.exp(-depth * (1 + np.mean(waves, axis=0)) / 2).ravel()
    steps = [np.roll(states, 1, axis) for axis in range(len(shape))]
    walks = [np.stack([states.ravel(), step.ravel()], axis=1) for step in steps]
    walks.append(states.reshape(-1, shape[-1]))
    return from_cycles(states.size, [(walk, density[walk].min(axis=1)) for walk in walks])
