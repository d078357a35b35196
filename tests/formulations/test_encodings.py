"""Every encoding against the paper's formula, and through everything that takes a QUBO."""

import itertools
import json
from pathlib import Path

import dimod
import networkx as nx
import numpy as np
import oracle
import pytest
from dwave.samplers import SimulatedAnnealingSampler
from hypothesis import given, settings
from hypothesis import strategies as st

import qburn
from qburn.backends import BACKENDS
from qburn.formulations.encodings import ENCODINGS

each_encoding = pytest.mark.parametrize("encoding", ENCODINGS)
GRAPH = oracle.spider(1, 1, 2)
OPTIONS = {
    "dwave-qpu": {"device": "emulated", "size": 3, "num_reads": 30, "num_sweeps": 100},
    "qaoa": {"device": "exact", "depth": 1, "max_evaluations": 10},
}
MODEL_BACKENDS = [name for name, entry in BACKENDS.items() if entry.where and name != "best-move"]


def all_states(model):
    return np.array(list(itertools.product((0, 1), repeat=model.num_variables)), np.int8)


def energies(model, states):
    return model.bqm.energies((states, range(model.num_variables)))


def indicators(model, state):
    """x by vertex and column, from what `variables` says alone: x_v = z_v − Σ z_c."""
    x = dict.fromkeys(itertools.product(model.graph.labels, range(1, model.length + 1)), 0)
    roots = set(x) if model.encoding.name == "tree" else set()
    for entry, bit in zip(model.variables(), state.tolist(), strict=True):
        if "vertex" in entry:
            x[entry["vertex"], entry["radius"] + 1] += bit
            roots.discard((entry["vertex"], entry["radius"] + 1))
        if "parent" in entry:
            x[entry["parent"], entry["radius"] + 1] -= bit
    return {key: value + (key in roots) for key, value in x.items()}


@each_encoding
@settings(max_examples=12)
@given(oracle.graphs(4), st.integers(1, 2), st.sampled_from(["squbo", "uqubo"]), st.booleans())
def test_a_valid_state_has_the_papers_energy(encoding, graph, length, formulation, for_chip):
    lambda2 = {v: 1 / (v + 2) for v in graph}
    how = {"lambda2": lambda2} if formulation == "uqubo" else {}
    how |= {"backend": "dwave-qpu"} if for_chip and encoding == "tree" else {}
    model = qburn.build(
        graph, length, formulation=formulation, reduce=False, qubo_encoding=encoding, **how
    )
    states = all_states(model)
    assert model.energies(states) == pytest.approx(energies(model, states))
    valid = states[model.feasible(states)]
    assert len(valid) == len(graph) ** length * 2 ** model.slack_bits.sum()
    for state, energy in zip(valid, energies(model, valid), strict=True):
        x, meanings = indicators(model, state), zip(model.variables(), state.tolist(), strict=True)
        rows = {"slack": {(e["slack"], e["value"]): bit for e, bit in meanings if "slack" in e}}
        rows = {"lambda1": 1, "lambda2": lambda2} if formulation == "uqubo" else rows
        assert energy == pytest.approx(oracle.paper_energy(graph, length, x, **rows))
        sequence = [v for j in range(length, 0, -1) for v in graph if x[v, j] == 1]
        assert model.decode(state, fill=False) == sequence


@pytest.mark.parametrize("graph", [nx.path_graph(5), nx.star_graph(4), GRAPH])
def test_a_given_penalty_is_charged_for_each_pair_of_arrows_that_leave_a_vertex(graph):
    model = qburn.uqubo(graph, 2, qubo_encoding="tree", lambda2=0.5, penalty=7)
    states = all_states(model)
    for state, energy in zip(states, energies(model, states), strict=True):
        x = indicators(model, state)
        rows = oracle.paper_energy(graph, 2, x, penalty=0, lambda1=1, lambda2=[0.5] * 5)
        assert energy == pytest.approx(rows + 7 * sum(v * (v - 1) / 2 for v in x.values()))


class Keeper(qburn.Backend):
    name, exact = "keeper", True

    def solve(self, model, request):
        self.models.append(model)
        return qburn.Answer.of(model.samples(0 * model.cover.sizes[None]))


