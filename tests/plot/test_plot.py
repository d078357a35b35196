from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from PIL import Image

import qburn


@pytest.mark.parametrize(
    "flags",
    [
        "--kind fire",
        "--kind matrix --no-reduce",
        "--kind matrix --formulation cov-csp",
        "--kind bounds",
        "--kind energies --backend sa",
        "--kind training --backend qaoa",
        "--kind landscape",
        "--kind steps --backend sa --decompose always --start random",
        "--kind embedding --profile emulated -O size=3 --reads 20",
    ],
)
def test_each_picture_is_drawn(cli, flags):
    assert cli("plot", "path:16", "-o", "picture.png", "--seed", 1, *flags.split())[0] == 0
    assert np.asarray(Image.open("picture.png").convert("L")).std() > 5


def test_the_animation_has_a_frame_a_round(cli):
    qburn.solve("path:16").save("result.json")
    assert cli("plot", "path:16", "result.json", "-o", "fire.gif")[0] == 0
    assert Image.open("fire.gif").n_frames == 4


@pytest.mark.parametrize(
    "graph", [nx.empty_graph(1), nx.empty_graph(5), nx.path_graph(2), "grid:260x260"]
)
def test_awkward_and_large_graphs_are_drawn_with_their_true_count(graph):
    figure = qburn.plot.fire(graph, [0])
    assert f"1 of {qburn.load_graph(graph).n:,} vertices burned" in figure.axes[0].get_title()
    assert np.isfinite(figure.axes[0].collections[1].get_offsets()).all()


def test_a_name_is_not_read_as_mathematics(cli):
    Path(r"$\nonsense{$.txt").write_text("1 2\n")
    assert cli("plot", r"$\nonsense{$.txt", "-o", "fire.svg")[0] == 0


def test_a_picture_without_its_data_says_what_to_run():
    with pytest.raises(qburn.InputError, match="--backend qaoa"):
        qburn.plot.training(qburn.solve("karate"))


def dots(figure):
    return np.asarray(figure.axes[0].collections[1].get_offsets())


def edges(figure):
    return np.array(figure.axes[0].collections[0].get_segments())


def test_the_fire_takes_positions_in_every_form(cli):
    graph, places = nx.Graph([("a", "b"), ("b", 3)]), {"a": (0, 5), "b": (1, 7), 3: (4, 2)}
    nx.set_node_attributes(graph, places, "xy")
    for pos in (places, np.array(list(places.values())), "xy"):
        figure = qburn.plot.fire(graph, ["b", 3], pos=pos)
        assert set(map(tuple, dots(figure))) == set(places.values())
        assert figure.axes[0].texts[0].get_position() == places["b"]
    for pos in ({"a": (0, 0)}, "other", np.zeros((3, 3)), places | {3: (np.nan, 0)}):
        with pytest.raises(qburn.InputError, match="pos"):
            qburn.plot.fire(graph, ["b"], pos=pos)
    Path("pos.csv").write_text("vertex,x,y\n0,0,0\n1,1,1\n")
    assert cli("plot", "path:2", "--pos", "pos.csv", "-o", "fire.png")[0] == 0
    assert "vertex 2" in cli("plot", "path:3", "--pos", "pos.csv", "-o", "fire.png")[2]
    assert (
        "no effect" in cli("plot", "path:2", "--pos", "pos.csv", "--kind=bounds", "-o", "a.png")[2]
    )


@pytest.mark.parametrize("shape", [(2, 2), (2, 9), (7, 7), (20, 23), (40, 6)])
def test_a_grid_is_upright_whatever_the_order_of_its_vertices(shape):
    grid, graph = nx.grid_2d_graph(*shape), nx.Graph()
    graph.add_nodes_from(map(tuple, np.random.default_rng(0).permutation(list(grid)).tolist()))
    graph.add_edges_from(grid.edges)
    lines = edges(qburn.plot.fire(graph, [(0, 0)]))
    assert (np.sort(np.abs(lines[:, 0] - lines[:, 1])) == [0, 1]).all()


def test_a_grid_with_holes_is_nearly_upright_and_its_edges_show():
    graph = nx.grid_2d_graph(18, 18)
    graph.remove_nodes_from([(0, 0), (5, 5), (11, 7)])
    figure = qburn.plot.fire(graph, [(9, 9)])
    figure.draw_without_rendering()
    ends = [figure.axes[0].transData.transform(edges(figure)[:, end]) for end in (0, 1)]
    short, long = np.sort(np.abs(ends[0] - ends[1])).T * 72 / figure.dpi
    assert np.median(short / long) < 0.1
    assert figure.axes[0].collections[1].get_sizes()[0] ** 0.5 < 0.65 * np.median(long)


