"""The memory guard minds every limit that the process is under."""

import subprocess
import sys

import pytest

from qburn._runtime.memory import control_group_rooms

GIB = 2**30
LIMITED = """
import resource, psutil, qburn
qburn.load_graph("path:3")
used = psutil.Process().memory_info().{used}
resource.setrlimit(resource.{kind}, (used + 2**29, resource.RLIM_INFINITY))
assert qburn.load_graph("grid:30x30").n == 900
for name in ["complete:8000", "grid:4000x3000", "path:40000000", "cycle:40000000", "tree:2:24",
             "star:40000000", "gnp:20000:0.1", "geometric:20000000:0", "powerlaw:9:90000000"]:
    try:
        qburn.load_graph(name)
    except qburn.TooLargeError as error:
        print(error)
assert psutil.Process().memory_info().rss < 2**28
"""


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce these limits")
@pytest.mark.parametrize(
    ("kind", "used", "flag"), [("RLIMIT_AS", "vms", "-v"), ("RLIMIT_DATA", "data", "-d")]
)
def test_generators_refuse_before_they_allocate_under_a_ulimit(kind, used, flag):
    script = LIMITED.format(kind=kind, used=used)
    refusals = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert refusals.count(f"GiB are free under ulimit {flag}") == 9


@pytest.mark.parametrize(
    ("membership", "files", "rooms"),
    [
        pytest.param(
            "0::/jobs/7/step",
            {
                "jobs/7/step/memory.max": "max",
                "jobs/7/memory.max": 8 * GIB,
                "jobs/7/memory.current": 7 * GIB,
                "jobs/7/memory.stat": f"anon {4 * GIB}\nactive_file {GIB}\ninactive_file {2 * GIB}",
                "jobs/8/memory.max": GIB,
            },
            [4],
            id="a batch job, with files in its cache",
        ),
        pytest.param(
            "5:cpu,cpuacct:/other\n4:memory:/docker/a:b\n0::/",
            {
                "memory/memory.limit_in_bytes": 4 * GIB,
                "memory/memory.usage_in_bytes": 3 * GIB,
                "memory/memory.stat": f"inactive_file 0\ntotal_inactive_file {GIB}",
                "memory/other/memory.limit_in_bytes": GIB,
            },
            [2],
            id="a container of version 1, which sees only its own group",
        ),
        pytest.param(
            "0::/a", {"a/memory.max": 3 * GIB, "memory.max": GIB}, [3, 1], id="only limits"
        ),
        pytest.param("0::/\nnonsense", {"memory.max": ""}, [], id="nothing readable"),
    ],
)
def test_control_groups(tmp_path, membership, files, rooms):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert [room.size / GIB for room in control_group_rooms(tmp_path)] == rooms


def test_a_system_without_control_groups(tmp_path):
    assert not list(control_group_rooms(tmp_path))
