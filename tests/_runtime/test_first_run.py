"""Compiling: who does it, who waits for it, and that no clock counts it."""

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import numba
import psutil
import pytest
from filelock import FileLock

from qburn._runtime import clock, compiling
from qburn.auto import rehearsal


@pytest.fixture
def fresh(tmp_path):
    """Keywords for a process that finds nothing compiled."""
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    return {"env": os.environ | cache, "cwd": tmp_path, "text": True}


def compiled(function):
    return compiling.supervised(numba.njit(function))


def python(script):
    return [sys.executable, "-c", script]


@pytest.mark.parametrize(
    ("call", "answer"), [("burning_number('karate')", 3), ("load_graph('grid:40x40').m", 3120)]
)
def test_a_small_graph_needs_no_compiler(call, answer):
    script = f"import sys, qburn; print(qburn.{call}, 'numba' in sys.modules)"
    assert subprocess.check_output(python(script), text=True) == f"{answer} False\n"


def test_compiling_is_shown_only_the_first_time_and_stops_the_clock(fresh):
    script = """
import json, qburn
steps = []
result = qburn.solve("lesmis", backend="sa", time_limit=2, seed=1, progress=steps.append)
print(json.dumps([result.length, result.status, any("compiling" in step.by for step in steps)]))
"""
    for first in (True, False):
        out = subprocess.check_output(python(script), **fresh)
        assert json.loads(out) == [3, "complete", first]


def test_a_kernel_that_another_process_is_compiling_is_awaited(tmp_path, fresh):
    source = "from qburn._runtime.kernels import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"
    (tmp_path / "loop.py").write_text(source)
    folder = "print(loop.twice.dispatcher.stats.cache_path, flush=True)"
    cache = Path(subprocess.check_output(python(f"import loop; {folder}"), **fresh).strip())
    waiter = f"""
import loop
from qburn._runtime import clock, compiling
watch = clock.Clock(0.5)
with compiling.watching(lambda: {folder}):
    print(loop.twice(4), watch.left > 0, len(loop.twice.dispatcher.stats.cache_hits))
"""
    with FileLock(cache / "loop.twice.lock"):
        process = subprocess.Popen(python(waiter), stdout=subprocess.PIPE, **fresh)
        process.stdout.readline()
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(1)
        subprocess.check_call(python("import loop; loop.twice.dispatcher(1)"), **fresh)
    assert process.communicate(timeout=60)[0] == "8 True 1\n"


def test_a_process_has_one_helper_at_a_time_and_ends_it(monkeypatch):
    monkeypatch.setenv("QBURN_THREADS", "2")
    monkeypatch.setattr(rehearsal, "_SCRIPT", "import time; time.sleep(60)")
    before = set(psutil.Process().children())
    for _ in range(2):
        with rehearsal.compiling_ahead(), rehearsal.compiling_ahead():
            assert compiled(lambda x: x + 1)(1) == 2
            (helper,) = set(psutil.Process().children()) - before
        assert not helper.is_running()


def test_a_helper_that_could_not_start_is_tried_again(monkeypatch):
    monkeypatch.setenv("QBURN_THREADS", "2")
    before = set(psutil.Process().children())
    for executable, helpers in (("no-such-python", 0), (sys.executable, 1)):
        monkeypatch.setattr(sys, "executable", executable)
        with rehearsal.compiling_ahead():
            compiled(lambda x: x + 1)(1)
            assert len(set(psutil.Process().children()) - before) == helpers


def test_a_rehearsal_compiles_for_the_types_that_a_search_uses():
    script = """
import qburn
from qburn.proofs import balls, relaxation, lbfgs
from qburn.cover import swap_moves
from qburn.auto.rehearsal import rehearse
qburn.solve("grid:30x30", seed=1), qburn.solve("powerlaw:3000:6000", seed=1)
late = swap_moves._run, lbfgs._direction, balls._add_up, balls._list_slots, relaxation._soften
used = [set(kernel.dispatcher.signatures) for kernel in late]
rehearse()
assert used == [set(kernel.dispatcher.signatures) for kernel in late]
"""
    assert subprocess.run(python(script), check=False).returncode == 0


def test_the_hosts_own_compiling_stops_no_clock_and_starts_no_helper():
    told, busy, ours = [], threading.Event(), compiled(lambda x: x + 1)

    def slow(x):
        pass

    @numba.extending.overload(slow)
    def _(x):
        busy.set()
        time.sleep(0.3)
        return lambda x: x

    host = threading.Thread(target=numba.njit(lambda x: slow(x)), args=[1])
    ours(1)
    with compiling.watching(lambda: told.append(threading.current_thread())):
        watch = clock.Clock()
        host.start()
        busy.wait()
        assert ours(0.5) == 1.5  # It has to wait for numba's lock.
        assert watch.elapsed > 0.25
        host.join()
    assert set(told) == {threading.current_thread()}


def test_pauses_nest():
    watch = clock.Clock()
    with clock.paused():
        frozen = watch.elapsed
        with clock.paused():
            time.sleep(0.01)
        time.sleep(0.01)
        assert watch.elapsed == frozen
    time.sleep(0.01)
    assert watch.elapsed > frozen
