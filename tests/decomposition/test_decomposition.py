import itertools
import json
from pathlib import Path

import dimod
import networkx as nx
import numpy as np
import oracle
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import qburn
from qburn._runtime.clock import Clock
from qburn.formulations.definition import Penalties
from qburn.formulations.moves import moves
from qburn.formulations.squbo import squbo

GRID = nx.convert_node_labels_to_integers(nx.grid_2d_graph(8, 8))
ALWAYS = {"decompose": "always", "start": "random", "seed": 1}


def left_by(graph, sequence):
    balls = [oracle.ball(graph, v, radius) for radius, v in enumerate(reversed(sequence))]
    return set(graph).difference(*balls)


def moved(sequence, *entries):
    sequence = list(sequence)
    for entry in entries:
        sequence[-1 - entry["radius"]] = entry["vertex"]
    return sequence


def small_walk(graph, length, seed, size=12):
    walk = qburn.Decomposition(graph, length, start="random", seed=seed, max_variables=size)
    assume(walk.unburned)
    return walk


@settings(max_examples=100)
@given(oracle.graphs(24), st.integers(1, 5), st.integers(0, 999), st.sampled_from([3, 12, 30]))
def test_the_energy_is_the_true_change_for_one_or_two_moves(graph, length, seed, size):
    walk = small_walk(graph, length, seed, size)
    cover, before = walk.model().cover, walk.sequence
    weight = np.random.default_rng(seed).integers(1, 9, len(graph)).astype(float)
    model = moves(cover, Penalties(weights=weight[cover.rows]), Clock())
    entries = model.variables()
    assert len(entries) <= size and set(walk.unburned) == left_by(graph, before)

    def cost(sequence):
        return weight[list(left_by(graph, sequence))].sum()

    for a, b in itertools.combinations_with_replacement(range(len(entries)), 2):
        sample = {v: int(v in (a, b)) for v in range(len(entries))}
        if a != b and entries[a]["radius"] == entries[b]["radius"]:
            assert model.bqm.energy(sample) > min(model.linear[[a, b]])
            assert model.decode(sample) == before
        else:
            after = moved(before, entries[a], entries[b])
            assert model.bqm.energy(sample) == pytest.approx(cost(after) - cost(before))
            assert model.decode(sample) == after


@given(oracle.graphs(24), st.integers(2, 5), st.integers(0, 999))
def test_a_ground_state_moves_no_source_twice_and_exact_finds_it(graph, length, seed):
    model = small_walk(graph, length, seed).model()
    ground = dimod.ExactSolver().sample(model.bqm).first
    bits = model.as_array(ground.sample)[None]
    found = qburn.backends.open_backend("exact", {}).solve(model, qburn.Request()).samples
    assert model.feasible(bits).all()
    assert model.energies(found)[0] == pytest.approx(ground.energy)


@given(oracle.graphs(24), st.integers(1, 5), st.integers(0, 999), st.data())
def test_by_hand_a_sample_is_applied_as_it_is(graph, length, seed, data):
    walk = small_walk(graph, length, seed)
    model, before = walk.model(), walk.sequence
    assert walk.model() is model and walk.start_unburned == len(left_by(graph, before))
    pick = data.draw(st.integers(0, model.num_variables - 1))
    assert walk.apply([int(v == pick) for v in range(model.num_variables)]) == 1
    assert walk.sequence == moved(before, model.variables()[pick])
    assert set(walk.unburned) == left_by(graph, walk.sequence) and (walk.steps, walk.moves) == (
        1,
        1,
    )


def test_by_hand_errors_name_the_cause():
    walk = qburn.Decomposition("path:9", 3, start=[0, 0, 0])
    with pytest.raises(qburn.InputError, match="without all the model's variables"):
        walk.apply(dimod.SampleSet.from_samples({0: 1}, "BINARY", 0))
    with pytest.raises(qburn.InputError, match="burns the graph"):
        qburn.Decomposition("path:9", 3, start=[2, 6, 8]).model()
    with pytest.raises(qburn.InputError, match="not a vertex"):
        qburn.Decomposition("path:9", 3, start=["x"])
    assert qburn.Decomposition("path:9", 3, start=[4]).sequence[0] == 4


