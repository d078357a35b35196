"""The cover problem behind graph burning: whole or reduced, and the way back to sequences.

Start with `core`, which has `Cover`. `witnesses` chooses the rows of a reduced one, `masks` its
candidates, and `reduce` puts it together. `lift` turns a solution into a sequence. `farthest`,
`greedy` and `swap` are the heuristics, and `bitsets` lists balls for the proofs.
"""

from qburn.cover.core import Cover
from qburn.cover.whole import whole_cover

__all__ = ["Cover", "whole_cover"]
