"""A user's own sampler, held to a budget at the point where its client posts a job.

`interception` diverts a sampler's posts to its `meter`, which admits each one. `ocean`, `foreign`
and `qaoa.gate` send them. `metered` is the backend around a dimod sampler, and `lasting` gives a
sampler a meter of its own.
"""