def test_a_sub_model_goes_through_files(cli):
    words = ["path:9", "--formulation", "moves", "--length", 3, "--start", "2,6,0"]
    assert cli("build", *words, "-o", "m.coo")[0] == 0
    entries = json.loads(Path("m.coo.map.json").read_text())["variables"]
    for wanted, code in (({"vertex": 8, "radius": 0}, 0), (None, 1)):
        Path("s.json").write_text(json.dumps([int(entry == wanted) for entry in entries]))
        assert cli("verify", "path:9", "s.json", "--model", "m.coo")[0] == code


class Watched(qburn.Backend):
    """Passes on another backend's reads, and notes every move that they hold."""

    name, max_variables = "watched", 40

    def __init__(self, inner="sa", sub_models=1):
        self.inner, self.sub_models = qburn.backends.open_backend(inner, {}), sub_models
        self.steps, self.sizes = [], []

    def solve_many(self, models, request):
        answers, offered = self.inner.solve_many(models, request), set()
        for model, answer in zip(models, answers, strict=True):
            self.sizes.append(model.num_variables)
            entries = [
                e for e, on in zip(model.variables(), answer.samples.any(0), strict=True) if on
            ]
            offered |= {
                (entry["radius"], entry["vertex"]) for entry in entries if "vertex" in entry
            }
        self.steps.append((models[0].decode(models[0].stay), offered))
        return answers


@pytest.mark.parametrize("sub_models", [1, 3])
def test_every_move_comes_from_a_read(sub_models, monkeypatch):
    # The last state is wanted as the walk left it, before the result makes it proper.
    monkeypatch.setattr("qburn.runs.report.made_proper", lambda problem, sequence: sequence)
    backend = Watched(sub_models=sub_models)
    result = qburn.solve(GRID, backend=backend, length=6, patience=1, **ALWAYS)
    course, states = result.decomposition, [state for state, _ in backend.steps] + [result.sequence]
    changes = 0
    for (before, offered), after in zip(backend.steps, states[1:], strict=True):
        made = set(enumerate(after[::-1])) - set(enumerate(before[::-1]))
        assert made <= offered
        changes += len(made)
    assert result.found_by == "watched" and oracle.burns(GRID, result.sequence)
    assert course.start_unburned == len(left_by(GRID, states[0])) > 0
    assert course.steps == len(backend.steps) and 0 < changes <= course.moves
    assert sub_models > 1 or changes == course.moves
    assert course.unburned == [(i, len(left_by(GRID, state))) for i, state in enumerate(states)]


@pytest.mark.parametrize("formulation", [None, "squbo", "uqubo"])
@pytest.mark.parametrize("size", [6, 9, 14, 60])
def test_sub_models_keep_to_max_variables_and_the_probe_names_them(formulation, size):
    backend = Watched()
    result = qburn.solve(
        GRID, formulation, backend, length=6, max_variables=size, patience=1, **ALWAYS
    )
    [probe] = result.probes
    assert max(backend.sizes) == probe.variables <= size
    assert probe.formulation == result.formulation == (formulation or "moves")
    assert probe.strict_reads <= probe.valid_reads <= probe.covering_reads <= probe.reads


@pytest.mark.parametrize(
    ("backend", "options"),
    [
        *[(name, {}) for name in ("sa", "tabu", "exact", "random", "best-move", "swap", "qaoa")],
        ("dwave-qpu", {"device": "emulated", "size": 4}),
        ("dwave-hybrid", {"max_jobs": 100, "max_qpu_seconds": 500}),
        (dimod.ExactSolver(), {}),
    ],
)
def test_each_sampler_decomposes(backend, options, leap):
    result = qburn.solve("path:23", backend=backend, length=5, **ALWAYS, **options)
    assert oracle.burns(nx.path_graph(23), result.sequence) and result.backend_length == 5
    assert result.found_by == result.backend and result.decomposition.moves > 0


class Constant(qburn.Backend):
    name = "constant"

    def __init__(self, value, **claims):
        self.value, self.claims = value, claims

    def solve(self, model, request):
        return qburn.Answer.of(
            np.full((1, model.num_variables), self.value, np.int8), **self.claims
        )


