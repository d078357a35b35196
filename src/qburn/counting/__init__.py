"""The census: how many graphs of a long stream have each order and burning number.

Start with `census`. It takes blocks of lines from `sources`, has `decoding` turn them into words
for the search in `proofs.exhaustive`, and counts the answers in a `tally`.
"""
