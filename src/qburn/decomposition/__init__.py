"""Burning a graph through a series of small models, each of which asks which sources to move.

Start with `decomposer`, which takes one length through its steps. `walk` is the state between two
steps, `shortlist` chooses the moves on offer, and `steps` turns those into models and back.
"""
