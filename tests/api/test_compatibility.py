"""Programs written against version 0.1.0, which use all that it offered. Only add to this file."""

import json
import shlex
import zipfile
from pathlib import Path

import dimod
import networkx as nx
import numpy as np
import oracle
import pytest

import qburn
from qburn.backends.protocol import Answer, Backend
from qburn.cover.greedy import greedy_choice
from qburn.tables import Table

PATH = nx.path_graph(9)
SETTINGS = {
    "options": {"num_reads": 20},
    "seed": 1,
    "time_limit": 100,
    "upper_bound": 4,
    "reduce": True,
    "bounds": True,
    "prove": True,
    "guide": [2, 6, 8],
    "lambda1": 2.0,
    "penalty": 5.0,
    "row_generation": False,
    "patience": 4,
    "grow_locally": False,
    "repair": False,
    "fallback": "swap",
    "max_jobs": 3,
    "max_qpu_seconds": 1.0,
    "num_sweeps": 100,
}
FIELDS = {
    "result": "format_version qburn_version graph sequence length lower_bound optimal found_by "
    "backend formulation backend_length seed status error seconds jobs qpu_seconds run_dir notices "
    "certificate history probes",
    "graph": "name format vertices edges components loops repeats notices",
    "certificate": "format_version method bound proved_by vertices weights cuts",
    "step": "seconds lower upper by",
    "probe": "length backend formulation variables rows seconds outcome couplers constraints "
    "choices reads covering_reads valid_reads energies filled repaired grown_locally",
}


def has(thing, names):
    return [name for name in names.split() if not hasattr(thing, name)] == []


def test_solving():
    steps = []
    result = qburn.solve(
        PATH, "uqubo", "sa", profile="sa", run_dir="a", progress=steps.append, wait=True, **SETTINGS
    )
    assert oracle.burns(PATH, result.sequence) and result["found_by"] == "sa"
    assert isinstance(result, qburn.Result) and result.qburn_version == qburn.__version__
    plain = json.loads(result.to_json())
    assert plain == result.to_dict() and isinstance(result.found_by, str)
    for kind, record, stored in (
        ("result", result, plain),
        ("graph", result.graph, plain["graph"]),
        ("certificate", result.certificate, plain["certificate"]),
        ("step", steps[0], plain["history"][0]),
        ("probe", result.probes[0], plain["probes"][0]),
    ):
        assert has(record, FIELDS[kind]) and stored.keys() >= set(FIELDS[kind].split())

    result.save(path="result.json")
    for given in (qburn.load_result(path="result.json"), plain, "result.json"):
        report = qburn.verify(graph=PATH, result=given, time_limit=60)
        assert report and report.optimal and report.burns and report.problems == []
        assert (report.sequence, report.lower_bound) == (result.sequence, 3) and report.method
    assert qburn.is_burning_sequence(graph=PATH, sequence=result.sequence)

    sent = qburn.submit(PATH, "squbo", "sa", profile=None, run_dir="b", progress=None, **SETTINGS)
    limits = {"time_limit": 9, "max_jobs": 1, "max_qpu_seconds": 1, "fallback": "sa"}
    again = qburn.resume("b", PATH, backend=None, options={}, progress=None, wait=True, **limits)
    assert again.sequence == sent.sequence
    unset = dict.fromkeys(SETTINGS.keys() - {"num_sweeps"})
    assert qburn.solve(graph=PATH, formulation=None, backend=None, length=4, **unset).length == 4


def test_errors():
    assert issubclass(qburn.TooLargeError, qburn.InputError)
    assert issubclass(qburn.BudgetError, qburn.BackendError)
    for kind, usual, code in (
        (qburn.InputError, ValueError, 2),
        (qburn.BackendError, RuntimeError, 3),
    ):
        error = kind("why")
        assert isinstance(error, qburn.QburnError) and isinstance(error, usual)
        assert (error.exit_code, error.result) == (code, None)


