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
