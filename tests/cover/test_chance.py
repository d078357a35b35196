import math

import numpy as np
import pytest

import qburn
from qburn.cover.chance import exact_chance


@pytest.mark.parametrize(
    ("graph", "length", "how"),
    [
        ("karate", 3, {"reduce": False}),
        ("grid:4x4", 3, {"reduce": False}),
        ("star:70", 2, {"reduce": False}),
        ("path:12", 3, {"reduce": False, "fraction": 0.6, "formulation": "squbo"}),
        ("cycle:9", 2, {"reduce": False, "sources_per_round": 2, "exclude": [1]}),
        ("path:14", 4, {"reduce": False, "given": [3]}),
        ("grid:5x5", 4, {}),
    ],
)
def test_the_chance_is_that_of_trying_every_choice(graph, length, how):
    cover = qburn.build(graph, length, **how).cover
    solving = cover.shortfall(cover.numbered(np.arange(cover.num_choices))) == 0
    assert exact_chance(cover, 2**22) == pytest.approx(solving.mean(), rel=1e-12, abs=0)


def test_a_square_path_is_burned_by_one_choice_for_each_order_of_its_balls():
    cover = qburn.uqubo("path:49", 7).cover
    assert exact_chance(cover, 2**22) == pytest.approx(math.factorial(7) / 49**7, rel=1e-12, abs=0)
    assert exact_chance(cover, 2**12) is None
