import json
import shutil
from contextlib import suppress
from pathlib import Path

import dimod
import networkx as nx
import oracle
import pytest

import qburn
from qburn._runtime.files import replacing
from qburn.checker.check import check
from qburn.problem import Problem
from qburn.runs.journal import open_journal
from qburn.runs.profiles import built_in_profiles, settings_from
from qburn.strategies import choose_strategy

STORED = Path(__file__).parents[1] / "stored"


def stop_at_probe(number):
    seen = []

    def progress(step):
        seen.extend([step] * step.by.startswith(("sa at", "highs at", "RandomSampler at")))
        if len(seen) == number:
            raise KeyboardInterrupt

    return progress


@pytest.mark.parametrize(
    "settings", [{"backend": "sa"}, {"backend": "highs", "formulation": "cov-ilp"}]
)
def test_a_resumed_search_goes_exactly_as_an_unbroken_one(settings):
    graph, settings = nx.grid_2d_graph(7, 7), settings | {"seed": 2, "bounds": False}
    whole = qburn.solve(graph, **settings)
    assert (
        qburn.solve(graph, run_dir="run", progress=stop_at_probe(5), **settings).status
        == "interrupted"
    )
    resumed = qburn.resume("run")
    assert resumed.sequence == whole.sequence == qburn.resume("run").sequence
    assert [(p.length, p.rows, p.outcome) for p in resumed.probes] == [
        (p.length, p.rows, p.outcome) for p in whole.probes
    ]
    assert "numpy" in json.loads(Path("run/run.json").read_text())["packages"]
    assert all(
        "format_version" in json.loads(path.read_text()) for path in Path("run").rglob("*.json")
    )


def test_auto_resumes_from_its_bounds():
    first = qburn.solve("grid:40x40", run_dir="run", time_limit=1e-6, seed=0)
    assert first.status == "time-limit" and qburn.resume("run", time_limit=200).optimal


def test_a_sampler_object_must_be_passed_again():
    qburn.solve("path:9", backend=dimod.RandomSampler(), run_dir="run", progress=stop_at_probe(1))
    with pytest.raises(qburn.InputError, match="backend"):
        qburn.resume("run")
    assert qburn.resume("run", backend=dimod.RandomSampler()).status == "complete"


def test_a_changed_graph_and_a_used_folder_are_refused():
    Path("g.txt").write_text("7 8 1 2\n7 8 2 3\n")
    qburn.solve(qburn.load_graph("g.txt", columns="3,4"), run_dir="run")
    Path("g.txt").rename("moved.txt")
    assert qburn.resume("run", "moved.txt").graph.vertices == 3
    Path("g.txt").write_text("7 8 1 2\n7 8 1 3\n")
    with pytest.raises(qburn.InputError, match="has changed"):
        qburn.resume("run")
    with pytest.raises(qburn.InputError, match="qburn resume run"):
        qburn.solve("karate", run_dir="run")


@pytest.mark.parametrize("name", ["run.json", "state.json", "graph.npz", "probes/0002/model.npz"])
@pytest.mark.parametrize("damage", [b"", b'{"format_version": 1}', b'{"format_version": 7}'])
def test_a_damaged_run_folder_names_the_file(name, damage):
    qburn.solve(
        "grid:7x7", backend="sa", seed=2, bounds=False, run_dir="run", progress=stop_at_probe(4)
    )
    Path("run", name).write_bytes(damage)
    with pytest.raises(qburn.InputError, match=name):
        qburn.resume("run")


def test_a_failed_write_leaves_the_old_file():
    Path("kept").write_text("old")
    with pytest.raises(qburn.InputError, match="No space"), replacing("kept") as scratch:
        scratch.write_text("ne")
        raise OSError(28, "No space left on device")
    assert [path.read_text() for path in Path().iterdir()] == ["old"]


@pytest.mark.parametrize("name", built_in_profiles())
def test_each_built_in_profile_is_valid(name):
    assert choose_strategy(settings_from(name, {})).backend is not None


def test_arguments_override_a_profile():
    Path("mine.toml").write_text(
        'backend = "sa"\nseed = 4\n[options]\nnum_reads = 7\nnum_sweeps = 9', encoding="utf-16"
    )
    settings = settings_from("mine.toml", {"seed": 5, "options": {"num_reads": 8}})
    assert (settings.backend, settings.seed, settings.options) == (
        "sa",
        5,
        {"num_reads": 8, "num_sweeps": 9},
    )
    assert qburn.solve("karate", profile="mine.toml", backend="swap").found_by == "swap"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("max_job = 3", "did you mean 'max_jobs'"),
        ('backend = "dwave-qpu"\n[options]\nchain_strenght = 2', "did you mean 'chain_strength'"),
        ('backend = "dwave-qpu"\n[options]\ntoken = "secret"', "unknown dwave-qpu option 'token'"),
        ("time_limit = nan", "time_limit"),
        ("format_version = 2", "upgrade"),
        ("backend = sa", "line 1"),
    ],
)
def test_bad_profiles(text, message):
    Path("bad.toml").write_text(text)
    with pytest.raises(qburn.InputError, match=message) as failure:
        qburn.solve("karate", profile="bad.toml")
    assert "secret" not in str(failure.value)