@each_encoding
@settings(max_examples=25)
@given(oracle.graphs(5), st.sampled_from(["squbo", "uqubo", "moves"]), st.booleans(), st.data())
def test_an_exact_backend_gets_no_invalid_state_below_the_best_valid_one(
    encoding, graph, formulation, reduce, data
):
    # The paper's P for one-hot promises this only where the length is enough.
    length = oracle.burning_number(graph) - data.draw(st.integers(0, encoding == "tree"))
    backend, how = Keeper(), {"reduce": reduce}
    if formulation == "moves":
        how = {"max_variables": 8, "start": "random", "patience": 1}
    backend.models = []
    qburn.solve(
        graph, formulation, backend, length=max(length, 1), qubo_encoding=encoding, seed=1, **how
    )
    for model in (model for model in backend.models[:3] if model.num_variables <= 16):
        states = all_states(model)
        found, valid = energies(model, states), model.feasible(states)
        assert found[~valid].min(initial=np.inf) > found[valid].min()


@pytest.mark.parametrize(
    "settings",
    [
        {"formulation": "moves", "max_variables": 20},
        {"formulation": "squbo", "decompose": "always", "max_variables": 30},
        {"formulation": "squbo"},
        {"guide": "uniform"},
        {"guide": [0, 7, 30, 20]},
        {"reduce": False, "speed": 2, "sources_per_round": 2},
        {"reduce": False, "given": [3], "exclude": [7, 8], "formulation": "squbo"},
        {"reduce": False, "targets": range(0, 36, 3), "fraction": 0.8},
        {"reduce": False, "burn": "edges"},
        {"reduce": False, "directed": True},
    ],
    ids=str,
)
def test_every_choice_has_one_energy_in_both_encodings(settings):
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 6))
    graph = nx.DiGraph(graph.edges) if "directed" in settings else graph
    paper, tree = (qburn.build(graph, 4, qubo_encoding=name, **settings) for name in ENCODINGS)
    choices = np.random.default_rng(0).integers(
        paper.cover.sizes, size=(50, len(paper.cover.sizes))
    )
    states = tree.samples(choices)
    assert energies(tree, states) == pytest.approx(energies(paper, paper.samples(choices)))
    assert (tree.choices_of(states) == choices).all() and tree.feasible(states).all()
    assert (tree.burns(states) == paper.burns(paper.samples(choices))).all()
    noise = np.random.default_rng(1).integers(2, size=states.shape, dtype=np.int8)
    assert tree.energies(noise) == pytest.approx(energies(tree, noise))
    assert all(abs(bias) > 1e-9 for bias in tree.bqm.quadratic.values())


@each_encoding
@pytest.mark.parametrize("name", MODEL_BACKENDS)
def test_every_backend_keeps_a_run_folder_and_resumes(name, encoding, request):
    if name in ("dwave-hybrid", "dwave-cqm", "dwave-nl"):
        request.getfixturevalue("leap")
    how = {"length": 3, "reduce": False, "qubo_encoding": encoding, "run_dir": "run", "seed": 1}
    if (name, encoding) == ("dwave-nl", "tree"):
        with pytest.raises(qburn.InputError, match=r"dwave-nl .* tree encoding"):
            qburn.solve(GRAPH, backend=name, **how)
        return
    result = qburn.solve(GRAPH, backend=name, **how, **OPTIONS.get(name, {}))
    [probe], reads = result.probes, qburn.load_sampleset("run")
    assert result.qubo_encoding == probe.qubo_encoding == encoding
    model = qburn.build(
        GRAPH, 3, reduce=False, qubo_encoding=encoding, backend=name * (encoding == "tree") or None
    )
    assert model.energies(reads.record.sample) == pytest.approx(reads.record.energy)
    assert model.success_rate(reads) == probe.strict_reads / probe.reads > 0

    Path("run/result.json").unlink()  # As if it had been killed before it used the reads.
    again = qburn.resume("run")
    assert again.probes[0].strict_reads == probe.strict_reads and again.qubo_encoding == encoding
    assert oracle.burns(GRAPH, again.sequence) and again.sequence == result.sequence


@each_encoding
@pytest.mark.parametrize(
    "name", ["sa", "tabu", "exact", "random", "best-move", "dwave-qpu", "qaoa"]
)
@pytest.mark.parametrize("formulation", ["moves", "uqubo"])
def test_every_sampler_decomposes(name, formulation, encoding):
    how = {"decompose": "always", "max_variables": 8, "start": [0, 0, 0, 0], "length": 4}
    result = qburn.solve(
        "path:11", formulation, name, qubo_encoding=encoding, seed=1, **how, **OPTIONS.get(name, {})
    )
    assert result.found_by.startswith(name) and result.qubo_encoding == encoding
    assert oracle.burns(nx.path_graph(11), result.sequence) and result.decomposition.moves


