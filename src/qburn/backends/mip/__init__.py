"""The MIP solvers, which take all six formulations and can prove bounds.

Start with `solver`, which has what HiGHS and Gurobi share.
"""
