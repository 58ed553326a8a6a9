"""Check a proof for cycle clustering: ``python checker.py chain.cyc proof.npz``.

It exits with 0 if the proof holds, 1 if it does not, and 2 if a file is unreadable. docs/proofs.md
gives the format, and says why each rule is sound.

All arithmetic is on integers and fractions. Arrays of dtype object hold Python's integers, which
cannot overflow. For the 64-bit arrays, each function says how large their entries can get.
"""

import math
import os
import re
import sys
import zipfile
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

FORMAT_VERSION = 1
LEAF, SPLIT, CERTIFICATE = 0, 1, 2
LOW_BITS = 14  # of a factor, after its binary point
MAX_STATES, MAX_CLUSTERS, MAX_CELLS, MAX_BYTES = 2_000, 100, 2**23, 2**28

# These two belong to the definition of the problem.
FLOW_TOLERANCE = Fraction(1, 10**7)  # of the weight off the diagonal
WEIGHT_TOLERANCE = Fraction(1, 10**9)


class Unreadable(Exception):
    """A file is damaged, too large, or of another format."""


class Rejected(Exception):
    """The proof does not hold for this instance."""


def require(condition: Any, fault: str) -> None:
    if not condition:
        raise Rejected(fault)


def within(array: np.ndarray, low: int, high: int) -> bool:
    """Whether low <= entry < high throughout."""
    return array.size == 0 or (low <= int(array.min()) and int(array.max()) < high)


