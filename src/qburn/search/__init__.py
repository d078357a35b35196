"""The binary search and the witness loop, written once for every formulation and backend."""
