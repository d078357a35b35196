import csv
import itertools
import math
import shutil
from pathlib import Path

import networkx as nx
import oracle
import pytest
from scipy.stats import binomtest

import qburn
from qburn.experiments.digest import digest, readable
from qburn.experiments.rows import Row, load_rows
from qburn.experiments.statistics import summarise

STORED = Path(__file__).parents[1] / "stored"


def row(strict, backend="sa", graph="g", seed=0, length=4, **settings):
    """A run of one second and 100 reads."""
    columns = {"graph": graph, "backend": backend, "seed": seed, "formulation": "uqubo"}
    columns |= {"cell": f"{columns} {settings}", "length": length, "backend_length": length}
    columns |= {"seconds": 1, "read_seconds": 1, "reads": 100, "strict_reads": strict}
    columns["parameters"] = " ".join(f"{key}={value}" for key, value in settings.items())
    return Row(**columns, **{f"set_{key}": v for key, v in settings.items()}).model_dump()


def tts(each, chance):
    return each * math.log(0.01) / math.log(1 - chance)


def test_reads_rank_the_settings_that_whole_runs_cannot():
    rows = [row(k, seed=s, penalty=p) for k, p in ((14, 10), (66, 2)) for s in (1, 2)]
    good, poor = summarise(rows)
    assert (good["set_penalty"], poor["set_penalty"]) == (2, 10)
    assert good["run_tts"] == poor["run_tts"] == good["tts"] == 1
    for line, strict in ((good, 132), (poor, 28)):
        low, high = binomtest(strict, 200).proportion_ci(method="wilson")
        got = [line[f"read_success_{end}"] for end in ("rate", "low", "high")]
        assert got == pytest.approx([strict / 200, low, high])
        got = [line[f"read_tts{end}"] for end in ("", "_low", "_high")]
        assert got == pytest.approx([tts(0.01, p) for p in (strict / 200, high, low)])


def test_easy_reads_at_a_longer_length_are_no_successes():
    short, long = summarise([row(5, "a"), row(100, "b", length=5)])
    assert (short["read_success_rate"], long["read_success_rate"]) == (0.05, 0)
    assert long["read_tts"] is None and readable([long])[0]["read tts"].startswith("over 1.2")
    asked = row(100, "b", length=5) | {"set_length": 5}
    assert summarise([row(5, "a"), asked])[1]["read_success_rate"] == 1


def test_numbers_in_names_are_sorted_as_numbers():
    values = [-3, -1, 1e-05, 0.25, 0.5, 2, 10]
    rows = [row(1, graph=g, h=v) for g in ("path:100", "path:9") for v in reversed(values)]
    expected = [(g, v) for g in ("path:9", "path:100") for v in values]
    assert [(line["graph"], line["set_h"]) for line in summarise(rows)] == expected


def test_a_row_has_its_model_and_its_reads():
    Path("plan.toml").write_text(
        "graphs = ['path:8']\nbackends = ['sa']\nparameters = {reduce = false, length = 3}"
    )
    own, control = qburn.sweep("plan.toml", "out.csv", workers=1)
    shape = qburn.uqubo("path:8", 3).bqm.shape
    assert (own["vertices"], own["variables"], own["couplers"]) == (8, *shape)
    assert (control["variables"], control["couplers"]) == (24, None)
    chance = control["strict_reads"] / control["reads"]
    assert control["read_tts"] == pytest.approx(
        tts(control["read_seconds"] / control["reads"], chance)
    )
    [line] = [line for line in summarise([own, control]) if line["backend"] == "sa"]
    path = nx.path_graph(8)
    exact = sum(oracle.burns(path, each) for each in itertools.product(path, repeat=3)) / 8**3
    assert line["control_read_success_rate"] == pytest.approx(exact) != chance
    assert line["exact_uniform_rate"] == line["control_strict_rate"] < line["read_success_rate"]
    assert line["control_read_tts"] == pytest.approx(
        tts(control["read_seconds"] / control["reads"], exact)
    )
    assert (own["sampler"], line["mattered"]) == ("mattered", 1) and control[
        "sampler"
    ] != "mattered"


