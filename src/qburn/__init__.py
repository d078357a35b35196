"""The Graph Burning Problem on annealers, quantum computers and classical solvers."""
