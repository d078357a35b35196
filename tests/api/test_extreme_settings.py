"""Extreme settings together cost a backend no more than the graph needs."""

import pytest

import qburn


@pytest.mark.parametrize("more", [{"upper_bound": 10**6}, {"bounds": False}])
def test_no_model_is_longer_than_lighting_every_vertex(more):
    result = qburn.solve("path:300", backend="swap", sources_per_round=100, seed=1, **more)
    assert result.length == 2 and max(probe.length for probe in result.probes) <= 3


def test_a_needless_length_is_reached_by_padding():
    result = qburn.solve("path:30", backend="swap", length=10**5, seed=1)
    assert result.length == 10**5 and {probe.length for probe in result.probes} == {1000}
    assert any("asked about length 1,000" in notice for notice in result.notices)


@pytest.mark.parametrize("backend", ["sa", "random"])
def test_reads_that_cannot_be_held_are_refused(backend):
    more = {"reduce": False, "length": 12, "num_reads": 10**6}
    more |= {"num_reads": 10**12} if backend == "sa" else {"length": 900}
    with pytest.raises(qburn.TooLargeError, match="fewer reads"):
        qburn.solve("path:100" if backend == "sa" else "path:2000", backend=backend, **more)


def test_reads_that_there_is_no_time_for_are_cut_with_a_notice():
    more = {"reduce": False, "length": 10, "num_reads": 10**6, "time_limit": 1}
    result = qburn.solve("path:100", backend="random", seed=1, **more)
    assert any("fewer than the 1,000,000 reads" in notice for notice in result.notices)
    assert all(probe.reads < 10**5 for probe in result.probes)
