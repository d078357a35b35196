"""QAOA on simulators and on IBM hardware."""
