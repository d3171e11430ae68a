"""The memory and the cores that a process may use, under each kind of limit."""

import os
import subprocess
import sys

import pytest
from scipy import sparse

import pymc_multiway as pmw
from pymc_multiway import machine
from pymc_multiway.machine import _control_groups

VERSION_1 = """\
33 32 0:30 {top} /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct
36 32 0:33 {top} /sys/fs/cgroup/memory rw shared:9 - cgroup cgroup rw,memory
"""
VERSION_2 = "42 32 0:39 / /sys/fs/cgroup rw - cgroup2 cgroup2 rw\n"
NO_LIMIT = 2**63 - 4096

# Each system limits the process to 100 MB and to two and a half cores.
SYSTEMS = {
    "container, version 2": (
        "0::/",
        VERSION_2,
        {"memory.max": 10**8, "cpu.max": "250000 100000"},
    ),
    "Slurm, version 2": (
        "0::/slurm/job_7/step_0",
        VERSION_2,
        {
            "slurm/memory.max": 10**9,
            "slurm/job_7/memory.max": 10**8,
            "slurm/job_7/cpu.max": "250000 100000",
            "slurm/job_7/step_0/memory.max": "max",
            "slurm/job_7/step_0/cpu.max": "max 100000",
            "slurm/job_8/memory.max": 1,
        },
    ),
    "Slurm, version 1": (
        "4:memory:/slurm/job_7/step_0\n2:cpu,cpuacct:/slurm/job_7",
        VERSION_1.format(top="/"),
        {
            "memory/memory.limit_in_bytes": NO_LIMIT,
            "memory/slurm/job_7/memory.limit_in_bytes": 10**8,
            "memory/slurm/job_7/step_0/memory.limit_in_bytes": NO_LIMIT,
            "cpu,cpuacct/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
            "cpu,cpuacct/slurm/job_7/cpu.cfs_quota_us": 250000,
            "cpu,cpuacct/slurm/job_7/cpu.cfs_period_us": 100000,
        },
    ),
    "a group inside a container, version 1": (
        "4:memory:/docker/abc/job\n2:cpu,cpuacct:/docker/abc",
        VERSION_1.format(top="/docker/abc"),
        {
            "memory/job/memory.limit_in_bytes": 10**8,
            "cpu,cpuacct/cpu.cfs_quota_us": 250000,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
        },
    ),
    "no /proc": ("", "", {"memory/memory.limit_in_bytes": 10**8, "cpu.max": "250000 100000"}),
}


@pytest.fixture
def large_machine(tmp_path, monkeypatch):
    monkeypatch.setattr(_control_groups, "_ROOT", tmp_path)
    monkeypatch.setattr(os, "cpu_count", lambda: 128)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(128), raising=False)


@pytest.fixture(params=SYSTEMS)
def limited(request, large_machine, tmp_path):
    groups, mounts, limits = SYSTEMS[request.param]
    files = {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}
    files |= {f"sys/fs/cgroup/{name}": value for name, value in limits.items()}
    for name, value in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(str(value))


def test_the_tightest_control_group_counts(limited):
    assert machine.has_room(10**8)
    assert not machine.has_room(10**8 + 1)
    assert machine.core_count() == 3
    with pytest.raises(ValueError, match=r"1,000 nodes.* is limited to 0\.1 GB"):
        pmw.models.ame(sparse.eye(1000, k=1), "binary")


def test_affinity_and_windows(large_machine, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        assert machine.core_count() == machine.capped_workers(100) == 61
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {3, 7})
    assert machine.core_count() == 2


ULIMIT = """
import resource, psutil
from pymc_multiway import machine
used = psutil.Process().memory_info().{usage}
resource.setrlimit(resource.{kind}, (used + 10**8, resource.RLIM_INFINITY))
assert machine.has_room(0.9e8)
machine.require_room("This", 1.1e8, "")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce these limits")
@pytest.mark.parametrize(
    ("flag", "kind", "usage"), [("-v", "RLIMIT_AS", "vms"), ("-d", "RLIMIT_DATA", "data")]
)
def test_what_ulimit_leaves(flag, kind, usage):
    code = ULIMIT.format(kind=kind, usage=usage)
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert f"`ulimit {flag}` leaves 0.1 GB" in result.stderr
