"""Experiments: sweeps, and the paper's tables."""
