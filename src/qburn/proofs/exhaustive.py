"""Deciding a length by trying everything, for a graph whose vertices fit one machine word.

Some source must burn any given target, so it is enough to try each ball that holds it, and to go
on with what that leaves. A case ends when the fullest balls of the sources left cannot hold the
targets left. The cases that were visited are the proof, which `checker.enumeration` follows.
"""

import numpy as np

from qburn._runtime.kernels import as_int, light_kernel, lowest_bit, popcount
from qburn._runtime.machine import Array
from qburn.problem import Problem
from qburn.records.certificate import Branch

__all__ = ["MOST_VERTICES", "Exhaustive"]

MOST_VERTICES = 64
_ONE = np.uint64(1)


class Exhaustive:
    """Takes the unburned target that fewest balls hold, and tries each way of burning it."""

    def __init__(self, problem: Problem, longest: int) -> None:
        graph, self._problem = problem.graph, problem
        self._targets = np.bitwise_or.reduce(_ONE << problem.targets.astype(np.uint64))
        self._balls = np.empty((longest, graph.n), np.uint64)
        self._visited = list[Array]()
        _fill_balls(graph.indptr, graph.indices, min(problem.speed, graph.n), self._balls)

    def decide(self, length: int, most_nodes: int = 4**7) -> Array | bool:
        """A burning sequence of this length; or else whether it is certain that there is none."""
        levels, n = self._problem.levels(length), self._problem.graph.n
        depth = min(len(levels), n) + 1
        left, path = np.full(depth, self._targets), np.zeros(depth + 1, np.int64)
        free, options = np.bincount(levels), np.empty((depth, length * n), np.int32)
        nodes, found, visited = 4, 0, []
        while found == 0 and nodes <= most_nodes:  # In growing slices, as it may be interpreted.
            visited.append(np.full((nodes, 3), -1, np.int16))
            found, nodes = _search(self._balls, left, path, free, options, visited[-1]), 4 * nodes
        if found < 0:
            self._visited = visited
        if found <= 0:
            return bool(found < 0)
        sources, slots = np.zeros(len(levels), np.int32), np.searchsorted(levels, np.arange(length))
        for option in options[np.arange(found), path[:found]].tolist():
            level, centre = divmod(option, n)
            sources[slots[level]], slots[level] = centre, slots[level] + 1
        return sources[::-1]

    def last_proof(self) -> Branch | None:
        """The cases of the last length that was ruled out, or None if it needed no branch."""
        n, cases = self._problem.graph.n, np.concatenate(self._visited)
        labels, remaining = self._problem.graph.plain_labels(range(n)), iter(cases.tolist())

        def way() -> tuple[int, object, Branch | None]:
            option, target, count = next(remaining)
            ways = [way() for _ in range(count)]
            branch = Branch(vertex=labels[target], ways=ways) if ways else None
            return option // n, labels[option % n], branch

        return way()[2]


@light_kernel
def _fill_balls(indptr: Array, indices: Array, speed: int, balls: Array) -> None:
    """balls[l, v] has a bit for each vertex that v burns at level l."""
    n = balls.shape[1]
    before = np.empty(n, np.uint64)
    for v in range(n):
        balls[0, v] = _ONE << np.uint64(v)
    for step in range(speed * (len(balls) - 1)):
        level = step // speed + 1
        for v in range(n):
            before[v] = balls[level - (step % speed == 0), v]
        for v in range(n):
            ball = before[v]
            for arc in range(indptr[v], indptr[v + 1]):
                ball |= before[indices[arc]]
            balls[level, v] = ball


@light_kernel
def _search(
    balls: Array, left: Array, path: Array, free: Array, options: Array, visited: Array
) -> int:
    """Go on depth first. Gives the sources used if all burns, −1 if nothing can, and else 0.

    At each depth, `left` is what is unburned and `path` the option being tried, of those
    listed in `options`. `free` counts the sources left at each level, and `path[-1]` is the depth.
    Each case fills a row of `visited`: the option that led to it, its target, and how many it has.
    """
    n = balls.shape[1]
    for node in range(len(visited)):
        depth = path[-1]
        if left[depth] == 0:
            return as_int(depth)
        target, path[depth] = _list_options(balls, left[depth], free, options[depth])
        visited[node, 0] = options[depth - 1, path[depth - 1]] if depth else 0
        visited[node, 1], visited[node, 2] = target, path[depth]
        while path[depth] == 0:
            if depth == 0:
                return as_int(-1)
            depth -= 1
            free[options[depth, path[depth]] // n] += 1
        path[depth] -= 1
        level, centre = divmod(options[depth, path[depth]], n)
        free[level] -= 1
        left[depth + 1], path[-1] = left[depth] & ~balls[level, centre], depth + 1
    return as_int(0)


@light_kernel
def _list_options(balls: Array, left: np.uint64, free: Array, options: Array) -> tuple[int, int]:
    """List the balls worth trying, as level × n + centre. Gives the hardest target, and how many.

    There are none if the fullest balls cannot hold what is left. A ball is not worth trying if one
    of no higher level burns all that it does.
    """
    n, capacity = balls.shape[1], 0
    sizes = np.zeros(n, np.int64)  # For each target, the total size of the balls that hold it.
    for level in range(len(free)):
        fullest = 0
        for v in range(n if free[level] else 0):
            ball = balls[level, v] & left
            size = popcount(ball)
            fullest = max(fullest, size)
            while ball:
                sizes[lowest_bit(ball)] += size
                ball &= ball - _ONE
        capacity += free[level] * fullest
    if capacity < popcount(left):
        return as_int(0), as_int(0)
    target = lowest_bit(left)
    for v in range(n):
        if 0 < sizes[v] < sizes[target]:
            target = v
    count = 0
    for level in range(len(free)):
        first = count
        for v in range(n if free[level] else 0):
            ball = balls[level, v] & left
            useful, kept = ball >> np.uint64(target) & _ONE != 0, first
            for i in range(count if useful else 0):
                useful &= ball & ~balls[options[i] // n, options[i] % n] != 0
            if useful:
                for i in range(first, count):
                    options[kept] = options[i]
                    kept += balls[level, options[i] % n] & left & ~ball != 0
                options[kept], count = level * n + v, kept + 1
    return as_int(target), as_int(count)
