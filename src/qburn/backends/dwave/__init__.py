"""D-Wave annealers, real and emulated, and Leap's hybrid solvers.

Start with `qpu`: `embedding` finds chains, `physical` and `batches` make jobs of them, and `reads`
unembeds the answers. `hybrid` has the hybrid solvers, and `leap` is the connection that all share.
"""