@pytest.mark.parametrize(
    ("fell_back", "by", "backend_length"),
    [
        (False, "tabu", 5),
        (False, "tabu+repair", None),
        (True, "tabu", 5),
        (True, "sa+repair", None),
    ],
)
def test_a_version_1_state_keeps_who_found_what(fell_back, by, backend_length):
    shutil.copytree(STORED / "v1" / "run", "run")
    stored, sequence = json.loads(Path("run/state.json").read_text()), [11, 3, 0, 0, 0]
    probe = {
        "length": 5,
        "formulation": "uqubo",
        "variables": 1,
        "rows": 1,
        "seconds": 0,
        "outcome": "grew",
    }
    probes = [probe | {"backend": name} for name in ("tabu", "sa")[: 1 + fell_back]]
    stored["value"] |= {
        "reached": sequence,
        "reached_by": by,
        "fell_back": fell_back,
        "probes": probes,
    }
    Path("run/state.json").write_text(json.dumps(stored))
    with open_journal("run", new=False) as journal:
        state = journal.state(Problem(qburn.load_graph("path:16")))
    assert (state.answered.provenance.name, state.backend_length) == (by, backend_length)
    assert state.best.provenance.name == "greedy" and state.answered.sequence == sequence


def test_what_format_version_4_stored_still_opens(cli):
    shutil.copytree(STORED / "v4", "old")
    stored = json.loads(Path("old/result.json").read_text())
    assert qburn.verify("path:16", stored).optimal and stored["qubo_encoding"] == "tree"
    assert qburn.load_result("old/result.json").to_dict().items() >= stored.items()
    code, out, _ = cli("verify", "path:9", "old/samples.txt", "--model", "old/model.coo", "--json")
    assert code == 0 and json.loads(out)["sequence"] == [2, 6, 8]
    [probe] = qburn.resume("old/run").probes
    assert (probe.qubo_encoding, probe.reads) == ("tree", 10) and probe.strict_reads > 2
    assert qburn.load_sampleset("old/run", physical=True).info["physical_problems"]


def test_a_paid_step_of_format_version_3_is_rebuilt_in_one_hot(leap):
    shutil.copytree(STORED / "v3/paid", "old")
    sent, *_ = json.loads(Path("old/probes/0000/step-2/models.json").read_text())["value"]
    with suppress(qburn.BudgetError):
        qburn.resume("old", max_jobs=3)
    assert qburn.load_sampleset("old", 0, step=2).info["variables"] == sent["variables"]
    assert len(leap.jobs) == 1


def test_what_format_version_3_stored_still_opens(cli):
    shutil.copytree(STORED / "v3", "old")
    for graph, name, method in (("6x6", "result", "enumeration"), ("3x7x9", "cases", "cases")):
        stored = json.loads(Path(f"old/{name}.json").read_text())
        report = qburn.verify(f"grid:{graph}", stored)
        assert report.optimal and report.method == method
        assert qburn.load_result(f"old/{name}.json").to_dict().items() >= stored.items()
    assert list(check(json.loads(Path("old/proof.json").read_text())))[-1].endswith("number is 5")
    assert qburn.census("old/census.json").counts == {(3, 2): 1, (5, 3): 1}
    assert [row["length"] for row in qburn.sweep("old/sweep.toml", "old/sweep.csv")] == [3, 3]
    assert Path("old/sweep.csv").read_text() == (STORED / "v3/sweep.csv").read_text()

    result = qburn.resume("old/run", options={"num_reads": 32, "num_sweeps": 50})
    assert result.found_by == "heat-bath" and result.probes[2].penalties["guide"] != "greedy"
    assert qburn.status("old/paid").jobs == 2
    assert qburn.load_sampleset("old/paid", step=0).record.num_occurrences.sum() == 10


def test_what_format_version_2_stored_still_opens(cli):
    shutil.copytree(STORED / "v2", "old")
    stored = json.loads(Path("old/result.json").read_text())
    assert (
        qburn.verify("grid:12x12", stored).optimal and stored["problem"]["sources_per_round"] == 2
    )
    assert qburn.load_result("old/result.json").to_dict().items() >= stored.items()
    report = qburn.verify("grid:3x7x9", qburn.load_result("old/cases.json"))
    assert report.optimal and report.method == "cases"
    assert cli("verify", "path:9", "old/samples.txt", "--model", "old/model.coo.map.json")[0] == 0
    assert [row["length"] for row in qburn.sweep("old/sweep.toml", "old/sweep.csv")] == [3, 3]
    assert Path("old/sweep.csv").read_text() == (STORED / "v2/sweep.csv").read_text()
    result = qburn.resume("old/run")
    assert (result.found_by, result.problem.directed) == ("sa", True)
    assert result.decomposition.total_steps > 2 and qburn.verify(
        nx.cycle_graph(55, nx.DiGraph), result
    )


def test_what_format_version_1_stored_still_opens(cli):
    shutil.copytree(STORED / "v1", "old")
    assert qburn.verify("grid:3x7x9", "old/result.json").optimal
    assert qburn.load_result("old/result.json").to_dict() == json.loads(
        Path("old/result.json").read_text()
    )
    assert cli("verify", "path:9", "old/samples.txt", "--model", "old/model.coo.map.json")[0] == 0
    # Its job's answer is stored and there is no account, so this can only come from the folder.
    result = qburn.resume("old/run")
    assert result.found_by == "dwave-qpu" and oracle.burns(nx.path_graph(16), result.sequence)
    before = Path("old/sweep.csv").read_text()
    assert len(qburn.sweep("old/sweep.toml", "old/sweep.csv")) == 2
    assert Path("old/sweep.csv").read_text() == before


def test_load_result_refuses_what_is_no_path():
    with pytest.raises(qburn.InputError, match="path of a file, not a dict"):
        qburn.load_result({"length": 3})