@pytest.mark.parametrize("formulation", ["moves", "squbo", "uqubo"])
@pytest.mark.parametrize("value", [0, 1])
def test_a_sampler_that_says_nothing_gets_nowhere_and_no_credit(formulation, value):
    result = qburn.solve(GRID, formulation, Constant(value), length=6, time_limit=100, **ALWAYS)
    course = result.decomposition
    assert result.backend_length is None and result.found_by != "constant" and course.moves == 0
    assert {left for _, left in course.unburned} == {course.start_unburned}
    assert result.status == "complete" and "did not find" in result.credit


def test_a_start_that_burns_earns_the_backend_nothing():
    result = qburn.solve("path:9", "moves", "sa", start=[2, 6, 8], length=3, bounds=False)
    assert (result.found_by, result.backend_length, result.probes[0].reads) == ("start", None, 0)
    assert result.decomposition.start_unburned == 0 and "start already" in result.credit


def test_a_sub_model_proves_nothing():
    liar = Constant(0, infeasible=True, bound=1e9)
    assert qburn.solve(GRID, "squbo", liar, bounds=False, **ALWAYS).lower_bound == 1
    assert qburn.solve(GRID, "squbo", "exact", length=3, bounds=False, **ALWAYS).lower_bound == 1
    model = squbo(qburn.Decomposition(GRID, 3).model().cover, Penalties(), Clock())
    assert model.lower_bound(1e9, False) == model.lower_bound(None, True) == 1


def test_auto_decomposes_only_what_is_too_large_or_stalls():
    def kinds(graph, **more):
        return [p.formulation for p in qburn.solve(graph, backend="sa", seed=1, **more).probes]

    assert set(kinds("karate")) == {"uqubo"}
    result = qburn.solve("grid:12x12", backend="sa", seed=1)
    assert max(p.variables for p in result.probes) <= 120 and result.found_by == "sa"
    assert result.formulation == result.probes[-1].formulation == "moves"
    weak = {"num_sweeps": 0, "num_reads": 1, "patience": 1, "length": 5}
    assert kinds("path:25", max_variables=4096, **weak)[-2:] == ["uqubo", "moves"]
    assert "moves" not in kinds("path:25", decompose="never", **weak)
    assert kinds("path:25", reduce=False, **weak) == ["uqubo"]
    assert kinds("path:25", reduce=False, decompose="auto", **weak) == ["moves"]


def test_a_large_graph_is_decomposed_on_few_rows(monkeypatch):
    monkeypatch.setattr("qburn.decomposition.walk._MOST_CELLS", 60 * 3600)
    result = qburn.solve("grid:60x60", backend="sa", length=22, bounds=False, **ALWAYS)
    assert result.found_by == "sa" and result.probes[0].rows <= 60
    assert oracle.burns(
        nx.convert_node_labels_to_integers(nx.grid_2d_graph(60, 60)), result.sequence
    )


def test_restarts_end_with_patience_and_the_record_stays_small():
    result = qburn.solve(GRID, backend="random", length=5, bounds=False, patience=9, **ALWAYS)
    [probe] = result.probes
    assert (probe.outcome, probe.decomposition.restarts, result.sequence) == ("missed", 8, None)
    assert probe.decomposition.total_steps > 600 and len(result.to_json()) < 8000


@pytest.mark.parametrize(("share", "ends"), [(0.8, ["missed", "missed"]), (2, ["stopped"])])
def test_a_length_that_is_too_short_leaves_time_for_the_next(monkeypatch, share, ends):
    ticks = itertools.count()
    monkeypatch.setattr("qburn._runtime.clock._now", lambda: next(ticks) / 1000)
    monkeypatch.setattr("qburn.strategies.binary_search._WALK_SHARE", share)
    asked = {"bounds": False, "upper_bound": 10, "time_limit": 2, "patience": 10**6}
    result = qburn.solve("grid:30x30", backend="random", **asked, **ALWAYS)
    assert [(p.length, p.outcome) for p in result.probes[:2]] == list(
        zip((5, 8), ends, strict=False)
    )


