"""What is asked: the graph, the targets, and the radii that so many rounds give.

`core` has `Problem`, the one judge of whether a sequence burns a graph. `variant` is the same
question as settings give it and as files record it. `fire` follows one sequence: who
catches fire from whom, and which sources matter. `listing` goes through all the proper sequences.
"""

from qburn.problem.core import Problem

__all__ = ["Problem"]
