import dimod
import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qburn
from qburn.backends import BACKENDS, open_backend
from qburn.backends.protocol import Request

OPTIONS = {"dwave-qpu": {"device": "emulated", "size": 4, "num_reads": 50}}
MODEL_BACKENDS = [name for name, entry in BACKENDS.items() if entry.where and name != "best-move"]


@pytest.mark.parametrize("formulation", ["squbo", "uqubo"])
@pytest.mark.parametrize("name", MODEL_BACKENDS)
def test_every_backend_conforms(name, formulation, request):
    if name in ("dwave-hybrid", "dwave-cqm", "dwave-nl"):
        request.getfixturevalue("leap")
    graph, options = oracle.spider(4, 4), OPTIONS.get(name, {})
    result, again = (qburn.solve(graph, formulation, name, seed=5, **options) for _ in range(2))
    assert oracle.burns(graph, result.sequence) and result.sequence == again.sequence
    assert result.found_by.startswith(name) and result.optimal
    assert result.backend_length == oracle.burning_number(graph)
    for probe in result.probes:
        assert probe.backend == result.found_by
        assert probe.valid_reads <= probe.covering_reads <= probe.reads
        assert sum(valid + other for _, valid, other in probe.energies) == probe.reads


@pytest.mark.parametrize("name", [*BACKENDS, dimod.RandomSampler()])
def test_a_misspelled_option_is_an_error(name):
    with pytest.raises(qburn.InputError, match="option 'num_raeds'"):
        qburn.solve("karate", backend=name, num_raeds=5)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("sa", {"num_reads": -1}),
        ("sa", {"num_sweeps": "x"}),
        ("swap", {"num_reads": 0}),
        ("highs", {"threads": "x"}),
    ],
)
def test_a_bad_option_value_is_an_error(name, options):
    with pytest.raises(qburn.InputError, match=next(iter(options))):
        qburn.solve("karate", backend=name, **options)


def test_options_pass_through():
    sampler = dimod.TrackingComposite(dimod.RandomSampler())
    result = qburn.solve("karate", backend=sampler, num_reads=77, seed=1)
    assert sampler.input["num_reads"] == result.probes[0].reads == 77
    assert result.found_by == "TrackingComposite"


@settings(max_examples=40)
@given(
    oracle.graphs(4),
    st.integers(1, 3),
    st.sampled_from([("squbo", "greedy"), ("uqubo", "greedy"), ("uqubo", "uniform")]),
    st.sampled_from([None, 0.05, 0.7]),
)
def test_exact_backends_truly_minimise(graph, length, kind, penalty):
    length = min(length, 2) if kind[0] == "squbo" and len(graph) == 4 else length
    model = qburn.build(
        graph, length, formulation=kind[0], guide=kind[1], penalty=penalty, reduce=False
    )
    lowest = dimod.ExactSolver().sample(model.bqm).first.energy
    for name in ("exact", "highs", "gurobi"):
        answer = open_backend(name, {}).solve(model, Request())
        energies = model.bqm.energies((answer.samples, range(model.num_variables)))
        assert [*energies, answer.bound] == pytest.approx([lowest] * (len(energies) + 1), abs=1e-5)


@pytest.mark.parametrize("formulation", ["squbo", "uqubo"])
def test_swap_reports_the_bqms_energies_without_building_it(formulation):
    model = qburn.build("grid:5x6", 4, formulation=formulation, reduce=False)
    samples = (
        open_backend("swap", {"stop_early": False, "num_steps": 2}).solve(model, Request()).samples
    )
    energies = model.energies(samples)
    assert "bqm" not in vars(model)
    assert np.allclose(energies, model.bqm.energies((samples, range(model.num_variables))))


def test_exact_refuses_a_large_model():
    with pytest.raises(qburn.TooLargeError, match="--backend highs"):
        qburn.solve("grid:9x9", backend="exact", reduce=False)


def test_a_missing_extra_is_one_message_and_a_fallback_still_runs(monkeypatch):
    monkeypatch.setattr("qburn.backends.find_spec", lambda name: None)
    with pytest.raises(qburn.BackendError, match="needs the dwave extra") as failure:
        qburn.solve("karate", profile="advantage")
    assert failure.value.result.length == 3
    assert qburn.solve("karate", backend="qaoa", fallback="sa", seed=1).found_by == "sa"
