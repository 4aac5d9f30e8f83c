"""The memory budget under cgroups and ulimit."""

import json
import os
import subprocess
import sys

import pytest

from sierpinski_qiskit import _limits

linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
UNLIMITED_V1 = 9223372036854771712
V1, V2 = "cgroup cgroup rw,memory", "cgroup2 cgroup2 rw"


@pytest.mark.parametrize(
    ("membership", "root", "system", "files", "expected"),
    [
        (  # Slurm limits the job, and puts the process two levels below it.
            "0::/slurm/job_7/step_0/task_0",
            "/",
            V2,
            {
                "slurm/memory.max": 9000,
                "slurm/job_7/memory.max": 4000,
                "slurm/job_7/step_0/task_0/memory.max": "max",
                "slurm/job_8/memory.max": 1000,
            },
            4000,
        ),
        (
            "5:cpu,cpuacct:/other\n4:memory:/slurm/job:7/step_0\n0::/",
            "/",
            V1,
            {
                "memory.limit_in_bytes": UNLIMITED_V1,
                "slurm/job:7/memory.limit_in_bytes": 4000,
                "other/memory.limit_in_bytes": 1000,
            },
            4000,
        ),
        (  # A container sees its own group as the top of the mount.
            "4:memory:/docker/ab/inner",
            "/docker/ab",
            V1,
            {"memory.limit_in_bytes": 8000, "inner/memory.limit_in_bytes": 3000},
            3000,
        ),
        ("4:memory:/elsewhere", "/docker/ab", V1, {"memory.limit_in_bytes": 8000}, 8000),
        ("0::/", "/", V2, {"memory.max": 8000, "memory.high": 6000}, 6000),
        ("0::/user", "/", V2, {"user/memory.max": "max"}, None),
        ("", "/", V2, {}, None),
    ],
)
def test_the_tightest_enclosing_cgroup(tmp_path, membership, root, system, files, expected):
    mount = tmp_path / "control groups"
    for name, value in files.items():
        (mount / name).parent.mkdir(parents=True, exist_ok=True)
        (mount / name).write_text(f"{value}\n")
    (tmp_path / "cgroup").write_text(membership + "\n")
    escaped = str(mount).replace(" ", r"\040")
    (tmp_path / "mountinfo").write_text(
        f"22 1 8:1 / / rw - ext4 /dev/sda1 rw\n36 22 0:33 {root} {escaped} rw shared:9 - {system}\n"
    )
    assert _limits.cgroup_bytes(tmp_path) == expected


def test_a_system_without_cgroups(tmp_path):
    assert _limits.cgroup_bytes(tmp_path) is None


def test_the_budget_follows_the_cgroup(monkeypatch):
    monkeypatch.setattr(_limits, "cgroup_bytes", lambda: 8_000_000)
    monkeypatch.setattr(_limits, "_machine_room", _limits._machine_room.__wrapped__)
    with pytest.raises(_limits.TooLargeError, match="4 MB .half of the memory of the container"):
        _limits.require_memory(5e6, "this")
    monkeypatch.setenv("SIERPINSKI_QISKIT_MAX_BYTES", "6e6")
    assert _limits.memory_budget() == 6_000_000


def capped(flag, kilobytes, *words):
    command = ["sh", "-c", f'ulimit -{flag} {kilobytes} && exec "$@"', "sh", sys.executable, *words]
    # BLAS and Qiskit reserve addresses for each core, so their share would follow the machine.
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1", "RAYON_NUM_THREADS": "1"}
    return subprocess.run(command, capture_output=True, text=True, timeout=300, env=env)


@linux
@pytest.mark.parametrize("flag", "vd")
def test_what_ulimit_allows_can_be_allocated(flag):
    code = """
import mmap
from sierpinski_qiskit._limits import memory_budget
held = mmap.mmap(-1, 600_000_000, mmap.MAP_PRIVATE)
print(len(mmap.mmap(-1, memory_budget(), mmap.MAP_PRIVATE)))
"""
    done = capped(flag, 1_000_000, "-c", code)
    assert 150e6 < int(done.stdout) < 212e6, done.stderr


@linux
def test_a_huge_circuit_is_refused_under_a_cap():
    done = capped("v", 4_000_000, "-m", "sierpinski_qiskit", "circuit", "100000000")
    assert done.returncode == 1
    assert done.stderr.startswith("error: ")
    assert "half of what ulimit -v leaves" in done.stderr


@linux
def test_a_huge_device_is_compiled_for_under_a_cap():
    words = "evolve", "--hubbard=2x2", "--time=1", "--coupling=heavy-hex:101", "--json"
    done = capped("v", 4_000_000, "-m", "sierpinski_qiskit", *words)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["num_qubits"] == 25_401


@linux
def test_a_cap_leaves_room_for_few_threads():
    code = """
import os, sierpinski_qiskit as sq
os.environ.pop("SIERPINSKI_QISKIT_THREADS", None)
os.sched_getaffinity = lambda _: range(128)
print(sq.get_num_threads())
"""
    assert capped("v", 4_000_000, "-c", code).stdout == "7\n"
