"""Where kernels are kept when the install and the home folder cannot be written."""

import os
import runpy
import subprocess
import sys
import types
from itertools import product

import numba
import pytest

KERNELS = """
from qburn._runtime.kernels import kernel
@kernel
def twice(x):
    return 2 * x
@kernel
def thrice(x):
    return 3 * x
"""
SCRIPT = """
import loops, numba
assert loops.twice(4) + loops.thrice(1) == 11 and not numba.config.CACHE_DIR
print(len(loops.twice.dispatcher.stats.cache_hits))
"""


@pytest.fixture
def cache(tmp_path):
    (tmp_path / "temporary").mkdir()
    return tmp_path / "temporary" / f"qburn-cache-{os.geteuid()}"


@pytest.fixture
def run(tmp_path, cache):
    """A file stands where each of numba's folders would go, which stops even root."""
    (tmp_path / "loops.py").write_text(KERNELS)
    (blocked := tmp_path / "__pycache__").touch()
    places = {"HOME": blocked, "XDG_CACHE_HOME": blocked, "TMPDIR": cache.parent}
    environment = os.environ | places | {"NUMBA_CACHE_DIR": ""}

    def run(script=SCRIPT):
        command = [sys.executable, "-c", script]
        done = subprocess.run(
            command, env=environment, cwd=tmp_path, text=True, capture_output=True, check=True
        )
        return int(done.stdout), done.stderr

    return run


def test_a_private_temporary_folder_serves_and_is_named_once(run, cache):
    hits, said = run()
    assert hits == 0 and said.count("NUMBA_CACHE_DIR") == 1 and str(cache) in said
    assert cache.stat().st_mode & 0o777 == 0o700
    assert run() == (1, "")


@pytest.mark.parametrize("fault", ["open to all", "a link", "another's", "replaceable"])
def test_a_folder_that_is_not_private_is_left_alone(run, cache, fault):
    folder = cache.with_name("elsewhere") if fault == "a link" else cache
    folder.mkdir(0o700)
    if fault == "a link":
        cache.symlink_to(folder)
    elif fault == "another's":
        if os.geteuid():
            pytest.skip("only root can give a folder away")
        os.chown(folder, 12345, -1)
    else:
        (folder if fault == "open to all" else folder.parent).chmod(0o777)
    _, said = run()
    assert said.count("every run compiles it again: set NUMBA_CACHE_DIR") == 1
    assert not any(folder.iterdir())


DAMAGE = {
    "emptied": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "zeroed": lambda data: bytes(len(data)),
    "with a hole": lambda data: data[:400] + bytes(400) + data[800:],
}


@pytest.mark.parametrize(
    ("suffix", "damage", "summed"),
    [*product([".nbi", ".nbc"], DAMAGE, [True]), (".nbc", "cut short", False)],
)
def test_a_damaged_cache_is_compiled_again_and_kept(tmp_path, monkeypatch, suffix, damage, summed):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setitem(sys.modules, "loops", types.ModuleType("loops"))
    (tmp_path / "loops.py").write_text(KERNELS)

    def hits():
        twice = runpy.run_path(str(tmp_path / "loops.py"), run_name="loops")["twice"]
        assert twice(4) == 8
        return len(twice.dispatcher.stats.cache_hits)

    hits()
    if not summed:
        next(tmp_path.rglob("*.crc")).unlink()
    [file] = tmp_path.rglob(f"*{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert (hits(), hits()) == (0, 1)


def test_a_cache_that_has_no_room_costs_only_a_notice(run, tmp_path):
    (tmp_path / "__pycache__").unlink()
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    _, said = run(full + SCRIPT)
    assert said.count("NUMBA_CACHE_DIR") == 1 and "too large" in said