def divide_up(numerator: Any, denominator: int) -> Any:
    return -(-numerator // denominator)


def read_cyc(path: str) -> np.ndarray:
    """W from a line ``# p N M`` and N rows of decimal numbers."""
    try:
        with open(path, encoding="utf-8-sig") as stream:
            text = stream.read(MAX_BYTES + 1)
        header = re.search(r"^[ \t]*#[ \t]*p[ \t]+([0-9]+)[ \t]+[0-9]+[ \t]*$", text, re.MULTILINE)
        if header is None or int(header[1]) > MAX_STATES or len(text) > MAX_BYTES:
            raise ValueError(f"expected a line '# p N M', with N at most {MAX_STATES}")
        lines = [line for line in text.split("\n") if line.strip(" \t")[:1] not in ("", "#")]
        rows = [line.split() for line in lines if re.fullmatch(r"[0-9eE.+\- \t]*", line)]
        if {len(lines), len(rows), *map(len, rows)} != {int(header[1])}:
            raise ValueError(f"expected {header[1]} rows of {header[1]} numbers")
        weights = np.array([[float(cell) for cell in row] for row in rows])
        if not np.isfinite(weights).all() or weights.min() < -1e-12 * weights.max():
            raise ValueError("an entry is negative or not finite")
    except (OSError, ValueError) as error:
        raise Unreadable(f"cannot read {path}: {error}") from None
    if weights.min() < 0:
        print("note: negative entries of up to 1e-12 of the largest count as 0")
    return np.maximum(weights, 0)


class Proof:
    """The arrays of a .npz file. Sizes are checked before unpacking, and nothing is unpickled."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = path
        try:
            if not os.path.isfile(path):
                raise ValueError("there is no such file")
            self.archive = zipfile.ZipFile(path)
            members = self.archive.infolist()
            # Else another reader of the file could see other labels than those checked here.
            names = {m.filename for m in members if re.fullmatch(r"\w+\.npy", m.filename)}
            if len(names) < len(members):
                raise ValueError("its members are not .npy files with distinct names")
            if any(m.file_size > MAX_BYTES or m.compress_type not in (0, 8) for m in members):
                raise ValueError("a member is too large, or neither stored nor deflated")
        except Exception as error:  # zipfile has many kinds
            raise Unreadable(f"cannot read the proof {path}: {str(error)[:200]}") from None
        if (version := self.integer("format_version")) != FORMAT_VERSION:
            raise Unreadable(f"{path}: its format_version is {version}, not {FORMAT_VERSION}")

    def integer(self, name: str) -> int:
        return int(self.integers(name, 0))

    def integers(self, name: str, dimensions: int) -> np.ndarray:
        return self._array(name, "b1 i1 i2 i4 i8 u1 u2 u4", dimensions).astype(np.int64)

    def real(self, name: str) -> float:
        return float(self._array(name, "f8", 0))

    def _array(self, name: str, types: str, dimensions: int) -> np.ndarray:
        try:
            with self.archive.open(f"{name}.npy") as stream:
                if np.lib.format.read_magic(stream) != (1, 0):
                    raise ValueError("it is not in version 1.0 of the .npy format")
                shape, is_fortran, dtype = np.lib.format.read_array_header_1_0(stream)
                if dtype.str[1:] not in types.split() or len(shape) != dimensions:
                    raise ValueError("it has the wrong type or number of dimensions")
                if (
                    min(shape, default=0) < 0
                    or math.prod(max(k, 1) for k in shape) > MAX_BYTES // 8
                ):
                    raise ValueError("it is too large")
                entries = np.frombuffer(stream.read(MAX_BYTES), dtype)
                return entries.reshape(shape, order="F" if is_fortran else "C")
        except Exception as error:
            raise Unreadable(f"cannot read {name} in {self.path}: {str(error)[:200]}") from None


class Task(NamedTuple):
    """What the claim is about, besides W."""

    n_states: int
    n_clusters: int
    min_size: int
    max_size: int
    alpha: float
    min_weight: float
    max_weight: float
    allow_backflow: bool
    must_link: list[list[int]]
    cannot_link: list[list[int]]


def read_task(proof: Proof) -> Task:
    links = [proof.integers(name, 2) for name in ("must_link", "cannot_link")]
    require(all(one.shape[1] == 2 and len(one) <= 2**20 for one in links), "links have a bad shape")
    counts = map(proof.integer, ("n_states", "n_clusters", "min_size", "max_size"))
    reals = map(proof.real, ("alpha", "min_weight", "max_weight"))
    backflow = bool(proof.integer("allow_backflow"))
    return Task._make((*counts, *reals, backflow, links[0].tolist(), links[1].tolist()))


class Instance:
    """The problem in exact numbers, and its costs rounded up to whole multiples of ``unit``.

    A table ``domains[i, k]`` says whether state i may take label k.
    """

    def __init__(self, weights: np.ndarray, task: Task, grid: int) -> None:
        self.task, self.n, self.m = task, len(weights), task.n_clusters
        n, links = self.n, np.array(task.must_link + task.cannot_link, np.int64)
        require(weights.shape == (task.n_states,) * 2, "the claim has another number of states")
        require(
            n <= MAX_STATES and weights.dtype == np.float64, "W is too large, or not of doubles"
        )
        require(np.isfinite(weights).all() and weights.min() >= 0, "W is negative or not finite")
        require(3 <= self.m <= min(n, MAX_CLUSTERS), "the number of clusters is out of range")
        require(within(links, 0, n), "a link names no state")
        reals = (task.alpha, task.min_weight, task.max_weight)
        require(all(0 <= real < math.inf for real in reals), "alpha or a weight is out of range")
        require(abs(grid) < 2200, "the grid is out of range")

        # A double is an integer times a power of two: W = self.whole * self.step.
        mantissas, exponents = np.frexp(weights)
        integers = np.ldexp(mantissas, 53).astype(np.int64).astype(object)
        self.whole = integers << (exponents - exponents.min()).astype(object)
        self.step, self.unit = Fraction(2) ** (int(exponents.min()) - 53), Fraction(2) ** grid
        self.alpha, total, trace = Fraction(task.alpha), self.whole.sum(), self.whole.trace()
        self.diagonal = self.alpha * trace * self.step
        self.least_flow = -FLOW_TOLERANCE * (total - trace) * self.step

        self.net = self._on_grid(self.whole - self.whole.T, self.step)
        self.stay = self._on_grid(self.whole * ~np.eye(n, dtype=bool), self.alpha * self.step)
        self.best = np.triu(np.maximum(np.maximum(self.net, self.net.T), self.stay + self.stay.T))

        # (loads, floor, scale): in every cluster, the members' loads sum to the floor or more.
        ones, rows = np.ones(n, object), self.whole.sum(axis=1)
        self.quotas = [(ones, max(task.min_size, 1), 1), (-ones, -task.max_size, 1)]
        for sign, limit in ((1, task.min_weight), (-1, task.max_weight)):
            floor = sign * Fraction(limit) - WEIGHT_TOLERANCE
            scale = (total or 1) * floor.denominator
            self.quotas.append((sign * floor.denominator * rows, int(floor * scale), scale))

        self.leaders = np.arange(n)  # the same for states that must-links join
        for i, j in task.must_link:
            self.leaders[self.leaders == self.leaders[j]] = self.leaders[i]

    def _on_grid(self, integers: np.ndarray, factor: Fraction) -> np.ndarray:
        """The entries' sizes sum to less than 2^51."""
        ratio = factor / self.unit
        require(abs(integers).sum() * ratio < 2**50, "the grid is too fine for these weights")
        return divide_up(integers * ratio.numerator, ratio.denominator).astype(np.int64)

    def value(self, labels: np.ndarray) -> Fraction | None:
        """The objective, or None if the labels are infeasible."""
        members = [labels == k for k in range(self.m)]
        sums = [self.whole[member].sum(axis=0) for member in members]
        cells = [[int(row[member].sum()) * self.step for member in members] for row in sums]
        flows = [cells[k - 1][k] - cells[k][k - 1] for k in range(self.m)]
        is_feasible = (
            (self.task.allow_backflow or min(flows) >= self.least_flow)
            and all(loads[one].sum() >= floor for loads, floor, _ in self.quotas for one in members)
            and all(labels[i] == labels[j] for i, j in self.task.must_link)
            and all(labels[i] != labels[j] for i, j in self.task.cannot_link)
        )
        coherence = sum(cells[k][k] for k in range(self.m))
        return sum(flows) + self.alpha * coherence if is_feasible else None

    def narrow(self, domains: np.ndarray) -> None:
        """Remove the labels that the links rule out."""
        before = domains.size + 1
        while domains.sum() < before:
            before = domains.sum()
            for i, j in self.task.must_link:
                domains[i] = domains[j] = domains[i] & domains[j]
            for link in self.task.cannot_link:
                for i, j in (link, link[::-1]):
                    if self.leaders[i] == self.leaders[j] or domains[i].sum() == 1:
                        domains[j] &= ~domains[i]

    def is_infeasible(self, domains: np.ndarray) -> bool:
        """Whether a simple rule shows that the domains hold no feasible labelling."""
        is_free = domains.sum(axis=1, keepdims=True) > 1
        fixed, free = domains & ~is_free, domains & is_free
        missing = sum(max(self.quotas[0][1] - size, 0) for size in fixed.sum(axis=0).tolist())
        if missing > int(is_free.sum()) or int(domains.sum(axis=0).min()) < self.quotas[0][1]:
            return True
        if self.task.allow_backflow:
            return False
        # Twice f_k at best: a pair of free states gives each of them half of its best case.
        forward = np.maximum(self.net, 0)
        leaving = 2 * self.net @ fixed + forward @ free
        entering = 2 * self.net.T @ fixed + forward.T @ free
        for k in range(self.m):
            terms = np.zeros(domains.shape, np.int64)
            terms[:, k - 1], terms[:, k] = leaving[:, k], entering[:, k - 1]
            most = np.where(free, terms, -(2**60)).max(axis=1)[is_free[:, 0]].sum()
            most += 2 * self.net[fixed[:, k - 1]][:, fixed[:, k]].sum()
            if int(most) * self.unit < 2 * self.least_flow:
                return True
        return False


def correlate(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Z[g, h, d] = the sum over r and s of left[g, r, s] * right[h, r, s + d]."""
    size, _, m = left.shape
    rows = left.reshape(size, -1)
    shifted = (np.roll(right, -d, axis=2).reshape(size, -1) for d in range(m))
    return np.stack([rows @ columns.T for columns in shifted], axis=2)


def add_squares(table: np.ndarray, factor: np.ndarray) -> None:
    """Add a sum of squares, which no labelling makes negative. No entry grows by 2^54."""
    size, _, m = table.shape
    require(factor.shape[::2] == (size, m) and factor.shape[1] <= size, "a factor has a bad shape")
    require(within(factor, -(2**40), 2**40), "a factor is too large")
    # A group's entries, at most 2^15, have a norm of at most 2^40, and their low parts of 2^21.
    # So by Cauchy and Schwarz no sum below exceeds 2 (2^40 + 2^21) 2^21.
    rough = abs(factor) // 2**20 + 1
    require((rough * rough).sum(axis=(1, 2)).max() <= 2**40, "a factor is too large")
    high = (factor + 2 ** (LOW_BITS - 1)) // 2**LOW_BITS
    low = factor - high * 2**LOW_BITS
    # a^2 = 2^28 high^2 + (2 a - low) low, where the cross terms may stand on either side.
    remainder = np.zeros_like(table)
    for start in range(0, factor.shape[1], 32):
        used = factor[:, start : start + 32].any(axis=(1, 2))  # a factor is mostly triangular
        part, block = (used, slice(start, start + 32)), np.ix_(used, used)
        if used.any():
            table[block] += correlate(high[part], high[part])
            remainder[block] += correlate(2 * factor[part] - low[part], low[part])
    table += divide_up(remainder, 4**LOW_BITS)


def add_cuts(
    table: np.ndarray, functions: np.ndarray, cuts: np.ndarray, multipliers: np.ndarray
) -> int:
    """Add triangle cuts, and return their right-hand side. No entry grows by 2^58."""
    size, _, m = table.shape
    require(functions.shape[1] == m and len(functions) <= 256, "the functions have a bad shape")
    require(within(functions, 0, 2**16), "a function is out of range")
    require(cuts.shape == (len(multipliers), 7) and len(cuts) * m <= 2**26, "cuts have a bad shape")
    groups, shifts, kinds = cuts[:, :3], cuts[:, 3:6], cuts[:, 6]
    require(within(groups, 0, size) and within(shifts, 0, m) and within(kinds, 0, len(functions)),
            "a cut names no group, shift or function")  # fmt: skip
    require(within(multipliers, 0, 2**56), "a cut's multiplier is negative or too large")
    exact, d = multipliers.astype(object), np.arange(m)
    require(exact.dot(functions.max(axis=1)[kinds]) < 2**56, "the multipliers are too large")
    for side in range(3):
        cells = (groups[:, side] * size + groups[:, (side + 1) % 3])[:, None] * m + d
        terms = multipliers[:, None] * functions[kinds[:, None], (d - shifts[:, side, None]) % m]
        np.add.at(table.reshape(-1), cells.ravel(), terms.ravel())
    # Three differences round a triangle sum to 0. least[p, t] is the least that p(u) + p(v) + p(w)
    # can be where u + v + w = t.
    two = (functions[:, None, :] + functions[:, (d[:, None] - d) % m]).min(axis=2)
    least = (functions[:, None, :] + two[:, (d[:, None] - d) % m]).min(axis=2)
    return int(exact.dot(least[kinds, -shifts.sum(axis=1) % m]))


def add_quotas(
    table: np.ndarray, instance: Instance, groups: np.ndarray, shifts: np.ndarray, rows: np.ndarray
) -> None:
    """Add products of clusters' surpluses, which are not negative. No entry grows by 2^58."""
    size, _, m = table.shape
    require(rows.shape[1] == 4, "the quota rows have a bad shape")
    for column, limit in zip(rows.T, (len(instance.quotas), size + 1, m, 2**62), strict=True):
        require(within(column, 0, limit), "a quota row is out of range or negative")
    require(len(np.unique(rows[:, :3], axis=0)) == len(rows), "a quota row is repeated")
    for quota in np.unique(rows[:, 0]).tolist():
        loads, floor, scale = instance.quotas[quota]
        surplus = np.zeros((size, m), object)
        for load, group, shift in zip(loads, groups.tolist(), shifts.tolist(), strict=True):
            if group < 0:
                floor -= max(load, 0)
            else:
                surplus[group, shift] += load
        if floor > 0 and min(loads) >= 0:
            surplus = np.minimum(surplus, floor)
        surplus[0] -= floor
        weighted = np.zeros((size, m), object)
        for _, group, d, multiplier in rows[rows[:, 0] == quota].tolist():
            if group < size:
                weighted[group, d] += multiplier * scale
            else:
                weighted += multiplier * np.roll(surplus, d, axis=1)
        # The members of a group with label c and shift s lie in cluster c + s.
        terms = divide_up(correlate(weighted[:, None], surplus[:, None]), scale * scale)
        require(within(terms, -(2**56), 2**56), "a quota's multipliers are too large")
        table += terms.astype(np.int64)[:, :, -np.arange(m)]


def tabulate(
    instance: Instance, proof: Proof, number: int, coarse: int, domains: np.ndarray
) -> tuple[np.ndarray, np.ndarray, int]:
    """Return a certificate's groups, table and constant, in 2^coarse units of the grid.

    A feasible labelling costs at most the constant plus all table[g, h, c_h - c_g].
    """
    n, m, groups = instance.n, instance.m, proof.integers(f"groups_{number}", 1)
    require(len(groups) == n and within(groups, -1, n + 1), "the groups do not fit the states")
    size, anchored, inside = max(int(groups.max()), 0) + 1, groups == 0, groups >= 0
    require(size * size * m <= MAX_CELLS and size * m <= 2**15, "there are too many groups")
    require(0 <= coarse < 60, "the coarsening is out of range")
    require((domains[anchored].sum(axis=1) == 1).all(), "a state of group 0 is not fixed")
    joined = set(zip(groups[groups > 0].tolist(), instance.leaders[groups > 0], strict=True))
    require(len(dict(joined)) == size - 1, "a group is empty")
    require(len(joined) == size - 1, "the states of a group are not must-linked")
    shifts = np.where(anchored, domains.argmax(axis=1), 0)

    table, kept = np.zeros((size, size, m), np.int64), np.ix_(inside, inside)
    pairs, offsets = groups[:, None] * size + groups, shifts[:, None] - shifts
    for difference, costs in enumerate((instance.stay, instance.net)):
        cells = pairs * m + (difference + offsets) % m
        np.add.at(table.reshape(-1), cells[kept].ravel(), costs[kept].ravel())
    table = divide_up(table, 2**coarse)
    constant = divide_up(int(instance.best.sum() - instance.best[kept].sum()), 2**coarse)
    add_squares(table, proof.integers(f"factor_{number}", 3))
    cuts = proof.integers(f"cuts_{number}", 2), proof.integers(f"multipliers_{number}", 1)
    constant -= add_cuts(table, proof.integers("functions", 2), *cuts)
    add_quotas(table, instance, groups, shifts, proof.integers(f"quotas_{number}", 2))
    return groups, table, constant


def apply_certificate(
    instance: Instance, proof: Proof, number: int, coarse: int, domains: np.ndarray, target: int
) -> None:
    """Remove each label with which no labelling costs more than ``target``: all, if none does."""
    groups, table, constant = tabulate(instance, proof, number, coarse, domains)
    size, _, m = table.shape
    d, free = np.arange(m), np.flatnonzero(groups > 0)
    allowed = np.ones(table.shape, bool)
    allowed[0, groups[free]], allowed[groups[free], 0] = domains[free], domains[free][:, -d]
    for i, j in instance.task.cannot_link:
        if groups[i] > 0 and groups[j] > 0:
            allowed[groups[i], groups[j], 0] = allowed[groups[j], groups[i], 0] = False
    allowed[range(size), range(size)] = d == 0
    both = table + table.transpose(1, 0, 2)[:, :, -d]  # below 2^61 in size
    largest = np.where(allowed, both, -(2**62)).max(axis=2)
    excess = constant + largest.sum(dtype=object) // 2 - (target >> coarse)
    if excess <= 0:
        domains[:] = False
        return

    # Giving group h label k costs, for each group g, the cheapest way to close (0, g, h).
    most = 2**62 // (2 * size)
    slack = np.where(allowed, np.minimum(largest[:, :, None] - both, most), most)
    cheapest = np.full((size - 1, size, m), 2 * most)
    for label in range(m):
        through = slack[0, 1:, label, None, None] + np.roll(slack[1:], label, axis=2)
        cheapest = np.minimum(cheapest, through)
    domains[free] &= cheapest.sum(axis=0)[groups[free]] < min(excess, 2**62 + 1)


def check_tree(
    instance: Instance, proof: Proof, bound: float, progress: Callable[[int, int], object]
) -> None:
    """Show that no feasible labelling exceeds ``bound``, by taking the steps in turn."""
    n, m, steps = instance.n, instance.m, proof.integers("steps", 2)
    require(steps.shape[1] == 3, "the steps have a bad shape")
    # On the grid and without the diagonal, every feasible labelling costs more than this.
    target = -int(np.maximum(instance.net, 0).sum()) - 1
    if not instance.task.allow_backflow:
        target = max(target, m * instance.least_flow // instance.unit - 1)
    if bound > -math.inf:
        target = max(target, (Fraction(bound) - instance.diagonal) // instance.unit)

    pivot = proof.integer("pivot")
    require(0 <= pivot < n, "the pivot is no state")
    root = np.full((n, m), int(instance.best.sum()) > target)
    root[pivot, 1:] = False  # rotating the labels changes nothing
    waiting = [root]
    for place, step in enumerate(steps):
        kind, first, second = step.tolist()
        try:
            require(waiting, "it comes after the end of the tree")
            require(len(waiting) <= min(n * m, 2**28 // (n * m)), "the tree is too deep")
            domains = waiting[-1]
            instance.narrow(domains)
            is_open = domains.any(axis=1).all()
            if kind == SPLIT:
                require(0 <= first < n and 0 <= second < m, "it names no state or label")
                waiting.append(domains.copy())
                waiting[-1][first] &= np.arange(m) == second
                domains[first, second] = False
            elif kind == CERTIFICATE:
                if is_open:
                    apply_certificate(instance, proof, first, second, domains, target)
            else:
                require(kind == LEAF, "it is of no known kind")
                if is_open and domains.sum() == n:
                    value = instance.value(domains.argmax(axis=1))
                    require(value is None or value <= bound, "its labelling exceeds the bound")
                elif is_open:
                    require(instance.is_infeasible(domains), "this leaf may exceed the bound")
                waiting.pop()
        except Rejected as error:
            raise Rejected(f"step {place}: {error}") from None
        progress(place + 1, len(steps))
    require(not waiting, f"step {len(steps)}: it is missing, and the tree is not complete")


def check(
    weights: np.ndarray, proof: Proof, progress: Callable[[int, int], object] = lambda *_: None
) -> tuple[Task, Fraction | None, float]:
    """Return the task, the labels' exact objective if there are any, and the proven bound."""
    task, labels = read_task(proof), proof.integers("labels", 1)
    objective, bound, value = proof.real("objective"), proof.real("bound"), None
    require(bound < math.inf, "the claim has no bound")
    instance = Instance(weights, task, proof.integer("grid"))
    if len(labels) or objective != -math.inf:
        require(len(labels) == instance.n and within(labels, 0, instance.m), "labels do not fit")
        if (value := instance.value(labels)) is None:
            raise Rejected("the labels are infeasible")
        require(objective <= value, "the labels do not reach the claimed objective")
        require(value <= bound, "the labels exceed the bound")
    check_tree(instance, proof, bound, progress)
    return task, value, bound


def statement(task: Task, value: Fraction | None, bound: float) -> str:
    """What `check` has proven, in words."""
    lines = [", ".join(f"{name} = {entry}" for name, entry in task._asdict().items())]
    if bound == -math.inf:
        return f"{lines[0]}\nproven: infeasible; no clustering meets the constraints"
    lines.append(f"proven: no clustering has an objective above {bound!r}")
    if value is not None:
        lines.append(
            f"proven: the labels are feasible, with an objective of about {float(value):.15g}"
        )
        if Fraction(bound) - value <= abs(value) / 10**6:
            lines.append("proven: they are optimal, to a relative gap of 1e-6")
        else:
            lines.append("not proven optimal: the gap exceeds 1e-6")
    return "\n".join(lines)


def main(arguments: list[str]) -> int:
    def progress(done: int, total: int) -> None:
        if sys.stderr.isatty():
            print(
                f"step {done} of {total}",
                end="\r\x1b[K" if done == total else "\r",
                file=sys.stderr,
            )

    try:
        if len(arguments) != 2:
            raise Unreadable("usage: python checker.py INSTANCE.cyc PROOF.npz")
        print(statement(*check(read_cyc(arguments[0]), Proof(arguments[1]), progress)))
    except (Unreadable, MemoryError) as error:
        print(f"error: {str(error) or 'out of memory'}", file=sys.stderr)
        return 2
    except Rejected as error:
        print(f"rejected: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
