"""The process in which a solver that minds no clock is run."""

import subprocess
import sys
import time
from contextlib import suppress

import psutil

from qburn._runtime.blocking import call_in_process
from qburn._runtime.clock import Clock

PROGRAM = """
import os, time
from qburn._runtime.blocking import call_in_process
from qburn._runtime.clock import Clock
print(call_in_process(os.getpid, clock=Clock()), flush=True)
call_in_process(time.sleep, 60, clock=Clock())
"""


def test_it_ends_with_a_parent_that_is_killed_during_a_call():
    with subprocess.Popen([sys.executable, "-c", PROGRAM], stdout=subprocess.PIPE) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        time.sleep(0.2)
        parent.kill()
    deadline = time.monotonic() + 10
    with suppress(psutil.NoSuchProcess):
        while worker.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.05)


def test_nothing_is_reading_its_input_during_a_call():
    """On Windows such a read makes importing NumPy hang."""
    probe = """[
        "".join(__import__("traceback").format_stack(frame, limit=1))
        for frame in __import__("sys")._current_frames().values()
    ]"""
    lines = call_in_process(eval, probe, {}, clock=Clock(20))
    assert len(lines) > 1 and not any("stdin" in line for line in lines)