def test_graphs():
    with zipfile.ZipFile("nets.zip", "w") as archive:
        archive.writestr("net.csv", "w,from,to\n1,a,b\n1,b,c\n")
    reading = {"header": "names", "columns": "from,to", "encoding": "utf-8", "member": "net.csv"}
    assert qburn.load_graph(graph="nets.zip", format=None, **reading).m == 2
    graph = qburn.Graph.from_edges(
        labels="abc", tails=[0, 1], heads=[1, 2], name="net", format="mine", notices=["note"]
    )
    assert has(graph, "indptr indices labels degrees component_roots fingerprint")
    assert has(graph.origin, "name format notices loops repeats path reading")
    assert (graph.n, graph.m, graph.edges().tolist()) == (3, 2, [[0, 1], [1, 2]]) and "a" in graph
    assert graph.labels_of(graph.vertices_of(["c"])) == graph.plain_labels([2]) == ["c"]
    assert qburn.solve(nx.to_scipy_sparse_array(PATH)).length == 3


def test_models():
    slack = qburn.squbo(graph=PATH, length=3)
    unbalanced = qburn.uqubo(graph=PATH, length=3, guide="uniform", lambda1=2.0, penalty=9.0)
    for model in (slack, unbalanced):
        sample = model.encode(sequence=[2, 6, 8])
        bits = model.as_array(sample)[None]
        assert model.decode(sample=sample) == model.sources(bits[0])[::-1].tolist() == [2, 6, 8]
        assert model.energies(bits)[0] == pytest.approx(model.bqm.energy(sample))
        assert len(model.variables()) == model.summary()["variables"] == model.num_variables
        assert has(model, "formulation graph length rows penalty slopes curvatures slack_bits")
        assert has(model, "proves row_energies with_slack")
        cover = model.cover
        assert has(cover, "length rows centres distances fixed spare whole offsets members")
        assert (cover.choices, cover.size, cover.radii.tolist()) == (9**3, 27, [0, 1, 2])
        choice = cover.choices_of(bits)
        assert (cover.bits(choice) == bits[:, :27]).all() and cover.shortfall(choice) == [0]
        assert (cover.fires(choice) == cover.fires_of(bits[:, :27])).all()
        assert (cover.choice_of(cover.sources(choice[0])) == choice).all()
        assert cover.reach(1).shape == (9, len(cover.groups[1])) and cover.sizes.sum() == 27
        assert cover.incidence().shape == (9, len(cover.candidates(model.graph)))
    assert qburn.save_model(model=slack, path="model.txt", kind="coo").is_file()

    program = qburn.build(graph=PATH, length=3, profile=None, formulation="gbp-ilp", reduce=False)
    assert has(program, "program names objective_at proves cover")
    assert isinstance(qburn.to_cqm(model=program), dimod.ConstrainedQuadraticModel)
    assert qburn.build(PATH, backend="sa", **SETTINGS).length == 3
    head = {"format_version", "graph", "backend", "seed", "lower_bound", "upper_bound", "device"}
    report = qburn.inspect(graph=PATH, length=None, profile="sa", **SETTINGS)
    assert report.keys() >= head | {"grown_locally", "whole", "reduced"}
    report = qburn.dry_run(graph=PATH, profile="sa", formulation="squbo", **SETTINGS)
    assert report.keys() >= head | {"grown_locally", "model", "budget"}


def test_studies_and_pictures():
    Path("plan.toml").write_text('graphs = ["path:9"]\nbackends = ["sa"]\nformulations = ["uqubo"]')
    where = {"workers": 1, "progress": lambda done, total: None}
    rows = qburn.sweep(plan="plan.toml", output="t.csv", scheduler=None, retry_failed=True, **where)
    assert isinstance(rows, Table) and [row["length"] for row in rows] == [3, 3]
    assert qburn.reproduce(graphs=1, sizes=[9], table="geometric", seed=1, **where)

    model = qburn.uqubo("path:4", 2)
    operator, _offset = qburn.qaoa.ising(model=model)
    circuit = qburn.qaoa.circuit(model=model, ansatz="x", depth=1)
    training = qburn.qaoa.train(model=model, ansatz="x", depth=1, max_evaluations=12)
    assert isinstance(training, qburn.qaoa.Training) and has(training, "angles history how")
    assert operator.num_qubits == circuit.num_qubits == 8
    assert qburn.qaoa.quadratic_program(model=model).get_num_vars() == 8
    [row] = qburn.qaoa.decode_counts(model=model, counts={"00101000": 3})
    assert (row["sequence"], row["valid"], row["count"]) == ([1, 3], True, 3) and "energy" in row

    plot, pos = qburn.plot, {v: (v, 0) for v in PATH}
    result = qburn.solve(PATH, profile="emulated", size=4, num_reads=20, seed=1)
    plot.save(picture=plot.animation(graph=PATH, sequence=result, pos=pos), path="fire.gif")
    for figure in (
        plot.fire(graph=PATH, sequence=[2, 6, 8], pos=pos),
        plot.matrix(model=model),
        plot.bounds(result=result),
        plot.energies(result=result),
        plot.embedding(result=result),
        plot.training(source=training),
    ):
        assert figure.axes


