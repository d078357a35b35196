"""The heat bath: classical annealing of sQUBO and uQUBO that never leaves the one-hot states.

Both models are a one-hot penalty plus Σᵢ fᵢ(cᵢ), where cᵢ counts the fires on row i and any slack
is at its best. A sampler that flips one bit must climb the penalty to move a source. This one takes
a source out, which leaves counts c′, and draws it again from all its candidates v with probability
in proportion to exp(−β F(v)), where

    F(v) = Σ over the rows i that v burns of  fᵢ(c′ᵢ + 1) − fᵢ(c′ᵢ).

That is block Gibbs sampling. Before each draw, the source is offered a trade of centres with
another, by Metropolis's rule. Sources in different components could otherwise change places only by
leaving one of them unburned. Both moves keep the Boltzmann distribution on the one-hot states.

A sweep does this for each source, from the largest radius down. A read starts from uniformly random
candidates, β rises geometrically, and the read is the state after the last sweep. No coupler is
built. It uses the model's structure, and so says nothing about hardware: it is a baseline to beat.

Start with `sampler`. `landscape` turns a model into what the compiled loops of `sweeps` read.
"""
