"""The free backends for QUBOs, which run on this computer.

Start with `samplers`, which wraps any dimod sampler. `uniform` has the controls.
"""
