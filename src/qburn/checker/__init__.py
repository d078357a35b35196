"""Checking a sequence and a certificate again, with none of the code that found them.

It takes the graph's arcs and the question from `Problem`, and does its own searches, so that one
bug cannot fool both the prover and the checker. Start with `verifier`, and then `evidence`, which
has a check for each kind of certificate. `check` is a second checker, in plain Python, which
`export` copies into a folder beside the proof.
"""
