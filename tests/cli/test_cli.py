import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import dimod
import highspy
import networkx as nx
import oracle
import pytest
from dimod.serialization import coo
from dwave.samplers import SimulatedAnnealingSampler
from oracle import QBURN, run_qburn

import qburn

NAMES = ["[bold]a[/bold]", "\x1b[31mred", "=1+1", "007", "7", "Puebla, MX", "<b>$x$</b>", "é", "z"]


@pytest.fixture
def names_file():
    Path("names.csv").write_text(
        "from;to\n" + "".join(f"{u};{v}\n" for u, v in nx.path_graph(NAMES).edges), encoding="utf-8"
    )
    return "names.csv"


def test_json_holds_the_contract(cli):
    code, out, _ = cli(
        "solve",
        "karate",
        "--backend",
        "sa",
        "--seed",
        3,
        "--reads",
        9,
        "-O",
        "num_sweeps=50",
        "--json",
    )
    result = json.loads(out)
    assert code == 0 and (result["graph"]["vertices"], result["graph"]["edges"]) == (34, 78)
    expected = {
        "format_version": 4,
        "length": 3,
        "lower_bound": 3,
        "optimal": True,
        "found_by": "sa",
        "seed": 3,
    }
    assert expected.items() <= result.items() and oracle.burns(
        nx.karate_club_graph(), result["sequence"]
    )
    probe = result["probes"][0]
    assert {"length", "backend", "variables", "seconds", "couplers", "valid_reads"} <= probe.keys()
    assert probe["reads"] == 9


def test_the_summary_says_how_the_graph_was_read_and_labels_stay_text(cli, names_file):
    Path("g.txt").write_text("1 2 0.5\n2 1 0.5\n3 3 0.5\n")
    _, out, err = cli("solve", "g.txt")
    assert (
        "3 vertices, 1 edge, 2 components; dropped 1 loop and 1 repeat" in out and "notice" in err
    )
    _, out, _ = cli("verify", names_file, *NAMES[:3], NAMES[6])
    assert r'"[bold]a[/bold]", "\u001b[31mred", "=1+1"' in out and "\x1b" not in out
    page = qburn.solve(nx.path_graph([NAMES[6]]))._repr_html_()
    assert "&lt;b&gt;" in page and "<b>" not in page


@pytest.mark.parametrize(
    "answer", [["2", "6", "8"], ["2,6,8"], ["2,", "6,", "8"], ["[2, 6, 8]"], ["(2 6 8)"]]
)
def test_a_sequence_can_be_typed_in_several_ways(cli, answer):
    assert cli("verify", "path:9", *answer)[0] == 0


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "=1+1\r\n<b>$x$</b>\r\n\r\nz\r\n",
        "=1+1;<b>$x$</b>;z;\n",
        '{"sequence": ["=1+1", "<b>$x$</b>", "z"]}',
    ],
)
def test_a_sequence_can_be_a_file(cli, names_file, text, encoding):
    Path("sequence.txt").write_text(text, encoding=encoding)
    assert cli("verify", names_file, "sequence.txt")[0] == 0


def test_a_saved_result_verifies_and_a_tampered_one_does_not(cli, names_file):
    assert cli("solve", names_file, "-o", "r.json")[0] == 0
    code, out, _ = cli("verify", names_file, "r.json", "--json")
    assert code == 0 and json.loads(out)["optimal"]
    forged = json.loads(Path("r.json").read_text())
    forged["certificate"]["vertices"] = NAMES[:2]
    forged["certificate"]["weights"] = None
    Path("r.json").write_text(json.dumps(forged))
    assert cli("verify", names_file, "r.json")[0] == 1


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("verify path:9 2,6,7", 1, "1 of 9 vertices stay unburned (8)"),
        ("solve path:9 --length 2", 1, "none found"),
        ("verify path:9 2,6,99", 2, "'99' is not a vertex"),
        ("verify path:9 gone.json", 2, "no such file"),
        ("solve gone.txt", 2, "gone.txt"),
        ("solve karate --time-limit nan", 2, "time_limit"),
        ("solve karate --length -3", 2, "length"),
        ("solve karate --penalty much", 2, "penalty"),
        ("solve karate --backend sa -O num_reads", 2, "KEY=VALUE"),
        ("solve karate --profile advantge", 2, "did you mean 'advantage'"),
        ("solve karate --colour", 2, "--colour"),
        ("solve karate --dry-run", 2, "name a backend"),
        ("solve karate -o nowhere/r.json", 2, "cannot write"),
        ("solve grid:300x300 --backend sa --no-reduce", 2, "GiB"),
        ("build karate -o m.cqm", 2, "bqm, coo, lp"),
        ("resume .", 2, "not a run folder"),
        ("solve karate --profile advantage", 3, "no D-Wave token"),
        ("backends", 0, "dwave-hybrid"),
        ("--version", 0, qburn.__version__),
    ],
)
def test_exit_codes_and_messages(cli, words, code, message):
    got, out, err = cli(*words.split())
    assert got == code and message in out + err


