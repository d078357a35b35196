"""What a run returns and users store, as plain data. Nothing here imports a solver.

Start with `result`. `certificate` is the evidence for its lower bound.
"""