@each_encoding
def test_a_step_is_collected_in_the_encoding_that_it_was_sent_in(leap, encoding, monkeypatch):
    how = {"length": 4, "start": [0, 0, 0, 0], "max_variables": 10, "sub_models": 1, "seed": 1}
    how |= {"qubo_encoding": encoding, "max_jobs": 1}
    with pytest.raises(qburn.BudgetError) as unbroken:
        qburn.solve("path:14", "moves", "dwave-qpu", run_dir="unbroken", **how)
    qburn.submit("path:14", "moves", "dwave-qpu", run_dir="run", **how)
    monkeypatch.setattr("qburn.formulations.encodings.growth._DEPTH_WEIGHT", 50.0)
    with pytest.raises(qburn.BudgetError) as resumed:
        qburn.resume("run")
    courses = [end.value.result.decomposition for end in (unbroken, resumed)]
    assert courses[0].moves and courses[0] == courses[1]


@each_encoding
@pytest.mark.parametrize("how", [["--no-reduce"], [], ["--formulation", "squbo", "--no-reduce"]])
def test_a_file_and_its_map_lead_back_to_the_sequence(cli, encoding, how):
    flags = ["grid:3x4", "--length", 4, "--qubo-encoding", encoding, *how]
    assert cli("build", *flags, "-o", "m.bqm")[0] == 0
    with Path("m.bqm").open("rb") as file:
        bqm = dimod.BQM.from_file(file)
    reads = SimulatedAnnealingSampler().sample(bqm, num_reads=20, num_sweeps=200, seed=1)
    Path("reads.json").write_text(json.dumps(reads.to_serializable()))
    code, out, _ = cli("verify", "grid:3x4", "reads.json", "--model", "m.bqm", "--json")
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 4))
    assert code == 0 and oracle.burns(grid, json.loads(out)["sequence"])
    assert json.loads(Path("m.bqm.map.json").read_text())["qubo_encoding"] == encoding


@each_encoding
@pytest.mark.parametrize("formulation", ["uqubo", "moves"])
def test_a_map_decodes_each_choice_as_its_model_does(cli, encoding, formulation):
    how = {"reduce": False} if formulation == "uqubo" else {"start": [0, 0, 0], "max_variables": 9}
    model = qburn.build("path:9", 3, formulation=formulation, qubo_encoding=encoding, **how)
    qburn.save_model(model, "m.coo")
    sizes = model.cover.sizes
    for state in model.samples(np.random.default_rng(0).integers(sizes, size=(4, len(sizes)))):
        Path("read.txt").write_text(" ".join(map(str, state)))
        _, out, _ = cli("verify", "path:9", "read.txt", "--model", "m.coo", "--json")
        assert json.loads(out)["sequence"] == model.decode(state, fill=False)


@pytest.mark.parametrize(
    "damage",
    [
        lambda stored: stored.update(encoding=None),
        lambda stored: stored.update(candidates=[]),
        lambda stored: stored["encoding"].update(kind="ring"),
        lambda stored: stored["encoding"]["parents"].reverse(),
        lambda stored: stored["encoding"].update(parents=stored["encoding"]["nodes"]),
        lambda stored: stored["encoding"].update(nodes=[99] * 6),
        lambda stored: stored["encoding"].update(sizes=["a", None]),
    ],
)
def test_a_damaged_tree_is_refused(cli, damage):
    path = qburn.save_model(qburn.uqubo("path:4", 2, qubo_encoding="tree"), "m.coo")
    stored = json.loads(path.read_text())
    damage(stored)
    path.write_text(json.dumps(stored))
    Path("read.txt").write_text("000000")
    code, _, message = cli("verify", "path:4", "read.txt", "--model", "m.coo")
    assert code == 2 and "damaged" in message


@each_encoding
def test_pictures_and_other_tools_take_it(encoding):
    model = qburn.uqubo(GRAPH, 2, qubo_encoding=encoding)
    state = model.as_array(model.encode([3, 1]))
    program, (operator, offset) = qburn.qaoa.quadratic_program(model), qburn.qaoa.ising(model)
    diagonal = operator.to_matrix(sparse=True).diagonal().real + offset
    found = [program.objective.evaluate(state), diagonal[state @ 2 ** np.arange(len(state))]]
    assert found == pytest.approx([model.bqm.energy(dict(enumerate(state)))] * 2)
    assert qburn.to_nl(model).num_decisions() == 2
    assert ("tree" in qburn.plot.matrix(model).axes[0].get_title()) == (encoding == "tree")
    how = {"backend": "dwave-qpu", "reduce": False, "length": 3, **OPTIONS["dwave-qpu"]}
    result = qburn.solve(GRAPH, qubo_encoding=encoding, seed=1, **how)
    title = qburn.plot.embedding(result).axes[0].get_title()
    assert f"{result.probes[0].variables} variables" in title and qburn.plot.energies(result).axes


