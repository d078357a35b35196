"""The model for Leap's nonlinear solver, against counts made with networkx."""

from itertools import product

import networkx as nx
import numpy as np
import pytest

import qburn


def objective(nl, values):
    nl.states.resize(1)
    for decision, value in zip(nl.iter_decisions(), values, strict=True):
        decision.set_state(0, value)
    with nl.lock():
        return nl.objective.state(0)


def unburned(graph, rows, sources):
    reach = [
        nx.single_source_shortest_path_length(graph, s["vertex"], s["radius"]) for s in sources
    ]
    return len(set(rows).difference(*reach))


@pytest.mark.parametrize("reduce", [False, True])
@pytest.mark.parametrize(
    "variant", [{}, {"speed": 2}, {"directed": True}, {"sources_per_round": 2}, {"targets": [1, 7]}]
)
def test_the_objective_is_the_number_of_rows_left_unburned(variant, reduce):
    graph = nx.gnm_random_graph(24, 26, seed=3, directed="directed" in variant)
    model = qburn.build(graph, 3, formulation="squbo", reduce=reduce, **variant)
    nl, cover, rng = qburn.to_nl(model), model.cover, np.random.default_rng(1)
    assert nl.num_decisions() == len(cover.groups)
    rows, meanings = model.graph.labels_of(model.rows), model.variables()
    for values in rng.integers(cover.sizes, size=(40, len(cover.sizes))):
        sources = [meanings[i] for i in cover.offsets[:-1] + values]
        assert objective(nl, values) == unburned(graph, rows, sources)


def test_its_zeros_are_the_burning_sequences():
    nl = qburn.to_nl(qburn.uqubo("path:4", 2))
    zeros = [pair for pair in product(range(4), repeat=2) if objective(nl, pair) == 0]
    assert zeros == [(0, 2), (3, 1)]


def test_a_model_without_a_cover_is_refused():
    with pytest.raises(qburn.InputError, match="cover"):
        qburn.to_nl(qburn.build("path:4", 2, formulation="prop-milp"))


def test_it_takes_the_sub_models_of_a_decomposition_too(leap):
    settings = {"decompose": "always", "length": 5, "seed": 1, "max_qpu_seconds": 500}
    result = qburn.solve("path:23", backend="dwave-nl", **settings)
    assert result.found_by == "dwave-nl" and result.decomposition.total_steps == len(leap.jobs)
    assert len(qburn.load_sampleset(result.run_dir, step=0)) == 1


def test_a_job_is_collected_later_and_its_states_are_read_as_samples(leap):
    qburn.submit("path:16", profile="nl", seed=1, run_dir="run")
    leap.hooks["download"] = lambda: 503
    assert qburn.status("run", collect=True).pending == []
    assert qburn.load_sampleset("run").first.energy == 0
    assert len(qburn.load_sampleset("run", job="job-0").variables) == 4
    result = qburn.resume("run")
    assert (result.found_by, result.probes[0].strict_reads, len(leap.jobs)) == ("dwave-nl", 1, 1)