def test_the_credit_tells_annealing_from_uniform_draws(cli):
    def line(*words):
        out = cli("solve", *words, "--seed", 1)[1]
        return next(row for row in out.splitlines() if row.startswith("sampler "))

    assert "sa mattered: the start left" in line("grid:20x20", "--backend", "sa")
    assert "did not matter: 100.0% of uniform draws" in line("karate", "--backend", "sa")
    assert "only one choice" in line("lesmis", "--backend", "sa")
    assert "not clearly better" in line("path:23", "--backend", "random", "--formulation", "moves")


@given(oracle.graphs(5), st.integers(1, 3), st.sampled_from(["squbo", "uqubo"]))
def test_strict_reads_and_the_uniform_chance_are_their_definitions(graph, length, formulation):
    class Noise(qburn.Backend):
        def solve(self, model, request):
            draws = np.random.default_rng(0).random((200, model.num_variables))
            self.samples = (draws < 1.3 / len(graph)).astype(np.int8)
            return qburn.Answer.of(self.samples)

    noise = Noise()
    probe = qburn.solve(graph, formulation, noise, length=length, reduce=False, patience=1).probes[
        -1
    ]
    lit = noise.samples[:, : length * len(graph)].reshape(200, length, len(graph))
    strict = [
        (x.sum(1) == 1).all() and oracle.burns(graph, x.argmax(1)[::-1].tolist()) for x in lit
    ]
    burning = [oracle.burns(graph, each) for each in itertools.product(graph, repeat=length)]
    assert probe.strict_reads == sum(strict) <= probe.valid_reads
    assert probe.uniform_chance == pytest.approx(np.mean(burning))
    assert not probe.uniform_chance_estimated


def stop_at_step(number):
    def progress(step):
        if f"step {number}:" in step.by:
            raise KeyboardInterrupt

    return progress


@pytest.mark.parametrize("graph", ["grid:15x15", "grid:47x47"])
def test_a_resumed_decomposition_goes_as_an_unbroken_one(graph, monkeypatch):
    monkeypatch.setattr("qburn.decomposition.decomposer._SAVE_SECONDS", 0)
    length = {"grid:15x15": 8, "grid:47x47": 19}[graph]
    given = {"backend": "sa", "length": length, "max_variables": 24, "bounds": False} | ALWAYS
    whole = qburn.solve(graph, **given)
    cut = qburn.solve(graph, run_dir="run", progress=stop_at_step(4), **given)
    assert (cut.status, cut.probes[0].outcome, cut.decomposition.steps) == (
        "interrupted",
        "stopped",
        3,
    )
    resumed = qburn.resume("run")
    assert (resumed.sequence, resumed.decomposition) == (whole.sequence, whole.decomposition)


def test_a_fallback_starts_afresh_and_the_backend_keeps_no_credit():
    class Failing(Watched):
        def solve_many(self, models, request):
            if self.steps:
                raise qburn.BackendError("gone")
            return super().solve_many(models, request)

    result = qburn.solve("grid:15x15", backend=Failing(), length=8, fallback="sa", **ALWAYS)
    assert [(p.backend, p.outcome) for p in result.probes] == [
        ("watched", "failed"),
        ("sa", "burned"),
    ]
    assert (result.found_by, result.backend_length) == ("sa", None)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"decompose": "always"}, "auto cannot decompose"),
        ({"formulation": "moves", "backend": "highs"}, "highs cannot decompose"),
        ({"formulation": "cov-csp", "decompose": "always"}, "only QUBOs"),
        ({"formulation": "moves", "backend": "sa", "decompose": "never"}, "decompose=always"),
        ({"max_variables": 5, "backend": "greedy"}, "max_variables has no effect"),
        ({"start": "random", "backend": "sa", "decompose": "never"}, "start has no effect"),
        ({"start": "nearest", "backend": "sa"}, "start cannot be"),
        ({"start": ["nobody"], "backend": "sa"}, "not a vertex"),
        ({"max_variables": 0, "backend": "sa"}, "max_variables cannot be 0"),
        ({"backend": "best-move", "decompose": "never"}, "only sub-models"),
        ({"backend": "sa", "formulation": "squbo", "max_variables": 2}, "raise max_variables"),
    ],
)
def test_bad_settings(given, message):
    with pytest.raises(qburn.InputError, match=message):
        qburn.solve("path:25", **given)


def test_an_unused_start_is_reported():
    assert "start was not used" in qburn.solve("karate", backend="sa", start="random").notices[0]
