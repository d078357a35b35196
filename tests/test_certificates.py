from pathlib import Path

import networkx as nx
import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qburn
from qburn.bounds.branching import Branching
from qburn.bounds.descent import Balls, Descent
from qburn.bounds.weights import Cut, cuts_hold, weight_bound
from qburn.clock import Clock
from qburn.cover import whole_cover
from qburn.problem import Problem


@given(oracle.graphs(12), st.integers(0, 99), st.sampled_from([0, 2**25]))
def test_the_weight_bound_is_its_formula_and_never_too_high(monkeypatch, source, seed, window):
    monkeypatch.setattr("qburn.bounds.weights._WINDOW_CELLS", window)
    n, weights = len(source), np.random.default_rng(seed).integers(5, size=len(source))
    heaviest = [
        max(weights[list(oracle.ball(source, v, r))].sum() for v in source) for r in range(n)
    ]
    expected = next(g for g in range(1, n + 1) if sum(heaviest[:g]) >= weights.sum())
    bound = weight_bound(Problem(qburn.load_graph(source)), np.arange(n), weights, n)
    assert bound == expected <= oracle.burning_number(source)


@settings(max_examples=40)
@given(oracle.graphs(14), st.integers(0, 1))
def test_branching_decides_a_length_and_its_cuts_check_out(source, short):
    graph, length = qburn.load_graph(source), min(4, max(1, oracle.burning_number(source) - short))
    cover = whole_cover(Problem(graph), length)
    branching = Branching(Descent(Balls(cover), length))
    for _ in branching.steps:
        pass
    cuts = [Cut(cut.prefix, cut.weights.astype(np.int64)) for cut in branching.cuts]
    infeasible = not oracle.can_burn(source, source, length)
    assert (
        branching.proved
        == cuts_hold(Problem(graph), cover.rows, cuts, length, Clock())
        == infeasible
    )


@pytest.fixture(scope="module")
def proofs():
    found = {
        "weights": ("grid:20x20", {}),
        "witnesses": ("grid:6x6", {"formulation": "cov-csp", "bounds": False}),
        "components": (nx.empty_graph(4), {}),
    }
    results = {k: (graph, qburn.solve(graph, seed=0, **more)) for k, (graph, more) in found.items()}
    # In auto, cuts race with HiGHS. A stored result does not depend on who wins.
    results["cuts"] = (
        "grid:3x7x9",
        qburn.load_result(Path(__file__).parent / "stored/v1/result.json"),
    )
    assert all(result.certificate.method == method for method, (_, result) in results.items())
    return results


@pytest.mark.parametrize("method", ["weights", "witnesses", "components", "cuts"])
def test_a_certificate_holds_and_cannot_be_stretched(proofs, method):
    graph, result = proofs[method]
    assert qburn.verify(graph, result.to_dict()).optimal
    forged = result.to_dict()
    forged["sequence"].append(forged["sequence"][0])
    forged["length"] = forged["lower_bound"] = result.length + 1
    assert "claims only" in qburn.verify(graph, forged).problems[0]
    forged["certificate"]["bound"] += 1
    report = qburn.verify(graph, forged)
    assert report.burns and not report and not report.optimal


@pytest.mark.parametrize(
    ("method", "field", "change"),
    [
        ("weights", "weights", lambda w: [0] * len(w)),
        ("weights", "weights", lambda w: [1] * len(w)),
        ("weights", "weights", lambda w: [-x for x in w]),
        ("weights", "weights", lambda w: [2**62] * len(w)),
        ("weights", "weights", lambda w: w[1:]),
        ("weights", "vertices", lambda v: v[:1] * len(v)),
        ("weights", "vertices", lambda v: ["nobody", *v[1:]]),
        ("weights", "method", lambda _: "trivial"),
        ("weights", "method", lambda _: "components"),
        ("witnesses", "vertices", lambda v: v[:4]),
        ("witnesses", "vertices", lambda v: []),
        ("cuts", "cuts", lambda cuts: cuts[:-1]),
        ("cuts", "cuts", lambda cuts: None),
    ],
)
def test_a_tampered_certificate_fails(proofs, method, field, change):
    graph, result = proofs[method]
    forged = result.to_dict()
    forged["certificate"][field] = change(forged["certificate"][field])
    assert "does not prove" in qburn.verify(graph, forged).problems[0]


def test_a_tampered_sequence_or_another_graph_fails(proofs):
    graph, result = proofs["weights"]
    assert (
        "not a burning"
        in qburn.verify(graph, result.to_dict() | {"sequence": [0] * 10}).problems[0]
    )
    assert "length is given" in qburn.verify(graph, result.to_dict() | {"length": 9}).problems[0]
    assert "this graph has" in qburn.verify("grid:20x21", result).problems[0]
    with pytest.raises(qburn.InputError, match="upgrade"):
        qburn.verify(graph, result.to_dict() | {"format_version": 99})
