"""A run, and what users keep of it: profiles, run folders, results and model files.

Start with `run`, which goes from settings to a result. `journal` is the run folder, `migrations`
reads older ones, and `recheck` checks what comes from one before it is believed.
"""
