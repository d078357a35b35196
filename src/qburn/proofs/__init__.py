"""What finds lower bounds: weights on the vertices, branching into cases, and enumeration.

Start with `weights`, which has the idea, and then `cases`.
"""