class CoverGreedy(Backend):
    name = "cover-greedy"
    programs = exact = couplers = lazy = paid = False
    warm = scarce = True
    reads, room = 1, 3

    def __init__(self):
        self.requests, self.closed = [], False

    def solve(self, model, request):
        self.requests.append(request)
        samples = model.samples(greedy_choice(model.cover)[None])
        return Answer(samples, np.ones(1, int), bound=None, infeasible=False, details={"mine": 7})

    def plan(self, model, request):
        return {"fits": model.num_variables}

    def close(self):
        self.closed = True


def test_a_backend_with_the_released_attributes():
    backend = CoverGreedy()
    result = qburn.solve("karate", backend=backend, seed=1)
    assert result.found_by == "cover-greedy" and result.probes[-1].mine == 7 and backend.closed
    assert (backend.warm, backend.scarce, backend.room, CoverGreedy.room) == (True, True, 3, 3)
    assert has(backend.requests[0], "seed clock effort start target separate notes budget wait")
    assert Answer.of(np.zeros((2, 1), np.int8)).counts.tolist() == [1, 1]

    def sent(**attributes):
        backend = CoverGreedy()
        for name, value in attributes.items():
            setattr(backend, name, value)
        return qburn.dry_run("grid:5x5", backend=backend, seed=1)

    assert sent()["grown_locally"] > 0 == sent(scarce=False)["grown_locally"]
    assert sent()["device"]["fits"] < sent(room=500)["device"]["fits"]
    for warm in (True, False):
        backend = CoverGreedy()
        backend.scarce, backend.warm = False, warm
        qburn.solve("grid:5x5", backend=backend, seed=1)
        assert any(request.start is not None for request in backend.requests) == warm


READING = "--format edgelist --header none --columns 1,2 --encoding utf-8"
MODEL = "--formulation uqubo --profile sa --reduce --length 3 --seed 1 --guide uniform --lambda1 2"
MODEL += " --penalty 4 --grow-locally"
BACKEND = "--backend sa --option num_sweeps=50 -O seed=1 --reads 20"
LIMITS = "--time-limit 100 --max-jobs 2 --max-qpu-seconds 1 --fallback swap"
SEARCH = "--bounds --prove --patience 4 --repair"
COMMANDS = f"""
--version
backends --json
solve net {READING} {MODEL} {BACKEND} {LIMITS} {SEARCH} --json --output r.json --run-dir a
solve nets.zip --member net --no-reduce --no-bounds --no-grow-locally --upper-bound 4 -o other.json
solve net --formulation gbp-ilp --row-generation
solve net {MODEL} --dry-run
submit net {READING} {MODEL} {BACKEND} {LIMITS} {SEARCH} --json --run-dir b
resume b {LIMITS} --option num_reads=5 --json --output r.json --graph net --wait
resume b -O num_reads=5 -o r.json --no-wait
verify net r.json {READING} --time-limit 60 --json
verify net 2 6 8
build net {READING} {MODEL} --output reduced --to bqm --json
build net --length 3 --no-reduce --penalty paper --guide 2,6,8 -o model.coo
verify net samples.txt --model model.coo
inspect net {READING} {MODEL} {BACKEND} --json
plot net r.json {READING} --kind bounds --output bounds.png
plot net {MODEL} {BACKEND} -o fire.svg
sweep plan.toml --output table.csv --workers 1 --retry-failed
reproduce --quick --graphs 1 --size 9 --table geometric --seed 1 --workers 1 --json
"""


def test_the_command_line(cli):
    nx.write_edgelist(PATH, "net", data=False)
    with zipfile.ZipFile("nets.zip", "w") as archive:
        archive.write("net")
    Path("plan.toml").write_text('graphs = ["net"]')
    Path("samples.txt").write_text("".join(str(int(v in (8, 15, 20))) for v in range(27)))
    for line in COMMANDS.strip().splitlines():
        code, out, messages = cli(*shlex.split(line))
        assert code == 0, f"{line}: {messages}"
        assert "--json" not in line or json.loads(out)["format_version"] >= 1
    assert "--scheduler" in cli("sweep", "--help")[1]
