"""Telling networks from flat and thin graphs, by how a few balls grow."""

import numpy as np

from qburn.auto import tuning
from qburn.graph.bfs import distances_from
from qburn.problem import Problem

__all__ = ["shape_of"]


def shape_of(problem: Problem, length: int) -> tuning.Shape:
    """By the largest ball of a sequence of this length, around some fixed, typical vertices."""
    graph, radius = problem.graph, int(problem.radii(length)[-1])
    within_radius = within_half = 0
    for centre in np.random.default_rng(0).integers(graph.n, size=tuning.SHAPE_SAMPLES):
        distances = distances_from(graph, centre, radius + 1)
        size = int(np.count_nonzero(distances <= radius))
        if size >= tuning.FLAT_BALL_SHARE * graph.n:
            return "network"
        within_radius += size
        within_half += int(np.count_nonzero(distances <= radius // 2))
    return "thin" if within_radius < tuning.THIN_GROWTH * within_half else "flat"
