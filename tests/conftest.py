import os
import signal

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    if config.getoption("numprocesses", None):
        # Each worker has one core, on which BLAS's idle threads would spin.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A shell's background job ignores Ctrl-C, and so would the processes that tests interrupt.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    parser.addoption("--whole-atlas", action="store_true", help="every graph of networkx's atlas")


@pytest.fixture(autouse=True)
def no_accounts(monkeypatch, tmp_path_factory, tmp_path):
    """No test, nor any process that it starts, can find a real account."""
    home = tmp_path_factory.getbasetemp()
    (home / "dwave.conf").touch()
    for name in [name for name in os.environ if name.startswith(("DWAVE_", "QISKIT_IBM_"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("DWAVE_CONFIG_FILE", str(home / "dwave.conf"))
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("XDG_CACHE_HOME", str(home / "cache"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def read(tmp_path):
    """Read a graph from a file with this text."""
    from qburn.formats import read_graph

    def read(text, **options):
        path = tmp_path / "net"
        path.write_bytes(text.encode())
        return read_graph(path, **options)

    return read


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the command line in this process, for its exit code, output and messages."""
    from qburn.cli import main

    def run(*words):
        monkeypatch.setattr("sys.argv", ["qburn", *map(str, words)])
        monkeypatch.setattr("os._exit", lambda code: (_ for _ in ()).throw(SystemExit(code)))
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def leap(monkeypatch):
    """A Leap service on loopback, which Ocean is pointed at."""
    from leap_server import TOKEN, LeapServer

    with LeapServer() as server:
        monkeypatch.setenv("DWAVE_API_ENDPOINT", server.url)
        monkeypatch.setenv("DWAVE_METADATA_API_ENDPOINT", server.url)
        monkeypatch.setenv("DWAVE_LEAP_API_ENDPOINT", server.url)
        monkeypatch.setenv("DWAVE_API_TOKEN", TOKEN)
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        yield server
