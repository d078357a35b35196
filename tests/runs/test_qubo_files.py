"""Each format is read back by a reader that is not qburn's."""

import json
from pathlib import Path

import dimod
import gurobipy
import highspy
import numpy as np
import pyqplib
import pytest
from dimod.serialization import coo
from scipy import sparse

import qburn
from qburn.runs.qubo_files import QUBO_WRITERS


def by_gurobi(path, x):
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.read(path, env) as model:
        assert [(v.VarName, v.VType) for v in model.getVars()] == [
            (f"x{i}", "B") for i in range(len(x))
        ]
        return model.ObjCon + np.dot(model.Obj, x) + x @ model.getQ() @ x


def by_highs(path, x):
    solver = highspy.Highs()
    solver.silent()
    assert solver.readModel(path) == highspy.HighsStatus.kOk
    model = solver.getModel()
    lp, q = model.lp_, model.hessian_
    assert set(lp.integrality_[: len(x)]) == {highspy.HighsVarType.kInteger}
    assert set(lp.col_upper_) == {1}
    x = np.append(x, lp.col_lower_[len(x) :])  # An LP file's offset is that of a fixed variable.
    energy = lp.offset_ + np.dot(lp.col_cost_, x)
    return energy + (x @ sparse.csc_array((q.value_, q.index_, q.start_)) @ x if q.dim_ else 0)


def by_dimod_lp(path, x):
    values = {f"x{i}": v for i, v in enumerate(x)} | {"Constant": 1}
    return dimod.lp.load(path).objective.energy(values)


def by_dimod(path, x):
    with Path(path).open("rb") as file:
        return dimod.BQM.from_file(file).energy(dict(enumerate(x)))


def by_dimod_json(path, x):
    bqm = dimod.BQM.from_serializable(json.loads(Path(path).read_text()))
    return bqm.energy(dict(enumerate(x)))


def by_dimod_coo(path, x):
    text = Path(path).read_text()
    return coo.loads(text).energy(dict(enumerate(x))) + float(text.split("=")[2].split()[0])


def as_qbsolv_describes(path, x):
    comment, heading, *lines = Path(path).read_text().splitlines()
    terms = [(int(i), int(j), float(bias)) for i, j, bias in map(str.split, lines)]
    nodes, couplers = terms[: len(x)], terms[len(x) :]
    assert heading == f"p qubo 0 {len(x)} {len(nodes)} {len(couplers)}"
    assert all(i == j for i, j, _ in nodes) and all(i < j and bias for i, j, bias in couplers)
    return float(comment.removeprefix("c offset=")) + sum(b * x[i] * x[j] for i, j, b in terms)


READERS = {
    "bqm": [by_dimod],
    "coo": [by_dimod_coo],
    "lp": [by_gurobi, by_highs, by_dimod_lp],
    "mps": [by_gurobi, by_highs],
    "qplib": [lambda path, x: pyqplib.read_problem(path).obj_val(x)],
    "qubo": [as_qbsolv_describes],
    "json": [by_dimod_json],
    "npz": [lambda path, x: x @ sparse.load_npz(path) @ x + np.load(path)["offset"]],
}


@pytest.mark.parametrize("kind", QUBO_WRITERS)
def test_a_written_qubo_has_the_same_energies(kind):
    awkward = dimod.BQM({0: 0, 1: 1e-7, 2: -1 / 3, 3: 0}, {(2, 0): -1e9 / 7}, -2.5, "BINARY")
    uncoupled = dimod.BQM({0: 1, 1: -2}, {}, 0, "BINARY")
    rng, path = np.random.default_rng(0), f"model.{kind}"
    for bqm in (qburn.uqubo("path:6", 3).bqm, qburn.squbo("star:4", 2).bqm, awkward, uncoupled):
        QUBO_WRITERS[kind](bqm, Path(path))
        for x in rng.integers(2, size=(6, bqm.num_variables)).astype(float):
            energies = [read(path, x) for read in READERS[kind]]
            assert energies == pytest.approx(
                [bqm.energy(dict(enumerate(x)))] * len(energies), 1e-12
            )


@pytest.mark.parametrize("kind", QUBO_WRITERS)
def test_build_writes_what_the_suffix_says(cli, kind):
    code, _, said = cli("build", "path:4", "--length", 2, "--no-reduce", "-o", f"m.{kind}")
    x = np.array([0, 0, 0, 1, 0, 1, 1, 0.0])
    energy = qburn.uqubo("path:4", 2).bqm.energy(dict(enumerate(x)))
    assert (code, said) == (0, "") and READERS[kind][0](f"m.{kind}", x) == pytest.approx(energy)


@pytest.mark.parametrize(
    ("words", "written"),
    [
        ("-o m.dat", "dimod's binary format"),
        ("-o m.json --to coo", "the format coo"),
        ("-o m.json --formulation cov-ilp", "the format lp"),
    ],
)
def test_a_file_that_is_not_what_its_name_says_gets_a_notice(cli, words, written):
    code, _, said = cli("build", "path:4", *words.split())
    assert code == 0 and f"is written in {written}" in said


@pytest.mark.parametrize("encoding", ["one-hot", "tree"])
def test_another_solvers_solution_of_an_lp_file_is_verified(cli, encoding):
    cli("build", "path:9", "--length", 3, "--no-reduce", "--qubo-encoding", encoding, "-o", "m.lp")
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.read("m.lp", env) as model:
        model.optimize()
        model.write("m.sol")
    code, out, _ = cli("verify", "path:9", "m.sol", "--model", "m.lp", "--json")
    assert code == 0 and (json.loads(out)["strict_samples"], json.loads(out)["filled"]) == (1, [])


def test_verify_keeps_the_decoders_work_apart(cli):
    cli("build", "grid:4x4", "--length", 4, "--no-reduce", "-o", "m.coo")
    Path("one.txt").write_text("0" * 53 + "1" + "0" * 10)
    out = cli("verify", "grid:4x4", "one.txt", "--model", "m.coo")[1]
    assert out.index("strict samples") < out.index("valid samples") and "decoder's help" in out
    facts = json.loads(cli("verify", "grid:4x4", "one.txt", "--model", "m.coo", "--json")[1])
    assert (facts["strict_samples"], facts["valid_samples"]) == (0, 1)
    assert [(each["round"], each["vertex"]) for each in facts["filled"]] == [
        (round_, facts["sequence"][round_ - 1]) for round_ in (2, 3, 4)
    ]


@pytest.mark.parametrize("encoding", ["one-hot", "tree"])
def test_verify_counts_reads_as_the_model_does(cli, encoding):
    model = qburn.uqubo("path:3", 2, qubo_encoding=encoding)
    qburn.save_model(model, "m.coo")
    reads = dimod.RandomSampler().sample(model.bqm, num_reads=200, seed=1).aggregate()
    reads.to_pandas_dataframe().to_csv("reads.csv")
    reads.info["dropped_reads"] = 50
    Path("reads.json").write_text(json.dumps(reads.to_serializable()))
    for name, taken in (("reads.csv", 200), ("reads.json", 250)):
        facts = json.loads(cli("verify", "path:3", name, "--model", "m.coo", "--json")[1])
        assert facts["samples"] == taken
        assert facts["strict_samples"] == round(250 * model.success_rate(reads)) > 0
