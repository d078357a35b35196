"""qburn leaves the user's process as it found it."""

import builtins
import doctest
import gc
import inspect
import logging
import os
import random
import signal
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import copy_context
from multiprocessing.pool import ThreadPool
from pathlib import Path

import matplotlib as mpl
import numba
import numpy as np
import pytest
import qiskit_ibm_runtime as runtime
from dwave.cloud import Client, events
from dwave.cloud.api import Problems
from dwave.system import DWaveCliqueSampler
from dwave.system.testing import MockDWaveSampler
from ibm_cloud import FREE, IbmCloud

import qburn

FUNCTIONS = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (qburn, qburn.plot, qburn.qaoa)
    for name in module.__all__
    if inspect.isfunction(getattr(module, name))
}
SHARED = [threading.Thread, ThreadPoolExecutor, ThreadPool, Client, Problems, MockDWaveSampler]
SHARED += [runtime.QiskitRuntimeService, builtins, threading]


def process():
    """What a host could find changed. Hooks and filters that a library adds as it loads are its."""
    ours = [hook for hook in sys.meta_path + sys.path_hooks if "qburn" in repr(hook)]
    loggers = [logging.getLogger(), logging.getLogger("qburn")]
    kinds = numba.core.event._registered
    return {
        "attributes": [{k: id(v) for k, v in vars(each).items() if k != "_"} for each in SHARED],
        "imports": (ours, list(sys.path)),
        "hooks": (sys.excepthook, sys.gettrace(), sys.getprofile(), sys.stdout, sys.stderr),
        "limits": (sys.getrecursionlimit(), sys.getswitchinterval(), gc.get_threshold()),
        "collecting": gc.isenabled(),
        "signals": [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)],
        "environment": (dict(os.environ), Path.cwd()),
        "logging": [(log.level, list(log.handlers), list(log.filters)) for log in loggers],
        "warnings": [rule for rule in warnings.filters if rule[2].__module__ == "builtins"],
        "random": (random.getstate(), np.random.get_state()[1].tolist(), np.geterr()),  # noqa: NPY002
        "listeners": {kind: list(each) for kind, each in kinds.items() if each},
        "numba": numba.config.CACHE_DIR,
        "handlers": repr(events._client_event_hooks_registry),
        "context": [each for each in copy_context().values() if "qburn" in repr(type(each))],
        "style": {key: value for key, value in dict.items(mpl.rcParams) if key != "backend"},
    }


@contextmanager
def unchanged():
    before, threads = process(), set(threading.enumerate())
    yield
    assert process() == before
    assert all(each.daemon for each in set(threading.enumerate()) - threads)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_functions_example_leaves_the_process_as_it_was(name):
    function = FUNCTIONS[name]
    names = vars(sys.modules[function.__module__]) | {"qburn": qburn}
    examples = doctest.DocTestParser().get_examples(function.__doc__)
    with unchanged():
        for example in examples:
            if not example.options.get(doctest.SKIP):
                exec(example.source, names)


@pytest.mark.parametrize("max_jobs", [0, 1])
def test_a_paid_sampler_leaves_no_client_changed(leap, monkeypatch, tmp_path, max_jobs):
    settings = {"length": 2, "reduce": False, "seed": 1, "max_jobs": max_jobs}
    foreign = MockDWaveSampler(topology_type="pegasus", topology_shape=[2])

    class Foreign:
        children = (foreign,)

        def sample(self, bqm):
            foreign.sample_ising({foreign.nodelist[0]: 1}, {})
            raise KeyboardInterrupt

    with DWaveCliqueSampler() as qpu, unchanged():
        for sampler in (qpu, qburn.metered(qpu), Foreign()):
            with suppress(qburn.BudgetError, KeyboardInterrupt):
                qburn.solve("path:4", backend=sampler, **settings)
        assert "_submit" not in vars(qpu.child.client) and len(leap.jobs) == 2 * max_jobs

    ibm = IbmCloud(monkeypatch, tmp_path)
    inner = runtime.SamplerV2(runtime.QiskitRuntimeService(instance=FREE).backend("ibm_one"))

    class Wrapper:
        def run(self, pubs, shots):
            return inner.run(pubs, shots=shots)

    with unchanged(), suppress(qburn.BudgetError):
        qburn.solve("path:4", backend="qaoa", sampler=Wrapper(), train="none", shots=50, **settings)
    assert len(ibm.jobs) == max_jobs
