"""The verdicts of the two checkers on a certificate."""

import json

from qburn._runtime.clock import Clock
from qburn.checker import check
from qburn.checker.claim import Flaw
from qburn.checker.evidence import check_certificate
from qburn.checker.export import proof_of


def proves(problem, certificate):
    """Whether the checker of `verify` accepts it."""
    try:
        check_certificate(problem, certificate, Clock())
    except Flaw:
        return False
    return True


def exported(problem, certificate):
    """Its proof.json, with a sequence so long that only the evidence can be at fault."""
    spare = certificate.bound * problem.sources_per_round
    sequence = problem.targets.repeat([spare] + [1] * (len(problem.targets) - 1))
    return json.loads(json.dumps(proof_of(problem, sequence, certificate)))


def script_accepts(proof):
    try:
        lines = list(check.check(proof))
    except (ValueError, LookupError, TypeError):
        return False
    return lines[-1].startswith("verified")
