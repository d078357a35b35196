import math
import re

import numpy as np
import pytest
from scipy.stats import binomtest, fisher_exact

import qburn

# 2 of the 16 choices burn path:4 in two rounds, and 28 of the 512 burn path:8 in three.
WHOLE = {"reduce": False, "decompose": "never"}


class Scripted(qburn.Backend):
    """So many reads of a sequence that burns the graph, and the rest of one that does not."""

    name, couplers = "scripted", False

    def __init__(self, sequence, hits, reads, spoil=None):
        self.sequence, self.hits, self.reads, self.spoil = sequence, hits, reads, spoil

    def solve(self, model, request):
        good = model.as_array(model.encode(self.sequence))
        if self.spoil is not None:
            good[self.spoil] ^= 1
        samples = np.array([good, model.as_array(model.encode([0] * len(self.sequence)))])
        counts = np.array([self.hits, self.reads - self.hits])
        return qburn.Answer(samples[counts > 0], counts[counts > 0])


def scripted(graph, sequence, *counts, **how):
    backend = Scripted(sequence, *counts, **how)
    return qburn.solve(graph, backend=backend, length=len(sequence), seed=1, **WHOLE)


def figure(pattern, result):
    return [float(text) for text in re.search(pattern, result.credit).groups()]


@pytest.mark.parametrize(
    ("hits", "reads", "verdict"),
    [
        (1, 1, "too few reads to tell"),
        (1, 20, "too few reads to tell"),
        (48, 100, "mattered"),
        (3, 3, "mattered"),
        (57, 1000, "did not matter"),
        (1, 1000, "did not matter"),
    ],
)
def test_the_verdict_follows_the_evidence(hits, reads, verdict):
    result = scripted("path:8", [2, 6, 0], hits, reads)
    assert result.found_by == "scripted" and result.sampler == verdict and verdict in result.credit
    interval = [100 * end for end in binomtest(hits, reads).proportion_ci()]
    assert figure(r"interval (\S+)% to (\S+)%", result) == pytest.approx(interval, abs=0.051)
    assert f"found_by='scripted', sampler={verdict!r}" in repr(result)
    assert "found by</td><td>scripted</td></tr><tr><td>sampler" in result._repr_html_()


def test_the_read_that_ended_the_search_is_set_aside():
    result = scripted("path:4", [1, 3], 9, 25)
    expected = binomtest(8, 24, 2 / 16, alternative="greater").pvalue
    assert figure(r"p = ([\d.]+)", result) == pytest.approx([expected], rel=0.05)


def test_a_sampled_uniform_chance_is_not_taken_as_exact():
    tiling = [9, 27, 43, 57, 69, 79, 87, 93, 97, 99]  # Too many choices are left to count.
    result = scripted("path:100", tiling, 2, 50)
    assert "against 0 of 4,096 uniform draws" in result.credit
    expected = fisher_exact([[1, 48], [0, 4096]], alternative="greater").pvalue
    assert figure(r"p = ([\d.]+)", result) == pytest.approx([expected], rel=0.05)
    assert scripted("path:100", tiling, 1, 50).sampler == "too few reads to tell"
    assert scripted("path:100", tiling, 1, 1).sampler == "mattered"


@pytest.mark.parametrize("spoil", [8, 26], ids=["a source is missing", "a source is doubled"])
def test_what_decoding_mends_is_not_credited(spoil):
    result = scripted("path:9", [2, 6, 8], 1000, 1000, spoil=spoil)
    assert result.probes[-1].valid_reads == 1000 and result.sampler == "did not matter"
    assert "0 of its 1,000 reads" in result.credit and "decoding mended" in result.credit


STEPS = {"formulation": "moves", "start": "random", "length": 4}


@pytest.mark.parametrize(
    ("graph", "settings", "options", "runs"),
    [
        ("path:8", WHOLE | {"length": 3, "patience": 500}, {"num_reads": 2}, 40),
        ("path:8", WHOLE | {"length": 3}, {"num_reads": 200}, 100),
        ("path:12", WHOLE | {"length": 4}, {"num_reads": 500}, 40),
        ("grid:7x7", {}, {"num_reads": 256, "space": "bits"}, 20),
        ("path:14", STEPS, {"num_reads": 8}, 40),
        ("path:14", STEPS, {"num_reads": 8, "space": "bits"}, 20),
    ],
)
def test_a_uniform_sampler_is_rarely_said_to_matter(graph, settings, options, runs):
    graph = qburn.load_graph(graph)
    results = [
        qburn.solve(graph, backend="random", options=options, seed=seed, **settings)
        for seed in range(runs)
    ]
    verdicts = [result.sampler for result in results if result.found_by == "random"]
    assert len(verdicts) >= runs / 3
    assert verdicts.count("mattered") <= math.ceil(0.05 * len(verdicts))


def test_a_short_walk_is_judged_by_its_last_reads():
    result = qburn.solve("path:14", backend="sa", num_reads=100, seed=1, **STEPS)
    assert result.decomposition.total_steps < 6 and result.sampler == "mattered"
    assert "of 100 reads solved the last sub-model" in result.credit


def test_the_dry_run_warns_of_a_model_that_uniform_draws_solve():
    def warned(graph, length, hardware=True):
        backend = Scripted([], 0, 100)
        backend.hardware = hardware
        notices = qburn.dry_run(graph, backend=backend, length=length, **WHOLE)["notices"]
        return [notice for notice in notices if "uniform draws" in notice]

    assert "12.5% of uniform draws solve this model, so 100 draws" in warned("path:4", 2)[0]
    assert not warned("path:25", 5) and not warned("path:4", 2, hardware=False)


def test_pictures_of_a_result_say_whether_its_sampler_mattered():
    result = scripted("path:8", [2, 6, 0], 1, 1)
    for picture in (qburn.plot.fire("path:8", result), qburn.plot.energies(result)):
        assert picture.get_supxlabel() == "found by scripted; sampler: too few reads to tell"
