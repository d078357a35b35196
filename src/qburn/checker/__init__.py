"""Checking a sequence and a certificate again, trusting nothing that a result says.

Start with `verifier`.
"""
