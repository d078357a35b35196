import random

import highspy
import networkx as nx
import oracle
import pytest

import qburn

PROGRAMS = ["prop-milp", "cov-csp", "cov-ilp", "gbp-ilp"]
AWKWARD = [
    nx.empty_graph(1),
    nx.empty_graph(4),
    oracle.path_forest(2, 2),
    oracle.path_forest(5, 3, 1),
    oracle.path_forest(5, 2, 2),
    oracle.spider(3, 3, 3),
    nx.disjoint_union(nx.cycle_graph(5), nx.star_graph(3)),
]


@pytest.fixture
def small_graphs(request):
    atlas = nx.graph_atlas_g()[1:]
    return AWKWARD + (
        atlas if request.config.getoption("--whole-atlas") else random.Random(0).sample(atlas, 25)
    )


@pytest.mark.parametrize("reduce", [False, True])
@pytest.mark.parametrize("formulation", [*PROGRAMS, "squbo"])
def test_exact_formulations_match_brute_force(formulation, reduce, small_graphs):
    for graph in small_graphs:
        result = qburn.solve(graph, formulation, "highs", reduce=reduce, bounds=False, seed=0)
        assert result.lower_bound == result.backend_length == oracle.burning_number(graph), (
            graph.edges
        )
        assert oracle.burns(graph, result.sequence) and qburn.verify(graph, result).optimal


def test_uqubo_proves_nothing_and_its_misses_are_counted(small_graphs):
    misses = {"greedy": 0, "uniform": 0}
    for graph in small_graphs:
        for guide in misses:
            result = qburn.solve(
                graph, "uqubo", "highs", guide=guide, reduce=False, bounds=False, seed=0
            )
            assert oracle.burns(graph, result.sequence) and result.lower_bound == 1
            misses[guide] += result.backend_length != oracle.burning_number(graph)
    print(f"uQUBO missed, of {len(small_graphs)} graphs: {misses}")
    assert misses["greedy"] < misses["uniform"]


@pytest.mark.parametrize("formulation", PROGRAMS)
def test_gurobi_agrees(formulation):
    for graph in AWKWARD:
        result = qburn.solve(graph, formulation, "gurobi", bounds=False, seed=0)
        assert result.lower_bound == result.backend_length == oracle.burning_number(graph)


def test_sizes_are_those_of_the_papers_table():
    n, g = 34, 5
    table = [(2 * g * n, g * n + g + n), (g * n, g + n), (g * n, g + n - 1), (g * n, 2 * g + n - 1)]
    for name, expected in zip(PROGRAMS, table, strict=True):
        probe = qburn.solve("karate", name, "highs", length=g, reduce=False).probes[0]
        assert (probe.variables, probe.constraints) == expected


@pytest.mark.parametrize("backend", ["highs", "gurobi"])
def test_row_generation_starts_with_2u_rows_and_adds_u(backend):
    result = qburn.solve(
        "grid:7x8", "gbp-ilp", backend, row_generation=True, upper_bound=6, bounds=False, seed=0
    )
    rows = [probe.rows for probe in result.probes]
    assert qburn.verify("grid:7x8", result).optimal and result.found_by == backend
    assert all(probe.variables == 6 * 56 for probe in result.probes)
    if backend == "highs":
        assert rows == [min(12 + 6 * i, 56) for i in range(len(rows))] and len(rows) > 1
    else:
        assert len(rows) == 1 and rows[0] > 12


@pytest.mark.parametrize("bounds", [False, True])
@pytest.mark.parametrize("formulation", PROGRAMS)
def test_an_upper_bound_that_is_too_low_is_reported(formulation, bounds):
    with pytest.raises(qburn.InputError, match="upper bound 3 is too low"):
        qburn.solve("path:10", formulation, upper_bound=3, bounds=bounds)


@pytest.mark.parametrize(
    "status", ["kTimeLimit", "kUnknown", "kSolveError", "kUnboundedOrInfeasible"]
)
def test_trouble_in_the_solver_is_not_read_as_infeasibility(status, monkeypatch):
    monkeypatch.setattr(
        highspy.Highs, "getModelStatus", lambda _: getattr(highspy.HighsModelStatus, status)
    )
    try:
        result = qburn.solve("path:10", "cov-csp", length=2, bounds=False)
    except qburn.BackendError as error:
        result = error.result
    assert result.lower_bound == 1 and (result.status == "failed") == (status != "kTimeLimit")
