"""Seeded histories of one run in Leap: any order of resume, kill, cancel and service faults.

The service keeps its own bill. That never passes the budget, equals what qburn reports, and holds
no job that the run did not need.
"""

import random
from contextlib import suppress
from pathlib import Path

import pytest

import qburn
from qburn.runs import journal

KINDS = {
    "qpu": (
        {"profile": "advantage", "embedding": "clique", "num_reads": 40, "spin_reversals": 2},
        [{"num_reads": 30}, {"num_reads": 90}, {"spin_reversals": 1}, {"spin_reversals": 3}],
        0.03,
    ),
    "steps": (
        {"profile": "advantage", "num_reads": 20, "sub_models": 2, "max_variables": 8}
        | {"decompose": "always", "start": "random", "length": 4, "patience": 50},
        [{"num_reads": 10}, {"num_reads": 40}, {"sub_models": 3}, {"reverse_anneal": True}],
        0.03,
    ),
    "hybrid": ({"profile": "hybrid"}, [{"time_limit": t} for t in (1.5, 2, 7)], 3),
    "cqm": ({"profile": "cqm"}, [{"time_limit": t} for t in (1.5, 2, 7)], 3),
}
EVENTS = ["before post", "after post", "poll", "answer", "list"]


class Killed(BaseException):
    """Nothing catches it, so nothing more is written, as when a process dies."""


class History:
    def __init__(self, leap, kind, seed, monkeypatch):
        self.leap, self.rng, self.writes_left = leap, random.Random(f"{kind} {seed}"), -1
        self.settings, self.changes, self.unit = KINDS[kind]
        self.budget = {"max_jobs": 2, "max_qpu_seconds": 2 * self.unit}
        write = journal.write_json

        def write_or_die(path, value):
            self.writes_left -= 1
            if self.writes_left == 0:
                raise Killed
            write(path, value)

        monkeypatch.setattr(journal, "write_json", write_or_die)

    def search(self, **how):
        if not Path("run/run.json").exists():
            settings = {"bounds": False, "timeout": 0.05, "decompose": "never"}
            settings |= self.settings | self.budget
            return qburn.solve("path:16", seed=1, run_dir="run", **settings, wait=how["wait"])
        return qburn.resume("run", **self.budget, **how)

    def resume(self):
        options = self.rng.choice([{}, *self.changes])
        with suppress(qburn.BackendError, Killed):
            self.search(wait=self.rng.random() < 0.4, options=options)
        self.writes_left = -1

    def kill(self):
        self.writes_left = self.rng.randint(2, 9)
        self.resume()

    def fault(self):
        fault = self.rng.choice(["drop", "drop", 429, 500, 503])
        self.leap.hooks[self.rng.choice(EVENTS)] = lambda: fault
        self.resume()

    def weather(self):
        self.leap.status = self.rng.choice(["PENDING", "PENDING", "COMPLETED", "FAILED"])
        self.resume()
        self.leap.status = self.rng.choice(["PENDING", "COMPLETED", "COMPLETED"])

    def cancel(self):
        qburn.cancel("run")

    def look(self):
        qburn.status("run", collect=self.rng.random() < 0.5)

    def raise_the_budget(self):
        self.budget["max_jobs"] += 2
        self.budget["max_qpu_seconds"] += 2 * self.unit

    def lose_a_qubit(self):
        used = [qubit for job in self.leap.jobs.values() for qubit in job.get("h", ())]
        if used:
            self.leap.lose_qubit(used[-1])

    def expire(self):
        known = [job["id"] for job in qburn.status("run").ledger if job["billed"]]
        self.leap.expired.update(known[-1:])

    def check_the_budget(self):
        """Counting each job that may still run."""
        leap = self.leap
        live = [j for i, j in leap.jobs.items() if leap.state(i) not in ("FAILED", "CANCELLED")]
        assert len(live) <= self.budget["max_jobs"]
        assert sum(job["cost"] for job in live) <= self.budget["max_qpu_seconds"] + 1e-9
        assert len({job["label"] for job in leap.jobs.values()}) == len(leap.jobs)

    def check_the_report(self):
        self.leap.hooks.clear()
        self.leap.status = "COMPLETED"
        report, bill = qburn.status("run"), self.leap.bill()
        booked = {job["id"]: job["seconds"] for job in report.ledger if job["billed"]}
        assert {i: cost for i, cost in booked.items() if cost} == pytest.approx(bill)
        assert (report.jobs, report.paid_seconds) == (len(bill), pytest.approx(sum(bill.values())))


@pytest.mark.parametrize(
    ("kind", "seed"),
    [("qpu", 0), ("qpu", 1), ("steps", 0), ("hybrid", 0), ("cqm", 0)],
)
def test_the_bill_keeps_to_the_budget_and_equals_the_report(leap, monkeypatch, kind, seed):
    run = History(leap, kind, seed, monkeypatch)
    moves = [run.resume, run.kill, run.kill, run.fault, run.fault, run.weather, run.weather]
    moves += [run.cancel, run.look, run.raise_the_budget, run.lose_a_qubit, run.expire]
    run.search(wait=False)
    for _ in range(16):
        run.rng.choice([*moves, run.check_the_report])()
        run.check_the_budget()
    run.check_the_report()

    run.budget = {"max_jobs": 1000, "max_qpu_seconds": 1000}
    result, bill = run.search(wait=True, options={"timeout": 60}), leap.bill()
    assert (result.status, result.length, result.pending) == ("complete", 4, [])
    seconds = result.hybrid_seconds or result.qpu_seconds
    assert (result.jobs, seconds) == (len(bill), pytest.approx(sum(bill.values())))
    if kind == "steps":
        steps = result.decomposition.total_steps
        assert 1 < steps <= len(bill) <= steps + len(leap.expired)
        return
    used = [
        job
        for probe in result.probes
        for job in getattr(probe, "problem_ids", [getattr(probe, "problem_id", None)])
        if job
    ]
    assert len(used) == len(set(used)) > 1 and set(bill) - leap.expired <= set(used)


def test_a_decomposition_that_is_killed_again_and_again_pays_once_for_each_step(leap, monkeypatch):
    run, deaths = History(leap, "steps", 0, monkeypatch), 0
    run.budget = {"max_jobs": 1000, "max_qpu_seconds": 1000}
    run.search(wait=False)
    for writes in range(1, 50):
        run.writes_left = writes
        try:
            result = run.search(wait=True, options={"timeout": 60})
            break
        except Killed:
            deaths += 1
    assert deaths > 3 and result.length == 4
    assert 1 < result.decomposition.total_steps == result.jobs == len(leap.bill())