def test_titles_have_a_files_name_and_not_its_path(tmp_path):
    (path := tmp_path / "net.txt").write_text("1 2\n2 3\n3 4\n")
    result, model = qburn.solve(path), qburn.uqubo(path, 2)
    pictures = qburn.plot.bounds(result), qburn.plot.landscape(model, points=3)
    for figure in (*pictures, qburn.plot.fire(path, result)):
        assert figure.axes[0].get_title().startswith("net.txt")


def test_a_long_title_stays_in_the_picture():
    figure = qburn.plot.fire(nx.Graph([(0, 1)], name="a long name " * 20), [0, 1])
    figure.draw_without_rendering()
    box = figure.axes[0].title.get_window_extent()
    assert box.x0 > 0 and box.x1 < figure.bbox.x1 and "2 of 2" in figure.axes[0].get_title()


def test_the_landscape_and_the_training_show_the_evaluators_figures():
    model = qburn.uqubo("path:4", 2)
    mesh = qburn.plot.landscape(model, points=5, max_gamma=2).axes[0].collections[0].get_array()
    assert mesh[3, 1] == pytest.approx(
        qburn.qaoa.evaluate(model, [np.pi / 2, 0.5]).mean_energy, 1e-5
    )
    lines = qburn.plot.training(qburn.qaoa.train(model, max_evaluations=9)).axes[0].lines
    energies = [model.bqm.energy(model.encode([u, v])) for u in range(4) for v in range(4)]
    marks = [line.get_ydata()[0] for line in lines[2:]]
    assert marks == pytest.approx([np.mean(energies), min(energies)])


def test_a_sweep_is_drawn_with_its_intervals(cli):
    Path("plan.toml").write_text(
        "graphs = ['path:9']\nbackends = ['swap']\nparameters.reduce = false"
    )
    sampler, _ = qburn.sweep("plan.toml", "out.csv", workers=1)
    drawn = [list(line.get_xdata()) for line in qburn.plot.sweep("out.csv").axes[0].lines]
    assert drawn[1::2] == [[sampler["strict_rate"]], [pytest.approx(6 / 9**3)]]
    assert drawn[0] == [sampler["strict_low"], sampler["strict_high"]]
    assert cli("plot", "out.csv", "--kind", "sweep", "--measure", "tts", "-o", "s.png")[0] == 0
    assert "no steps" in cli("plot", "out.csv", "--kind=sweep", "--measure=steps", "-o", "s.png")[2]


def test_the_fire_is_drawn_for_the_problem_that_was_solved(cli):
    arcs = nx.path_graph(6, nx.DiGraph)
    axes = qburn.plot.fire(arcs, qburn.solve(arcs, directed=True)).axes[0]
    assert "6 of 6 vertices burned after round 3" in axes.get_title() and len(axes.patches) == 5
    assert "1 of 6" in qburn.plot.fire(arcs, [5, 5], directed=True).axes[0].get_title()

    variant = {"sources_per_round": 2, "speed": 2, "targets": [0, 9, 19]}
    axes = qburn.plot.fire("path:20", [2, 7, 18, 15], **variant).axes[0]
    assert "2 of 3 targets burned after round 2" in axes.get_title()
    assert [text.get_text() for text in axes.texts] == ["1", "1", "2", "2"]
    assert len(axes.collections[2].get_offsets()) == 3
    with pytest.raises(qburn.InputError, match="leave out speed"):
        qburn.plot.fire("path:4", qburn.solve("path:4"), speed=2)

    Path("arcs.txt").write_text("a b\nb c\nc d\nd e\n")
    assert cli("solve", "arcs.txt", "--directed", "-o", "result.json")[0] == 0
    assert cli("plot", "arcs.txt", "result.json", "-o", "fire.gif")[0] == 0
    assert cli("plot", "arcs.txt", "--directed", "--targets", "a,e", "-o", "fire.png")[0] == 0


@pytest.mark.parametrize(("burn", "count"), [("edges", "2 of 2 edges"), ("total", "5 of 5 vert")])
def test_an_edge_burns_at_its_midpoint(burn, count):
    pos = {0: (0, 0), 1: (2, 4), 2: (6, 0)}
    figure = qburn.plot.fire("path:3", qburn.solve("path:3", burn=burn), pos=pos)
    vertices = set(pos.values()) if burn == "total" else set()
    assert set(map(tuple, dots(figure))) == {(1, 2), (4, 2)} | vertices
    assert count in figure.axes[0].get_title()
    marked = qburn.plot.fire("path:3", [(2, 1)], pos=pos, burn=burn).axes[0].texts[0]
    assert marked.get_position() == (4, 2)
