"""The adaptive guide, and a graph on which the paper's guide cannot do without it."""

import itertools
import json

import dimod
import networkx as nx
import numpy as np
import oracle
import pytest

import qburn
from qburn.cover.greedy import Greedy

# The smallest that a local search over graphs found: 17 vertices, of which two are isolated.
TRAP, LENGTH = nx.from_graph6_bytes(rb"PS?_CW?o??P_@????D?p?@@?"), 4
WHOLE = {"length": LENGTH, "reduce": False, "seed": 1}


def test_the_greedy_guides_true_minimum_does_not_burn_the_graph():
    assert oracle.burning_number(TRAP) == LENGTH
    model = qburn.uqubo(TRAP, LENGTH)
    balls = [
        np.array([[v in oracle.ball(TRAP, u, radius) for v in TRAP] for u in TRAP], int)
        for radius in range(LENGTH)
    ]
    guided = np.zeros(len(TRAP), int)
    for ball, source in zip(balls[::-1], Greedy(model.problem, LENGTH).at(LENGTH)[0], strict=True):
        gains = ball @ (guided == 0)
        assert gains[source] == gains.max()  # Gr's rule.
        guided += ball[source]
    lambda2 = 1 / np.maximum(guided - 1, 1)
    assert model.curvatures.tolist() == lambda2.tolist()

    fires = np.array([sum(choice) for choice in itertools.product(*balls)])
    energies, burns = (1 - fires + lambda2 * (1 - fires) ** 2).sum(axis=1), fires.min(axis=1) > 0
    assert (energies[burns].min(), energies[~burns].min()) == (0, -0.5)

    [probe] = qburn.solve(TRAP, backend="highs", **WHOLE).probes  # Every state, one-hot or not.
    assert (probe.status, probe.strict_reads, probe.energies[0][0]) == ("optimal", 0, -0.5)


@pytest.mark.parametrize("backend", ["highs", "heat-bath"])
def test_the_adaptive_guide_burns_it(backend):
    options = {"num_sweeps": 300, "beta_range": (0.5, 50)} if backend == "heat-bath" else {}
    result = qburn.solve(TRAP, backend=backend, guide="adaptive", options=options, **WHOLE)
    assert result.found_by == backend and result.probes[-1].strict_reads
    assert result.probes[0].penalties["guide"] == "greedy" and len(result.probes) > 1


def test_each_rounds_record_gives_its_model_again():
    graph, sampler = nx.grid_2d_graph(4, 5), dimod.TrackingComposite(dimod.RandomSampler())
    result = qburn.solve(
        graph, backend=sampler, guide="adaptive", lambda1=2, patience=4, **WHOLE | {"length": 3}
    )
    probes = json.loads(result.to_json())["probes"]
    assert len(probes) == 4 and probes[1]["penalties"] != probes[2]["penalties"]
    for probe, call in zip(probes, sampler.inputs, strict=True):
        assert qburn.uqubo(graph, 3, **probe["penalties"]).bqm.is_almost_equal(call["bqm"])


def test_only_what_the_reads_left_unburned_is_raised():
    class Stuck(qburn.Backend):
        name = "stuck"

        def solve(self, model, request):
            return qburn.Answer.of(model.as_array(model.encode([2, 5, 5]))[None])

    result = qburn.solve(
        "path:9", backend=Stuck(), guide="adaptive", patience=2, **WHOLE | {"length": 3}
    )
    penalties = result.probes[1].penalties
    assert penalties["guide"] == [2, 5, 5] and penalties["lambda1"] == [[7, 1.45], [8, 1.45]]


def test_paid_rounds_count_against_the_budget_and_go_on_after_resume(leap):
    settings = {"guide": "adaptive", "bounds": False, "length": 2, "reduce": False, "seed": 1}
    with pytest.raises(qburn.BudgetError) as spent:
        qburn.solve("path:6", backend="dwave-qpu", max_jobs=2, run_dir="r", **settings)
    assert len(leap.jobs) == spent.value.result.jobs == 2
    result = qburn.resume("r", max_jobs=5)
    assert len(leap.jobs) == result.jobs == 3
    assert result.probes[-1].penalties == spent.value.result.probes[-1].penalties != {}


def test_it_is_no_one_model_and_says_where_it_has_no_effect():
    with pytest.raises(qburn.InputError, match="series of models"):
        qburn.uqubo("path:9", 3, guide="adaptive")
    for how in (("squbo", "sa"), ("uqubo", "auto"), ("moves", "sa")):
        notices = qburn.solve("path:9", *how, guide="adaptive").notices
        assert any("guide has no effect" in line for line in notices)
