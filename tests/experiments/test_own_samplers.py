import sys
import threading
from functools import partial
from pathlib import Path

import dimod
import networkx as nx
import numpy as np
import pytest
from cluster import local_cluster
from dwave.samplers import SimulatedAnnealingSampler
from dwave.system import DWaveSampler, EmbeddingComposite

import qburn
from qburn.experiments.statistics import summarise

WHOLE = {"graphs": ["path:4"], "parameters": {"reduce": False, "length": 2}}
MODULE = """
import dimod

class Zeros(dimod.Sampler):
    properties = parameters = {}

    def sample(self, bqm):
        return dimod.SampleSet.from_samples_bqm(dict.fromkeys(bqm.variables, 0), bqm)

class Trap:
    def __init__(self):
        open("built", "w")

    def sample(self):
        pass

def function():
    open("built", "w")
"""


class Mine(dimod.Sampler):
    properties = parameters = None

    def __init__(self, sweeps=100):
        self.sweeps, self.calls = sweeps, 0
        self.properties, self.parameters = {}, {"num_reads": [], "seed": [], "hook": []}

    def sample(self, bqm, num_reads=32, seed=None, hook=None):
        self.calls += 1
        anneal = SimulatedAnnealingSampler().sample
        return anneal(bqm, num_reads=num_reads, seed=seed, num_sweeps=self.sweeps)


class Last(qburn.Backend):
    name = "last"

    def solve(self, model, request):
        return qburn.Answer.of(model.samples(model.cover.sizes[None] - 1))


@pytest.fixture
def module():
    Path("plans").mkdir()
    Path("plans/my_samplers.py").write_text(MODULE)
    yield "my_samplers"
    sys.modules.pop("my_samplers", None)


def planned(backend, more=""):
    text = f"graphs = ['path:4']\nbackends = [{backend}]\n{more}\nparameters.patience = 1"
    Path("plans/plan.toml").write_text(text + "\nparameters.reduce = false")
    return "plans/plan.toml"


def test_objects_get_names_controls_and_reruns(caplog):
    mine, options = Mine(), {"long": {"num_reads": np.array([5, 9])}}
    backends = {"long": mine, "short": Mine(1), "stock": "sa", "last": Last()}
    plan = WHOLE | {"backends": backends, "seeds": range(2), "options": options}
    rows = qburn.sweep(plan, "t.csv", workers=1)
    cells = {row["cell"]: row for row in rows}
    own = [row for row in rows if row["backend"] != "random"]
    assert len(own) == 10 and {row["backend"] for row in own} == backends.keys()
    for row in own:
        control = cells[row["control_cell"]]
        assert (control["seed"], control["variables"]) == (row["seed"], row["variables"])
        assert control["reads"] / control["probes"] == row["reads"] / row["probes"]
    direct = qburn.solve("path:4", backend=Mine(), num_reads=5, seed=0, **WHOLE["parameters"])
    assert own[0]["strict_reads"] == sum(probe.strict_reads for probe in direct.probes)
    assert [line["runs"] for line in summarise(rows) if line["backend"] == "long"] == [2, 2]
    calls = mine.calls
    assert calls == sum(row["probes"] for row in own if row["backend"] == "long")
    assert qburn.sweep(plan, "t.csv") == rows and mine.calls == calls
    assert "if you have changed that sampler" in caplog.text
    with pytest.raises(qburn.InputError, match="both a Mine and a RandomSampler"):
        qburn.sweep(WHOLE | {"backends": {"long": dimod.RandomSampler()}}, "t.csv")


def test_a_reduced_model_is_the_controls_too():
    plan = {
        "graphs": {"mine": nx.path_graph(16)},
        "backends": [Mine()],
        "parameters": {"length": 6},
    }
    own, control = qburn.sweep(plan, "t.jsonl", workers=1)
    assert (own["graph"], own["backend"]) == ("mine", "Mine")
    assert max(own["variables"], control["variables"]) < 16 * 6


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"backends": [Mine(), Mine(1)]}, "two of the backends are called Mine"),
        ({"backends": {"heat-bath": Mine()}}, "one of qburn's own"),
        ({"backends": [3]}, "a dimod sampler object, not 3"),
        ({"graphs": [nx.path_graph(3)]}, "needs a name"),
        ({"backends": [Mine()], "options": {"Mine": {"hook": [lambda: 1, lambda: 2]}}}, "apart"),
    ],
)
def test_a_plan_whose_rows_could_be_confused_is_refused(keys, message):
    with pytest.raises(qburn.InputError, match=message):
        qburn.sweep(WHOLE | keys, "t.csv")


