"""A user's own sampler, held to the run's budget at the point where a client posts a job.

Start with `interception`, which diverts the posts, and `meter`, which admits each one. `metered` is
the backend around a dimod sampler, and `ocean` sends its jobs. IBM's are sent by `qaoa.gate`.
"""
