"""Paid jobs: each is within the budget, is paid for once, and can be found again after a crash.

Start with `paid`, which sends them. `ledger` is the record of spending, `services` is what a
provider must offer, and `request` is what a backend is told about the run.
"""
