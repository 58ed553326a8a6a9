"""The memory and the cores that this process may use, which can be far less than the host has."""

import importlib
import math
import os
import resource
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path, PurePosixPath

from threadpoolctl import LibController, ThreadpoolController

_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
# For cgroup v2 and v1: the limit, the usage, and the part of it that is cache and can be dropped.
_MEMORY_FILES = (
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)

_blas_lock = threading.Lock()
_blas_requests: dict[object, int] = {}
_blas_originals: dict[str, tuple[LibController, int]] = {}


def usable_cores() -> int:
    """The cores within the affinity mask and every cgroup's quota."""
    has_mask = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_mask else os.cpu_count() or 1
    for group in _own_groups("cpu"):
        version_1 = _words(group / "cpu.cfs_quota_us") + _words(group / "cpu.cfs_period_us")
        quota = _words(group / "cpu.max") or version_1
        if len(quota) == 2 and all(word.isdigit() and int(word) for word in quota):
            cores = min(cores, math.ceil(int(quota[0]) / int(quota[1])))
    return cores


def free_memory() -> int:
    """The bytes that can still be allocated, within the host, the rlimits and every cgroup."""
    import psutil

    room, held = [psutil.virtual_memory().available], psutil.Process().memory_info()
    data = getattr(held, "data", held.rss)
    for kind, used in ((resource.RLIMIT_AS, held.vms), (resource.RLIMIT_DATA, data)):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            room.append(limit - used)
    for group in _own_groups("memory"):
        for limit_file, usage_file, idle in _MEMORY_FILES:
            figures = _words(group / limit_file) + _words(group / usage_file)
            if len(figures) == 2 and all(map(str.isdigit, figures)):
                words = _words(group / "memory.stat")
                cached = int(words[words.index(idle) + 1]) if idle in words else 0
                room.append(int(figures[0]) - int(figures[1]) + cached)
    return max(min(room), 0)


def _own_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's cgroup and its ancestors. A container may see only the root."""
    for line in _text(_OWN_GROUPS).splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            root, path = _GROUPS / (controllers and controller), PurePosixPath(name.lstrip("/"))
            yield from (root / folder for folder in (path, *path.parents))


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""


def _words(path: Path) -> list[str]:
    return _text(path).split()


@contextmanager
def blas_threads(count: int, with_scipy: bool = False) -> Iterator[None]:
    """Limit the threads of BLAS. SciPy has its own copy, which must be loaded to be limited.

    The limit is the process's, so the last solve to end puts back what the first one found.
    """
    if with_scipy:
        importlib.import_module("scipy.linalg")
    with _blas_lock:
        _blas_requests[request := object()] = count
        for pool in _blas_pools("scipy.linalg" in sys.modules).lib_controllers:
            _blas_originals.setdefault(pool.filepath, (pool, pool.num_threads))
            pool.set_num_threads(count)
    try:
        yield
    finally:
        with _blas_lock:
            del _blas_requests[request]
            for pool, original in _blas_originals.values():
                pool.set_num_threads(next(reversed(_blas_requests.values()), original))
            if not _blas_requests:
                _blas_originals.clear()


@cache
def _blas_pools(has_scipy: bool) -> ThreadpoolController:
    """Finding the BLAS libraries takes longer than a small solve, so it is done once."""
    return ThreadpoolController().select(user_api="blas")
