"""A run, and what users keep of it: profiles, run folders, results and model files."""