def test_older_tables_gain_what_follows_from_their_columns():
    first, second = (load_rows(STORED / version / "sweep.csv")[0] for version in ("v1", "v2"))
    # Every read succeeded, so the stored time to solution is that of one read.
    assert first["read_seconds"] == pytest.approx(32 * first["tts"]) and first["read_tts"] is None
    assert second["read_tts"] == pytest.approx(second["tts"]) and second["variables"] is None
    assert summarise([second])[0]["read_tts_high"] == pytest.approx(second["tts_high"])


def test_an_older_table_can_grow_and_its_hybrid_time_is_not_qpu_time():
    shutil.copytree(STORED / "v2", "old")
    rows = list(csv.DictReader(Path("old/sweep.csv").read_text().splitlines()))
    rows[0] |= {"backend": "dwave-hybrid", "qpu_seconds": "3.0"}
    with Path("old/sweep.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    Path("old/sweep.toml").write_text("seeds = [0, 1]\n" + Path("old/sweep.toml").read_text())
    grown = qburn.sweep("old/sweep.toml", "old/sweep.csv", workers=1)
    assert [row["format_version"] for row in grown] == [2, 2, 4, 4]
    assert (grown[0]["qpu_seconds"], grown[0]["hybrid_seconds"]) == (0, 3)
    assert load_rows(Path("old/sweep.csv")) == grown


def curves(axes):
    """Each style's joined points."""
    joined = [
        line for line in axes.lines if line.get_linestyle() != "None" and len(line.get_xdata())
    ]
    return {
        line.get_linestyle(): (list(line.get_xdata()), list(line.get_ydata())) for line in joined
    }


def test_scaling_has_numeric_log_axes_and_both_baselines():
    strict = {"sa": (50, 20, 0), "random": (4, 2, 1), "heat-bath": (90, 80, 70)}
    rows = [
        row(count, backend, f"path:{n}") | {"vertices": n}
        for backend, counts in strict.items()
        for n, count in zip((9, 30, 100), counts, strict=True)
    ]
    [axes] = qburn.plot.scaling(rows, measure="read_success_rate").axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    drawn = curves(axes)
    assert drawn[":"] == ([9, 30, 100], [0.04, 0.02, 0.01]) and drawn["--"][1] == [0.9, 0.8, 0.7]
    assert drawn["-"][1][:2] == [0.5, 0.2] and math.isnan(drawn["-"][1][2])
    [limit] = [line for line in axes.lines if line.get_marker() == "v"]
    upper = binomtest(0, 100).proportion_ci(method="wilson").high
    assert limit.get_xydata().tolist() == [[100, pytest.approx(upper)]]


def test_scaling_against_a_setting_draws_a_level_baseline():
    rows = [row(k, num_sweeps=n) for k, n in ((60, 1000), (10, 20), (30, 100))] + [row(2, "random")]
    [axes] = qburn.plot.scaling(rows, x="num_sweeps").axes
    drawn = curves(axes)
    assert drawn["-"] == ([20, 100, 1000], pytest.approx([tts(0.01, p) for p in (0.1, 0.3, 0.6)]))
    assert drawn[":"][1] == pytest.approx([tts(0.01, 0.02)] * 2)
    assert qburn.plot.scaling([row(5, h=0), row(6, h=2)], x="h").axes[0].get_xscale() == "linear"
    with pytest.raises(qburn.InputError, match="no number called num_reads: it has num_sweeps"):
        qburn.plot.scaling(rows, x="num_reads")


def test_graphs_that_were_never_solved_count_in_the_median():
    rows = [row(k, graph=f"g{i}") | {"vertices": 9} for i, k in enumerate((0, 10, 50))]
    assert curves(qburn.plot.scaling(rows).axes[0])["-"][1] == [pytest.approx(tts(0.01, 0.1))]


def test_a_stored_row_is_not_run_again_when_its_plan_spells_out_a_default():
    shutil.copytree(STORED / "v2", "old")
    with Path("old/sweep.toml").open("a") as plan:
        plan.write("\nreduce = true\n")
    rows = qburn.sweep("old/sweep.toml", "old/sweep.csv", workers=1)
    assert [row["format_version"] for row in rows] == [2, 2]


def test_the_heat_bath_and_its_control_get_the_same_whole_model(cli):
    text = "graphs = ['path:7', 'path:14']\nbackends = ['heat-bath']\n"
    text += "formulations = ['uqubo', 'moves']"
    Path("plan.toml").write_text(text)
    rows = qburn.sweep("plan.toml", "t.csv", workers=1)
    sizes = [(row["backend"], row["variables"]) for row in rows]
    assert sizes == [("heat-bath", 21), ("random", 21), ("heat-bath", 56), ("random", 56)]
    assert curves(qburn.plot.scaling(rows, x="variables").axes[0])["--"][0] == [21, 56]
    assert cli("plot", "t.csv", "--x", "edges", "-o", "s.svg")[0] == 0
    assert "no effect" in cli("plot", "t.csv", "--kind=sweep", "--x=edges", "-o", "s.svg")[2]


def test_an_unproved_length_is_shown_with_its_lower_bound(cli):
    rows = [row(3, length=26) | {"lower_bound": bound, "seed": bound} for bound in (17, 19)]
    [line], notes = digest(rows)
    assert (line["lower bound"], line["length"], line["optimal"]) == (19, 26, False)
    assert "not proved optimal for g (19 ≤ b ≤ 26)" in notes[-1]
    assert "19 ≤ b ≤ 26" in qburn.plot.sweep(rows).get_supxlabel()


def test_a_sweep_in_which_nothing_ran_is_no_result(cli):
    Path("empty.txt").touch()
    Path("plan.toml").write_text("graphs = ['empty.txt']")
    code, out, _ = cli("sweep", "plan.toml")
    assert code == 1 and "failed" in out
    assert "every run" in cli("plot", "plan.csv", "--kind=sweep", "-o", "a.png")[2]


def test_no_label_is_cut_before_what_tells_it_apart():
    shared = {f"a_long_setting_{k}": 1000 for k in range(9)}
    rows = [row(1, "random", num_reads=n, **shared) | {"vertices": 9} for n in (1, 2)]
    rows += [row(1, "random", num_reads=1, **shared, space="bits") | {"vertices": 9}]
    rows += [row(1, "random", num_reads=1) | {"vertices": 9}]
    [legend] = qburn.plot.scaling(rows).subfigs[1].legends
    for texts in (legend.get_texts(), qburn.plot.sweep(rows).axes[0].get_yticklabels()):
        labels = {text.get_text() for text in texts}
        assert len(labels) == 4 and sum("space=bits" in label for label in labels) == 1


def test_the_chain_strength_figure_has_successes_above_and_broken_chains_below(cli):
    plan = {"graphs": ["path:4"], "backends": ["emulated"], "parameters": {"reduce": False}}
    options = {"chain_strength": [0.01, 50], "embedding": "clique", "size": 2, "num_reads": 40}
    rows = qburn.sweep(plan | {"options": {"emulated": options}}, "t.csv", workers=1)
    weak, strong = (row for row in rows if row["backend"] == "emulated")
    assert weak["chain_break_rate"] > 0.1 > strong["chain_break_rate"]
    assert 8 * weak["longest_chain"] >= weak["physical_qubits"] > 8
    above, below = qburn.plot.scaling("t.csv", x="chain_strength").axes
    assert "as they stand" in above.get_ylabel().replace("\n", " ")
    assert curves(below) == {"-": ([0.01, 50], [r["chain_break_rate"] for r in (weak, strong)])}
    shown = digest(rows)[0][0]
    assert (shown["qubits"], shown["chain breaks"]) == (
        weak["physical_qubits"],
        weak["chain_break_rate"],
    )


def test_a_table_of_version_3_gains_its_encoding_and_a_warning_on_discarded_reads():
    rows = load_rows(STORED / "v3" / "sweep.csv")
    assert [row["qubo_encoding"] for row in rows] == ["one-hot"] * 2
    assert "too high" in digest([rows[0] | {"set_chain_break_method": "discard"}])[1][-1]


def test_a_name_with_a_line_end_is_read_back_as_it_was():
    rows = qburn.sweep({"graphs": {"a\rb\r\nc": "path:3"}}, "t.csv", workers=1)
    assert load_rows(Path("t.csv")) == rows


def test_a_table_of_version_4_opens_and_is_not_run_again():
    shutil.copy(STORED / "v4/sweep.csv", "t.csv")
    rows = qburn.sweep(STORED / "v4/sweep.toml", "t.csv", workers=1)
    assert Path("t.csv").read_bytes() == (STORED / "v4/sweep.csv").read_bytes()
    own = {row["backend"]: row for row in rows}
    assert own["chip"]["physical_qubits"] >= 6 and own["chip"]["qubo_encoding"] == "tree"
    assert own["descent"]["sampler_class"] == "SteepestDescentSolver"