@each_encoding
@pytest.mark.parametrize("how", [{"reduce": False}, {"formulation": "moves", "max_variables": 7}])
@pytest.mark.parametrize("ansatz", ["xy", "x"])
def test_a_qaoa_circuit_gives_what_is_simulated(encoding, how, ansatz):
    from qiskit.quantum_info import Statevector

    graph, angles = oracle.spider(1, 2, 2) if "reduce" not in how else GRAPH, [0.4, 0.9, 1.3, 0.6]
    model = qburn.build(graph, 2, qubo_encoding=encoding, **how)
    circuit = qburn.qaoa.circuit(model, ansatz=ansatz, depth=2).assign_parameters(angles)
    chances, states = Statevector(circuit).probabilities(), all_states(model)[:, ::-1]
    exact = qburn.qaoa.evaluate(model, angles, ansatz=ansatz)
    assert exact.mean_energy == pytest.approx(chances @ energies(model, states))
    assert exact.feasible_chance == pytest.approx(chances @ model.feasible(states))
    assert (exact.feasible_chance == pytest.approx(1)) == (ansatz == "xy")


def test_the_same_graph_gives_the_same_tree_and_a_chip_a_sparser_one():
    how = {"reduce": False, "qubo_encoding": "tree"}
    usual, again = (qburn.build("florentine", 3, seed=seed, **how) for seed in (1, 2))
    assert usual.variables() == again.variables() and usual.bqm == again.bqm
    chip, paper = (
        qburn.build("florentine", 3, profile="advantage", **how),
        qburn.uqubo("florentine", 3),
    )
    assert chip.bqm.num_interactions < usual.bqm.num_interactions < paper.bqm.num_interactions / 2


def test_the_stock_annealer_burns_a_grid_with_the_tree_alone():
    sampler, rates = SimulatedAnnealingSampler(), {}
    for encoding in ENCODINGS:
        model = qburn.uqubo("grid:9x9", 6, qubo_encoding=encoding)
        reads = sampler.sample(model.bqm, num_reads=12, num_sweeps=400, seed=1)
        rates[encoding] = model.success_rate(reads)
    assert rates["tree"] > 0.15 and rates["one-hot"] == 0


@pytest.mark.parametrize("backend", ["sa", "highs", "dwave-qpu"])
def test_a_tree_with_no_bits_is_no_samplers_work(backend):
    how = {"reduce": False, "qubo_encoding": "tree", **OPTIONS.get(backend, {})}
    result = qburn.solve("path:1", backend=backend, **how)
    assert result.length == 1 and result.found_by == "reduction"


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ({}, "auto samples no QUBO"),
        ({"backend": "greedy"}, "greedy samples no QUBO"),
        ({"formulation": "cov-csp"}, "cov-csp is a program"),
        ({"backend": "sa", "qubo_encoding": "binary"}, "qubo_encoding"),
    ],
)
def test_an_encoding_that_cannot_act_is_an_error(how, cause):
    with pytest.raises(qburn.InputError, match=cause):
        qburn.solve("path:9", **{"qubo_encoding": "tree"} | how)


def test_a_solver_of_choices_says_that_the_tree_only_spells_its_reads():
    result = qburn.solve("path:9", backend="highs", qubo_encoding="tree", penalty=0.01)
    assert result.found_by == "highs" and len(result.notices) == 2
    assert "penalty has no effect" in result.notices[0] and "choices" in result.notices[1]


@pytest.mark.parametrize(
    ("how", "encoding"),
    [
        ({"backend": "sa"}, "tree"),
        ({"backend": "tabu", "formulation": "squbo"}, "tree"),
        ({"profile": "advantage", "device": "emulated", "size": 3}, "tree"),
        ({"backend": "sa", "reduce": False}, "one-hot"),
        ({"backend": "sa", "penalty": 4}, "one-hot"),
        ({"backend": "sa", "beta_range": (0.1, 4)}, "one-hot"),
        ({"backend": "sa", "formulation": "moves"}, "one-hot"),
        ({"profile": "emulated", "size": 3, "embedding": "clique"}, "one-hot"),
        ({"profile": "emulated", "size": 3, "chain_strength": 4}, "one-hot"),
        ({"backend": "heat-bath"}, "one-hot"),
        ({"backend": dimod.RandomSampler()}, "one-hot"),
    ],
)
def test_the_default_encoding(how, encoding):
    assert qburn.dry_run("path:16", length=4, seed=1, **how)["model"]["qubo_encoding"] == encoding
    assert qburn.build("path:16", 4, profile=how.get("profile")).encoding.name == "one-hot"