@pytest.mark.parametrize("reduce", ["--reduce", "--no-reduce"])
@pytest.mark.parametrize("suffix", ["bqm", "coo"])
def test_a_built_qubo_is_sampled_elsewhere_and_checked(cli, suffix, reduce):
    assert cli("build", "path:9", "--length", 3, "-o", f"m.{suffix}", reduce)[0] == 0
    with Path(f"m.{suffix}").open("rb" if suffix == "bqm" else "r") as file:
        bqm = dimod.BQM.from_file(file) if suffix == "bqm" else coo.load(file)
    bqm.offset = json.loads(Path(f"m.{suffix}.map.json").read_text())["offset"]
    assert bqm == qburn.build("path:9", 3, reduce=reduce == "--reduce").bqm
    found = SimulatedAnnealingSampler().sample(bqm, num_reads=200, seed=1)
    rows = [[int(sample[v]) for v in range(len(bqm.variables))] for sample in found.samples()]
    for text in (
        json.dumps(found.to_serializable()),
        json.dumps(rows),
        json.dumps([dict(enumerate(row)) for row in rows]),
        "\n".join("".join(map(str, row)) for row in rows),
        "# a comment\n" + "\n".join(";".join(f'"{x}"' for x in row) for row in rows),
        "\r\n".join(", ".join(str(2 * x - 1) for x in row) for row in rows),
    ):
        Path("samples").write_text(text)
        code, out, _ = cli("verify", "path:9", "samples", "--model", f"m.{suffix}", "--json")
        assert code == 0 and oracle.burns(nx.path_graph(9), json.loads(out)["sequence"])
    for graph, text, message in (
        ("path:9", "0 1 " * 50, "100 values"),
        ("path:9", str([2] * len(rows[0])), "0 or 1"),
        ("path:9", "[]", "no sample"),
        ("path:9", "#N/A,1", "not a number"),
        ("cycle:9", str(rows[0]), "different graph"),
    ):
        Path("samples").write_text(text)
        code, _, err = cli("verify", graph, "samples", "--model", f"m.{suffix}")
        assert code == 2 and message in err


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(
    ("formulation", "length", "objective"),
    [("prop-milp", 5, 2), ("cov-csp", 3, 0), ("cov-ilp", 3, 8), ("gbp-ilp", 5, 3)],
)
def test_a_built_program_is_solved_elsewhere_and_checked(
    cli, formulation, length, objective, suffix
):
    flags = ["path:9", "--formulation", formulation, "--length", length, "--no-reduce", "-o"]
    assert cli("build", *flags, f"m.{suffix}")[0] == cli("build", *flags, "m.cqm")[0] == 0
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(f"m.{suffix}")
    solver.run()
    solver.writeSolution("m.sol", 0)
    assert solver.getObjectiveValue() == pytest.approx(objective)
    code, out, _ = cli("verify", "path:9", "m.sol", "--model", f"m.{suffix}", "--json")
    assert code == 0 and json.loads(out)["length"] == 3
    with Path("m.cqm").open("rb") as file:
        cqm = dimod.CQM.from_file(file)
    values = dict(
        zip(solver.allVariableNames(), (round(x) for x in solver.allVariableValues()), strict=True)
    )
    assert cqm.check_feasible(values) and abs(cqm.objective.energy(values)) == objective
    assert not cqm.check_feasible(dict.fromkeys(values, 0))


def test_inspect_counts_a_model_that_it_could_not_build(cli):
    small = json.loads(cli("inspect", "karate", "--json")[1])
    assert small["whole"]["variables"] == 102 > small["reduced"]["variables"]
    assert small["whole"]["largest_coefficient"] > small["reduced"]["largest_coefficient"]
    code, out, _ = cli("inspect", "powerlaw:30000:90000", "--formulation", "squbo")
    assert code == 0 and "couplers estimated" in out


def test_help_imports_no_solver():
    script = "import sys, atexit; atexit.register(lambda: print(*sys.modules)); "
    script += "from qburn.cli import main; main()"
    out = subprocess.check_output([sys.executable, "-c", script, "solve", "--help"], text=True)
    assert "--no-reduce" in out and not {"numpy", "numba", "dimod", "highspy", "qiskit"} & set(
        out.split()
    )


def test_standard_input_a_closed_pipe_and_a_full_disk():
    assert json.loads(run_qburn("solve", "-", "--json", input="a b\nb c\n").stdout)["length"] == 2
    reader, writer = os.pipe()
    os.close(reader)
    closed = run_qburn("solve", "karate", stdout=writer)
    assert (closed.returncode, closed.stderr) == (141, "")
    if Path("/dev/full").exists():
        with Path("/dev/full").open("w") as full:
            for done in (
                run_qburn("backends", stdout=full),
                run_qburn("solve", "karate", "-o", "/dev/full"),
            ):
                assert (
                    done.returncode == 2
                    and "No space" in done.stderr
                    and "Traceback" not in done.stderr
                )


@pytest.mark.parametrize(
    "flags",
    [
        "--backend swap -O num_steps=1000000000",
        "--backend sa -O num_sweeps=1000000",
        "--formulation cov-csp --no-reduce",
    ],
)
def test_ctrl_c_inside_compiled_code_gives_the_best_so_far(flags):
    qburn.solve("path:9", backend="swap", reduce=False)  # So that the signal meets no compiler.
    # 9 is too short for this grid, so none of these would end.
    words = f"solve grid:10x10x10 --length 9 --no-bounds --json --run-dir run {flags}".split()
    words += ["--no-reduce"] * ("swap" in flags)
    process = subprocess.Popen(
        [*QBURN, *words], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )
    while not list(Path().glob("run/probes/*/model.*")):
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.05)
    with pytest.raises(subprocess.TimeoutExpired):
        process.wait(1)
    process.send_signal(signal.SIGINT)
    out, err = process.communicate(timeout=120)
    assert (
        process.returncode == 130
        and json.loads(out)["status"] == "interrupted"
        and "Traceback" not in err
    )


def test_kernels_compile_where_no_cache_can_be_written():
    script = (
        "from numba.core import caching; caching.CacheImpl._locator_classes = []\n"
        "import qburn; print(qburn.is_burning_sequence('star:9000', [0, 3]))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "True\n"


def test_a_result_can_be_saved_in_its_own_run_folder(cli):
    assert cli("solve", "path:9", "--run-dir", "run", "-o", "run/x.json")[0] == 0
