"""A user's own sampler that sends paid jobs, held to the run's budget.

Start with `metered`.
"""
