"""Simulated systems whose cycle is known, recorded as people record them: many frames a turn."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter


@dataclass
class System:
    runs: np.ndarray  # run, frame, coordinate
    phase: np.ndarray  # run, frame; in radians, growing along the cycle
    wells: int | None = None  # None for an oscillator, which any m suits

    @property
    def period(self):
        """Frames for one net turn."""
        return 2 * np.pi / np.diff(np.unwrap(self.phase)).mean()

    def agreement(self, labels, m):
        """1 where the labels follow the phase once round, and near 0 where they wind.

        For wells it is the share of frames with their well's label, up to a rotation.
        """
        labels, phase = np.ravel(labels), self.phase.ravel()
        if self.wells:
            well = np.round(phase * self.wells / (2 * np.pi)).astype(int)
            share = np.bincount((labels - well)[labels >= 0] % m).max() / len(labels)
            return share if m == self.wells else 0.0
        even = 2 * np.pi * phase.argsort().argsort() / len(phase)
        fit = np.mean((labels >= 0) * np.exp(1j * (2 * np.pi * labels / m - even)))
        return abs(fit) / np.sinc(1 / m)

    def is_found_by(self, labels, m, period):
        """An agreement of 0.9 for wells or 0.8 for an oscillator, and the period to 10%."""
        if period is None or abs(period / self.period - 1) > 0.1:
            return False
        return self.agreement(labels, m) >= (0.9 if self.wells else 0.8)

    def beside(self, columns):
        return replace(self, runs=np.concatenate([self.runs, columns], axis=2))

    def with_unrelated(self, seed, memories):
        """Add one coordinate for each memory, in frames, that has nothing to do with the cycle."""
        return self.beside(red_noise(seed, self.phase.shape, memories))

    def chopped(self, frames):
        """Cut the runs into short ones, in random order."""
        order = np.random.default_rng(0).permutation(self.phase.size // frames)
        runs = self.runs.reshape(-1, frames, self.runs.shape[2])[order]
        return replace(self, runs=runs, phase=self.phase.reshape(-1, frames)[order])

    def blurred(self, seed, noise):
        random = np.random.default_rng([seed, 2])
        return replace(self, runs=self.runs + noise * random.normal(size=self.runs.shape))


def red_noise(seed, shape, memories):
    random, columns = np.random.default_rng([seed, 1]), []
    for keep in np.exp(-1 / np.asarray(memories)):
        kicks = random.normal(size=shape)
        kicks[:, 1:] *= np.sqrt(1 - keep**2)
        columns.append(lfilter([1], [1, -keep], kicks))
    return np.stack(columns, axis=2)


def simulate(drift, start, frames, dt, noise, every, random, settle=300):
    x, kept = start, []
    for step in range((frames + settle) * every):
        x = x + dt * drift(x) + noise * np.sqrt(dt) * random.normal(size=x.shape)
        if step % every == 0:
            kept.append(x)
    return np.swapaxes(kept[settle:], 0, 1)


def ring(seed, wells=3, drive=1.5, depth=4.0, runs=20, frames=5000, settle=300):
    """Diffusion between wells on a ring. With no drive it is reversible."""
    random = np.random.default_rng(seed)

    def drift(x):
        z = x[:, 0] + 1j * x[:, 1]
        r = np.abs(z) + 1e-9
        along = drive * r - depth * np.sin(wells * np.angle(z)) / np.maximum(r, 0.3)
        v = z / r * (-16 * (r - 1) + 1j * along)
        return np.column_stack([v.real, v.imag])

    x = simulate(drift, random.normal(size=(runs, 2)), frames, 0.01, 0.9, 2, random, settle)
    return System(x, np.arctan2(x[..., 1], x[..., 0]), wells)


def brusselator(seed, runs=10, frames=4000):
    random = np.random.default_rng(seed)

    def drift(s):
        x, y = np.abs(s.T)
        return np.column_stack([1 + x * x * y - 4 * x, 3 * x - x * x * y])

    x = simulate(drift, random.uniform(1, 3, (runs, 2)), frames, 0.01, 0.08, 10, random)
    return System(x, -np.arctan2(x[..., 1] - 3, x[..., 0] - 1))


def sensors(seed, channels=8, runs=1, frames=20000):
    """A noisy limit cycle, seen through several noisy channels in different units."""
    random = np.random.default_rng(seed)

    def drift(x):
        z = x[:, 0] + 1j * x[:, 1]
        v = z * (1 + 1j - np.abs(z) ** 2)
        return np.column_stack([v.real, v.imag])

    x = simulate(drift, random.normal(size=(runs, 2)), frames, 0.02, 0.25, 5, random)
    mixing = random.normal(size=(2, channels))
    seen = x @ mixing + 0.2 * random.normal(size=(runs, frames, channels))
    units = 10.0 ** random.integers(-2, 4, channels)
    return System(seen * units, np.arctan2(x[..., 1], x[..., 0]))


def rotor(seed, period=50.0, jitter=0.05, noise=0.1, runs=1, frames=5000):
    """A point that goes round a circle, with a phase that diffuses by ``jitter`` a frame."""
    random = np.random.default_rng(seed)
    steps = 2 * np.pi / period + jitter * random.normal(size=(runs, frames))
    phase = random.uniform(0, 2 * np.pi, (runs, 1)) + steps.cumsum(axis=1)
    system = System(np.stack([np.cos(phase), np.sin(phase)], axis=2), np.angle(np.exp(1j * phase)))
    return system.blurred(seed, noise)


def focus(seed, period=45.0, memory=20.0, frames=15000):
    """A damped oscillation that noise keeps going, as in many climate indices."""
    kicks = np.random.default_rng(seed).normal(size=(1, frames, 2)) @ [1, 1j]
    z = lfilter([1], [1, -np.exp(2j * np.pi / period - 1 / memory)], kicks)
    return System(np.stack([z.real, z.imag], axis=2), np.angle(z))


def hops(seed, stays=(100, 100, 100), back=0.1, noise=0.15, dimension=2, frames=40000):
    """Jumps round wells with these mean stays: on a circle, or else at random places."""
    random, m = np.random.default_rng(seed), len(stays)
    visits = random.choice([1, -1], 3 * frames // min(stays), p=[1 - back, back]).cumsum() % m
    well = np.repeat(visits, random.geometric(1 / np.asarray(stays)[visits]))[None, :frames]
    angles = 2 * np.pi * np.arange(m) / m
    places = np.column_stack([np.cos(angles), np.sin(angles)])
    if dimension != 2:
        places = random.normal(size=(m, dimension))
    within = noise * red_noise(seed + 1000, well.shape, [2] * dimension)
    return System(places[well] + within, angles[well], m)


def lorenz(seed, runs=10, frames=3000):
    """Its cycle is the swing of z, in both wings at once, which no plane shows."""
    random = np.random.default_rng(seed)

    def drift(s):
        x, y, z = s.T
        return np.column_stack([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z])

    s = simulate(drift, random.normal(10, 3, (runs, 3)), frames, 0.004, 0.1, 5, random)
    return System(s, np.arctan2(s[..., 2] - 27, np.hypot(s[..., 0], s[..., 1]) - 12))


def van_der_pol(seed, runs=10, frames=2000):
    """A relaxation oscillator, which creeps and jumps."""
    random = np.random.default_rng(seed)

    def drift(s):
        x, y = s.T
        return np.column_stack([4 * (x - x**3 / 3 - y), x / 4])

    s = simulate(drift, random.normal(size=(runs, 2)), frames, 0.02, 0.05, 4, random)
    return System(s, np.arctan2(s[..., 1] / 0.7, s[..., 0] / 2))
