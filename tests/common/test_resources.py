import os
import resource

import pytest

from cycleplugins._common import resources


@pytest.fixture
def cgroup(tmp_path, monkeypatch):
    def write(own, files):
        (tmp_path / "own").write_text(own)
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(resources, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(resources, "_GROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    return write


def test_without_cgroups_the_affinity_counts(cgroup):
    assert resources.usable_cores() == 8
    assert resources.free_memory() > 10**7


def test_version_2_takes_the_tightest_ancestor(cgroup):
    job = {"job/cpu.max": "250000 100000", "job/memory.max": "9000", "job/memory.current": "5000"}
    step = {"job/step/cpu.max": "max 100000", "job/step/memory.max": "max"}
    cgroup("0::/job/step\n", {**job, **step, "job/memory.stat": "anon 1\ninactive_file 300\n"})
    assert (resources.usable_cores(), resources.free_memory()) == (3, 4300)


def test_version_1_in_a_container_that_sees_only_the_root(cgroup):
    cpu = {"cpu/cpu.cfs_quota_us": "100000", "cpu/cpu.cfs_period_us": "100000"}
    memory = {"memory/memory.limit_in_bytes": "7000", "memory/memory.usage_in_bytes": "1000"}
    cgroup("4:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc\n", cpu | memory)
    assert (resources.usable_cores(), resources.free_memory()) == (1, 6000)
    cgroup("3:cpu,cpuacct:/\n", {"cpu/cpu.cfs_quota_us": "-1"})
    assert resources.usable_cores() == 8


@pytest.mark.parametrize("limited", [resource.RLIMIT_AS, resource.RLIMIT_DATA])
def test_an_rlimit_counts(cgroup, limited, monkeypatch):
    limits = {limited: (1000, 1000)}
    unlimited = (resource.RLIM_INFINITY,) * 2
    monkeypatch.setattr(resource, "getrlimit", lambda kind: limits.get(kind, unlimited))
    assert resources.free_memory() == 0