def test_a_function_is_an_option_like_any_other():
    hooks = [partial(round, ndigits=1), partial(round, ndigits=2)]
    plan = WHOLE | {"backends": [Mine()], "options": {"Mine": {"hook": hooks}}, "control": False}
    rows = qburn.sweep(plan, "t.csv", workers=1)
    assert [row["set_hook"] for row in rows] == ["round(ndigits:1)", "round(ndigits:2)"]


def test_a_file_names_a_class_beside_it_and_a_table_imports_nothing(cli, module):
    path = list(sys.path)
    assert cli("sweep", planned(f"'{module}:Zeros'"), "--workers", 1)[0] == 0
    assert sys.path == path and f"{module}:Zeros" in Path("plans/plan.csv").read_text()
    del sys.modules[module]
    rows = qburn.sweep(planned("'greedy'"), "plans/plan.csv", workers=1)
    assert (rows[0]["strict_reads"], rows[0]["error"]) == (0, None) and module not in sys.modules


@pytest.mark.parametrize("name", ["Trap", "function", "dimod", "Missing"])
def test_only_a_sampler_class_is_built(module, name):
    with pytest.raises(qburn.InputError, match=r"not a sampler class|cannot import"):
        qburn.sweep(planned(f"'{module}:{name}'"), "t.csv")
    assert not Path("built").exists()


def test_a_sampler_that_cannot_be_sent_says_so_before_any_work(caplog):
    mine = Mine()
    mine.lock = threading.Lock()
    plan = WHOLE | {"backends": ["sa", {"locked": mine}]}
    with pytest.raises(qburn.InputError, match="locked cannot be sent to a worker"):
        qburn.sweep(plan, "t.csv", workers=2)
    assert not Path("t.csv").exists()
    assert not any(row["error"] for row in qburn.sweep(plan, "t.csv")) and mine.calls


def test_samplers_run_on_dask_unless_its_workers_lack_their_module(module):
    class Local(dimod.RandomSampler):
        """Like one from a notebook, which no other process can import."""

    with local_cluster(1) as (address, _):
        plan = planned(f"{{ zeros = '{module}:Zeros' }}", "control = false")
        rows = qburn.sweep(plan, "t.csv", scheduler=address)
        rows = qburn.sweep(WHOLE | {"backends": [Local()]}, "t.csv", scheduler=address)
        assert {row["backend"] for row in rows if row["reads"]} == {"zeros", "Local", "random"}
        with pytest.raises(qburn.InputError, match=r"Mine cannot be sent.*No module named"):
            qburn.sweep(WHOLE | {"backends": ["sa", Mine()]}, "u.csv", scheduler=address)
    assert not Path("u.csv").exists()


def test_a_sampler_that_hides_its_qpu_shares_the_sweeps_budget(leap):
    class Hidden(dimod.Sampler):
        properties = parameters = {}  # noqa: RUF012

        def sample(self, bqm):
            with DWaveSampler() as qpu:
                return EmbeddingComposite(qpu).sample(bqm, num_reads=20).aggregate()

    plan = {"graphs": ["path:3"], "backends": [Hidden], "seeds": [1, 2, 3], "control": False}
    plan["parameters"] = {"reduce": False, "length": 2, "patience": 1}
    rows = qburn.sweep(plan | {"max_jobs": 2}, "t.csv", workers=1)
    assert len(leap.jobs) == 2 and "budget" in rows[2]["error"] and not Path("qburn-runs").exists()
    rows = qburn.sweep(plan | {"max_jobs": 3}, "t.csv", workers=1, retry_failed=True)
    assert [row["jobs"] for row in rows] == [1, 1, 1] and len(leap.jobs) == 3


def test_an_encoding_is_an_axis_for_whatever_sees_bits():
    backends = [Mine(), "auto", "highs"]
    plan = {"graphs": ["path:4"], "backends": backends, "formulations": ["uqubo"]}
    plan["parameters"] = WHOLE["parameters"] | {"qubo_encoding": ["one-hot", "tree"]}
    rows = qburn.sweep(plan, "t.csv", workers=1)
    sizes = {(row["qubo_encoding"], row["variables"]) for row in rows[:4]}
    assert sizes == {("one-hot", 8), ("tree", 6)} and not any(row["error"] for row in rows)
    assert [row["backend"] for row in rows[4:]] == ["auto", "random", "highs", "highs"]


def test_a_control_gets_the_encoding_that_its_sampler_prefers():
    class Arboreal(Last):
        def encoding_for(self, formulation):
            return "tree"

    plan = {"graphs": ["path:9"], "backends": [Arboreal()], "control": "bits"}
    rows = qburn.sweep(plan, "t.csv", workers=1)
    # Uniform choices are the same in any encoding, and tossed coins are not.
    assert [row["qubo_encoding"] for row in rows] == ["tree", "one-hot", "tree"]
