"""The literature's families of graphs, beside networkx's and their known burning numbers."""

import math

import networkx as nx
import pytest
from oracle import path_forest, spider

import qburn
from qburn.graph.convert import to_networkx


def built(name):
    return to_networkx(qburn.load_graph(name))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("torus:4x5", nx.grid_2d_graph(4, 5, periodic=True)),
        ("torus:2x3", nx.circular_ladder_graph(3)),
        ("torus:1x7", nx.cycle_graph(7)),
        ("torus:3x3x4", nx.grid_graph([3, 3, 4], periodic=True)),
        ("hypercube:1", nx.path_graph(2)),
        ("hypercube:4", nx.hypercube_graph(4)),
        ("petersen:5:2", nx.petersen_graph()),
        ("petersen:8:3", nx.moebius_kantor_graph()),
        ("petersen:10:2", nx.dodecahedral_graph()),
        ("caterpillar:1:4", nx.star_graph(4)),
        ("caterpillar:5:0", nx.path_graph(5)),
        ("caterpillar:4:2", nx.corona_product(nx.path_graph(4), nx.empty_graph(2))),
    ],
)
def test_a_family_is_the_graph_of_that_name(name, expected):
    graph = qburn.load_graph(name)
    assert nx.is_isomorphic(to_networkx(graph), expected)
    assert graph.origin.loops == graph.origin.repeats == 0


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("petersen", nx.petersen_graph()),
        ("spider:1,2x3,2", spider(1, 3, 3, 2)),
        ("pathforest:4,1,2x3", path_forest(4, 1, 3, 3)),
        ("pathforest:3x1", nx.empty_graph(3)),
        ("hypercube:3", nx.Graph((v, v ^ bit) for v in range(8) for bit in (1, 2, 4))),
    ],
)
def test_vertices_are_numbered_as_the_manual_says(name, expected):
    assert nx.utils.graphs_equal(built(name), nx.Graph(nx.to_dict_of_lists(expected)))


@pytest.mark.parametrize("dimension", range(1, 7))
def test_a_hypercube_burns_in_half_its_dimension_and_one(dimension):
    assert qburn.burning_number(f"hypercube:{dimension}") == math.ceil(dimension / 2) + 1


def test_the_power_network_has_its_buses_and_lines():
    graph = qburn.load_graph("ieee300")
    assert (graph.n, graph.m, graph.labels[0], graph.labels[-1]) == (300, 409, 1, 9533)
    assert nx.is_connected(to_networkx(graph))
    assert [37, 9001] in [graph.labels_of(edge) for edge in graph.edges()]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("petersen:5", "wrong number"),
        ("petersen:6:3", "less than half"),
        ("torus:5", "wrong number"),
        ("hypercube:31", "from 1 to 30"),
        ("spider:3,,4", "a size must be"),
        ("pathforest:0x4", "a count must be"),
        ("path:3..9", "only a sweep"),
        ("ieee300:1", "wrong number"),
        ("torus:2000000x2000000", "GiB"),
        ("hypercube:30", "GiB"),
        ("petersen:2000000000:1", "GiB"),
        ("spider:2000000x2000000", "GiB"),
        ("pathforest:2000000x2000000", "GiB"),
        ("caterpillar:2000000:2000000", "GiB"),
    ],
)
def test_bad_and_vast_parameters_are_refused(name, cause):
    with pytest.raises(qburn.InputError, match=cause):
        qburn.load_graph(name)
